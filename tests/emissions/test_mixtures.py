from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm
from sklearn.mixture import GaussianMixture

from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.zero_mean import ZeroMeanMixture
from linwave.noise.gaussians import fast_log
from linwave.noise.spectrum import NoiseSpectrum

KINDS = pytest.mark.parametrize("kind", [ZeroMeanMixture, DiagonalMixture])


def random_mixture(kind, rng, dims=6, frames=3, sizes=(1, 4, 2)):
    shape = (sum(sizes), dims * frames)
    means = {"means": rng.normal(size=shape).astype(np.float32)} if kind is DiagonalMixture else {}
    return kind(
        offsets=np.cumsum([0, *sizes]),
        weights=np.concatenate([rng.dirichlet(np.ones(size)) for size in sizes]),
        variances=np.exp(rng.normal(size=shape)).astype(np.float32),
        frames=frames,
        **means,
    )


def em_step(mixture, frames, floor=1e-6):
    rows = np.arange(len(frames))
    statistics = mixture.statistics(mixture.batch([frames]), rows, 0 * rows, np.ones(len(rows)))
    return mixture.updated(statistics, np.full(frames.shape[1], floor))


@KINDS
@pytest.mark.parametrize(("dims", "frames", "length"), [(6, 1, 1100), (6, 4, 2), (160, 13, 20)])
def test_loglikes_equal_the_formula(kind, dims, frames, length):
    rng = np.random.default_rng(0)
    mixture, features = random_mixture(kind, rng, dims, frames), rng.normal(size=(length, dims))
    around = np.clip(np.arange(length)[:, None] + np.arange(frames) - frames // 2, 0, length - 1)
    stacked = features[around].reshape(length, 1, -1)
    each = norm.logpdf(stacked, getattr(mixture, "means", 0), np.sqrt(mixture.variances)).sum(axis=2)
    by_state = np.split(each + np.log(mixture.weights), mixture.offsets[1:-1], axis=1)
    expected = np.transpose([logsumexp(part, axis=1) for part in by_state])
    assert mixture.loglikes(features) == pytest.approx(expected, rel=1e-5, abs=1e-3)


@KINDS
def test_scoring_pairs_equals_scoring_everything(kind):
    rng = np.random.default_rng(1)
    mixture, utterances = random_mixture(kind, rng), [rng.normal(size=(n, 6)) for n in (1, 700, 5)]
    rows, states = rng.integers(706, size=2000), rng.integers(3, size=2000)
    dense = np.concatenate([mixture.loglikes(features) for features in utterances])
    assert mixture.score(mixture.batch(utterances), rows, states) == pytest.approx(
        dense[rows, states], rel=1e-5
    )


@pytest.mark.filterwarnings("ignore:Best performing")
def test_em_step_equals_scikit_learns():
    rng = np.random.default_rng(2)
    mixture, frames = random_mixture(DiagonalMixture, rng, frames=1, sizes=[3]), rng.normal(size=(3000, 6))
    start = {
        "weights_init": mixture.weights,
        "means_init": mixture.means,
        "precisions_init": 1 / mixture.variances,
    }
    theirs = GaussianMixture(3, covariance_type="diag", max_iter=1, reg_covar=0, **start).fit(frames)
    ours = em_step(mixture, frames)
    assert ours.weights == pytest.approx(theirs.weights_, rel=1e-3)
    assert ours.means == pytest.approx(theirs.means_, abs=1e-3)
    assert ours.variances == pytest.approx(theirs.covariances_, rel=1e-3)


@KINDS
@pytest.mark.parametrize("seed", range(3))
def test_em_never_lowers_the_likelihood(kind, seed):
    rng = np.random.default_rng(seed)
    mixture, frames = random_mixture(kind, rng, sizes=[5]), rng.standard_t(3, size=(400, 6))
    totals = []
    for _ in range(12):
        mixture = em_step(mixture, frames, floor=0.5)
        totals.append(mixture.loglikes(frames).mean(dtype=float))
    assert np.diff(totals).min() > -1e-4
    assert totals[-1] > totals[0] + 0.01


@KINDS
def test_adapted_model_matches_one_trained_on_noisy_samples(kind):
    rng = np.random.default_rng(3)
    spectra = np.array([[3.6, 0.2, 0.1, 0.1], [0.1, 0.1, 0.2, 3.6]])  # each of unit power
    clean = rng.normal(size=(200_000, 4)) * np.sqrt(spectra[rng.integers(2, size=200_000)])
    noise = NoiseSpectrum(np.array([0.8, 0.4, 0.2, 0.1], np.float32))
    noisy = clean + rng.normal(size=clean.shape) * np.sqrt(noise.variances)
    noisy /= np.sqrt(np.mean(noisy**2))

    def trained(frames):
        mixture = kind.flat(1, np.zeros(4), np.ones(4)).split(np.array([2]), rng)
        mixture = replace(mixture, variances=np.float32([[2, 1, 1, 1], [1, 1, 1, 2]]))
        for _ in range(25):
            mixture = em_step(mixture, frames)
        return mixture

    adapted, matched = trained(clean).adapted(noise), trained(noisy)
    assert adapted.variances == pytest.approx(matched.variances, rel=0.03)
    assert adapted.loglikes(noisy).mean() == pytest.approx(matched.loglikes(noisy).mean(), abs=1e-3)


@KINDS
def test_floor_holds_and_an_unseen_state_keeps_its_parameters(kind):
    mixture = random_mixture(kind, np.random.default_rng(4), sizes=(1, 2))
    updated = em_step(mixture, np.zeros((50, 6)), floor=0.25)
    assert np.all(updated.variances[0] == 0.25)
    assert np.array_equal(updated.variances[1:], mixture.variances[1:])
    assert updated.weights == pytest.approx(mixture.weights)


@KINDS
def test_splitting_at_most_doubles_and_keeps_the_weights_normalised(kind):
    rng = np.random.default_rng(5)
    grown = random_mixture(kind, rng).split(np.array([4, 5, 1]), rng)
    assert grown.sizes.tolist() == [2, 5, 2]
    assert np.add.reduceat(grown.weights, grown.offsets[:-1]) == pytest.approx(1)
    assert len(np.unique(grown.linear_form[1], axis=0)) == 9


@KINDS
def test_model_average_is_the_mean_of_the_likelihoods(kind):
    rng = np.random.default_rng(6)
    models = [random_mixture(kind, rng, sizes=sizes) for sizes in ((1, 1, 1), (2, 4, 3))]
    features = rng.normal(size=(30, 6))
    expected = logsumexp([model.loglikes(features) for model in models], axis=0) - np.log(2)
    assert kind.average(models).loglikes(features) == pytest.approx(expected, rel=1e-5)


def test_scaling_the_frames_gives_the_statistics_of_scaled_components():
    rng, decibels = np.random.default_rng(0), [-3.0, 0.0, 4.0]
    mixture, states = random_mixture(ZeroMeanMixture, rng), rng.integers(3, size=200)
    batch = mixture.batch([rng.normal(size=(200, 6)).astype(np.float32)])
    copies = mixture.at_gains(decibels).statistics(batch, np.arange(200), states, np.ones(200))
    counts, sums = copies.counts.reshape(-1, 3), copies.sums.reshape(-1, 3, mixture.dims)
    found, levels = mixture.statistics_at_gains(batch, states, decibels)
    assert found.counts == pytest.approx(counts.sum(axis=1), rel=1e-3)
    assert levels == pytest.approx(counts.sum(axis=0), rel=1e-3)
    assert found.sums == pytest.approx(
        np.einsum("cgd,g->cd", sums, 10 ** (-np.array(decibels) / 10)), rel=2e-3
    )


@pytest.mark.parametrize("count", [1, 30])
def test_scores_in_noise_are_those_of_gaussians_whose_variances_have_it_added(count):
    rng, decibels = np.random.default_rng(0), [-30.0, 0.0, 4.0]
    mixture, noise = random_mixture(ZeroMeanMixture, rng), rng.uniform(0, 1e-3, 6)
    frames, wanted = rng.normal(size=(count, 6)), rng.random((count, 3)) < 0.7
    scaled = mixture.at_gains(decibels)
    expected = replace(scaled, variances=scaled.variances + np.tile(noise, 3)).loglikes(frames)
    found = mixture.loglikes_in_noise(frames, wanted, NoiseSpectrum(noise), decibels)
    assert found == pytest.approx(expected * wanted, abs=1e-3)


def test_the_fast_logarithm_has_single_precision():
    values = np.geomspace(1e-30, 1e30, 1001, dtype=np.float32)
    assert list(map(fast_log, values)) == pytest.approx(np.log(values.astype(float)), rel=3e-7, abs=3e-7)


def test_a_dimension_of_weight_two_scores_as_two_of_it():
    rng = np.random.default_rng(0)
    mixture, frames = random_mixture(ZeroMeanMixture, rng, dims=2, frames=1), rng.normal(size=(9, 2))
    doubled = replace(mixture, variances=mixture.variances[:, [0, 1, 1]]).loglikes(frames[:, [0, 1, 1]])
    weighted = mixture.loglikes_in_noise(
        frames, np.ones(doubled.shape, bool), NoiseSpectrum(np.zeros(2)), weights=np.array([1, 2])
    )
    assert weighted - 1.5 * np.log(2 * np.pi) == pytest.approx(doubled, abs=1e-3)
