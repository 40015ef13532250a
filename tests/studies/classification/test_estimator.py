import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import multivariate_normal
from sklearn.utils.estimator_checks import check_estimator

from linwave import PhoneClassifier
from linwave.emissions.ppca import PpcaMixture
from linwave.noise.spectrum import NoiseSpectrum
from linwave.studies.classification.bases import BASES, make_basis
from linwave.studies.classification.densities import Loglikes


def sounds(seed, each=150):
    """Return two kinds of coloured noise, one duller than the other."""
    rng = np.random.default_rng(seed)
    kinds = [lfilter([1], [1, -pole], rng.normal(size=(each, 128))) for pole in (0.9, 0.5)]
    return np.vstack([kind / kind.std() for kind in kinds]), np.repeat(["dull", "bright"], each)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_own_checks():
    rounded = dict.fromkeys(
        ["check_methods_subset_invariance", "check_methods_sample_order_invariance"],
        "float32 is not exact to 1e-7",
    )
    classifier = PhoneClassifier(basis="samples", block=None, zero_mean=False, components=2)
    check_estimator(classifier, expected_failed_checks=rounded)
    X, y = sounds(0, 20)
    whole = classifier.fit(X[:, :4], y).predict_proba(X[:, :4])
    np.testing.assert_allclose(
        [classifier.predict_proba([row[:4]])[0] for row in X[::-1]], whole[::-1], atol=1e-4
    )


@pytest.mark.parametrize(
    "options", [*({"basis": b} for b in BASES if b != "samples"), {"scales": 4}, {"rank": 8, "components": 1}]
)
def test_adaptation_wins_back_what_noise_takes(options):
    classifier, (X, y) = PhoneClassifier(block=32, **options).fit(*sounds(0)), sounds(1)
    noise = np.random.default_rng(2).normal(0, 0.7, (2, *X.shape))
    adapted = classifier.adapted(noise[0])
    assert classifier.score(X, y) > 0.95
    assert classifier.score(X + noise[1], y) < 0.7 < 0.88 < adapted.score(X + noise[1], y)
    np.testing.assert_allclose(np.exp(adapted.predict_log_proba(X)).sum(axis=1), 1)


@pytest.mark.parametrize("name", ["dct", "wavelet", "pca"])
def test_bases_are_orthonormal(name):
    matrix = make_basis(name, np.random.default_rng(0).normal(size=(500, 1, 160)))
    np.testing.assert_allclose(matrix.T @ matrix, np.eye(160), atol=1e-5)


def test_probabilistic_pca_is_its_full_gaussian_in_quiet_and_in_noise():
    rng = np.random.default_rng(0)
    X = np.float32(rng.normal(size=(5000, 2)) @ rng.normal(size=(2, 6)) + rng.normal(0, 0.3, (5000, 6)))
    model, noise = PpcaMixture.fitted(X, np.ones((5000, 1)), 2, 1e-6, True), np.linspace(0.1, 1, 6)
    covariance = model.loadings[0].T @ model.loadings[0] + np.diag(model.variances[0])
    np.testing.assert_allclose(covariance, X.T @ X / 5000, atol=0.01)
    noisy = (covariance + np.diag(noise)) / (1 + noise.mean())
    for ours, full in ((model, covariance), (model.adapted(NoiseSpectrum(noise)), noisy)):
        expected = multivariate_normal(cov=full).logpdf(X[:50])
        np.testing.assert_allclose(ours.loglikes(X[:50])[:, 0], expected, atol=1e-3)


def test_the_model_average_takes_each_class_up_to_its_own_size():
    likelihoods = np.array([[[0.1, 0.3, 0.8], [0.2, 0.6, 0.6]]])
    np.testing.assert_allclose(
        np.exp(Loglikes(np.log(likelihoods), np.array([3, 2])).average()), [[0.4, 0.4]]
    )


@pytest.mark.parametrize(("count", "zero_mean"), [(400, False), (400, True), (4, False)])
def test_a_full_covariance_is_that_of_the_examples_above_the_floor(count, zero_mean):
    rng, floor = np.random.default_rng(0), np.array([0.01, 0.02, 0.04])
    X = np.float32(1 + rng.normal(size=(count, 6)) @ rng.normal(size=(6, 6)))
    model = PpcaMixture.fitted(X, np.ones((count, 1)), "full", floor, zero_mean)
    mean, units = np.zeros(6) if zero_mean else X.mean(axis=0), np.tile(floor, 2) ** 0.5
    scaled = (X - mean) / units
    values, axes = np.linalg.eigh(scaled.T @ scaled / count)
    covariance = (axes * np.maximum(values, 1)) @ axes.T * np.outer(units, units)
    tested = np.float32(X[:4] + rng.normal(0, 0.1, (4, 6)))
    expected = multivariate_normal(mean, covariance).logpdf(tested)
    np.testing.assert_allclose(model.loglikes(tested)[:, 0], expected, atol=0.01)


def test_full_covariances_find_what_diagonal_ones_cannot_see():
    def score(rank):
        classifier = PhoneClassifier(basis="samples", block=None, components=2, rank=rank)
        (X, y), (tested, truth) = sounds(0), sounds(1)
        return classifier.fit(X[:, 50:74], y).score(tested[:, 50:74], truth)

    assert score(0) < 0.8 < 0.95 < score("full")
