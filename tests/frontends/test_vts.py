import numpy as np
import pytest
import soundfile

from linwave.frontends.base import Prior
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.frontends.dsp.mismatch import EXPONENT, CepstralEnvironment, NoisyMixture
from linwave.frontends.fbank import Fbank
from linwave.frontends.mfcc import Mfcc
from linwave.frontends.vts import FLOOR, INVERSE, TRANSFORM, Vts, first_guess, fit, floored
from linwave.util.errors import InputError


@pytest.fixture(scope="module")
def vts(vowels, with_prior):
    return with_prior(Vts(), [vowels(8000, seed) for seed in range(1, 6)], 8000, components=16)


@pytest.fixture(scope="module")
def planted():
    """A prior, an environment, and frames drawn from them through the exact mismatch function."""
    random = np.random.default_rng(0)
    log_mel = np.linspace(8, 18, 16)[:, None] + 3 * random.standard_normal((16, 23))
    variances = 0.1 * np.square(TRANSFORM).sum(axis=1)
    prior = Prior(np.full(16, 1 / 16), log_mel @ TRANSFORM.T, np.tile(variances, (16, 1)))
    truth = CepstralEnvironment(
        TRANSFORM @ np.linspace(-1.5, 1, 23), TRANSFORM @ np.linspace(13, 11, 23), 2 * variances
    )
    clean = random.normal(prior.means[random.integers(16, size=3000)], np.sqrt(variances))
    noise = random.normal(truth.noise_mean, np.sqrt(truth.noise_variance), clean.shape)
    heard = np.logaddexp(EXPONENT * (clean + truth.channel) @ INVERSE.T, EXPONENT * noise @ INVERSE.T)
    return prior, truth, heard / EXPONENT @ TRANSFORM.T


def test_the_transform_is_the_one_that_mfcc_uses(vowels):
    samples = vowels(16000)
    expected = Mfcc(use_energy=False)(samples, 16000)
    np.testing.assert_allclose(Fbank()(samples, 16000) @ TRANSFORM.T, expected, atol=1e-3)


def test_slopes_are_the_derivatives_of_the_means(planted):
    prior, truth, _ = planted
    mixture, nudge = NoisyMixture.of(prior, truth, TRANSFORM, INVERSE), np.linspace(-1e-5, 2e-5, 13)
    nudged = CepstralEnvironment(truth.channel + nudge, truth.noise_mean + nudge[::-1], truth.noise_variance)
    change = NoisyMixture.of(prior, nudged, TRANSFORM, INVERSE).means - mixture.means
    noise_slopes = np.eye(13) - mixture.slopes
    np.testing.assert_allclose(change, mixture.slopes @ nudge + noise_slopes @ nudge[::-1], atol=1e-9)
    variances = np.einsum("kij,kj->ki", mixture.slopes**2, prior.variances)
    np.testing.assert_allclose(mixture.variances, variances + noise_slopes**2 @ truth.noise_variance)


def test_em_recovers_a_planted_noise_and_channel(planted):
    prior, truth, features = planted
    found, guess = fit(prior, features, 20)[0].environment, first_guess(prior, features)
    for name in ("channel", "noise_mean"):
        error, at_first = (
            np.abs(INVERSE @ (getattr(e, name) - getattr(truth, name))).max() for e in (found, guess)
        )
        assert error < 0.15 and error < at_first / 2
    np.testing.assert_allclose(found.noise_variance, truth.noise_variance, rtol=0.25)


def test_the_floor_fills_valleys_and_leaves_peaks():
    spectrum = np.linspace(15, 10, 23) @ TRANSFORM.T @ INVERSE.T
    prior = Prior(np.ones(1), (TRANSFORM @ spectrum)[None], np.ones((1, 13)))
    valley, peak = floored((spectrum + np.array([[-30], [10]])) @ TRANSFORM.T, prior) @ INVERSE.T
    np.testing.assert_allclose(10 * np.log10(np.exp(valley - spectrum)), -FLOOR, atol=1e-3)
    np.testing.assert_allclose(peak, spectrum + 10, atol=1e-3)


def test_em_never_lowers_the_likelihood(vts, vowels, add_noise):
    features = vts.prior_features(add_noise(vowels(8000), 6), 8000).astype(np.float64)
    likelihoods = [fit(vts.prior, features, n)[0].posteriors(features)[1] for n in range(6)]
    assert likelihoods == sorted(likelihoods) and likelihoods[-1] > likelihoods[0]


@pytest.mark.parametrize("start", [0, 1600], ids=["leading pause", "tightly cut"])
def test_compensation_moves_noisy_features_towards_the_clean_ones(vts, vowels, add_noise, start):
    samples = vowels(8000)[start:]
    clean, noisy = vts.prior_features(samples, 8000), add_noise(samples, 6)
    before = np.mean((vts.prior_features(noisy, 8000) - clean) ** 2)
    assert np.mean((vts(noisy, 8000) - clean) ** 2) < before / 2


def test_compensation_helps_real_speech_even_after_cmvn(outside_data, with_prior, add_noise):
    paths = sorted((outside_data / "an4/wav/an4_clstk").glob("*/*"))[::20]
    signals = [soundfile.read(path, dtype="float32")[0] for path in paths]
    vts = with_prior(Vts(), signals[8:], 16000, components=32)

    def distance(front_end, samples):
        clean, noisy = front_end(samples, 16000), front_end(add_noise(samples, 6), 16000)
        return np.mean((CmvnStats.of(clean).normalise(clean) - CmvnStats.of(noisy).normalise(noisy)) ** 2)

    before, after = (sum(distance(f, s) for s in signals[:8]) for f in (vts.prior_features, vts))
    assert after < 0.97 * before


def test_the_recording_level_changes_nothing(vts, vowels, add_noise):
    noisy = add_noise(vowels(8000), 12)
    np.testing.assert_allclose(vts(noisy / 1000, 8000), vts(noisy, 8000), atol=0.02)


def test_a_foreign_prior_gets_a_message():
    samples = np.zeros(800, np.float32)
    with pytest.raises(InputError, match="prior of 2 dimensions"):
        Vts(prior=Prior(np.ones(1), np.zeros((1, 2)), np.ones((1, 2))))(samples, 8000)


def test_the_prior_is_no_part_of_the_front_ends_identity(vts):
    assert (vts, hash(vts), repr(vts)) == (Vts(), hash(Vts()), repr(Vts()))
