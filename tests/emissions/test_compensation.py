import numpy as np
import pytest

from linwave.emissions.compensation import Compensator, LogSpectra
from linwave.emissions.diagonal import DiagonalMixture
from linwave.model.compensated import MAX_NOISES, _cluster

BANDS, STATES, SPREAD, NOISE_SPREAD = 5, 40, 0.5, 0.1
LOGS = np.random.default_rng(0).normal(0, 2, (STATES, BANDS))
ROTATION = np.linalg.qr(np.random.default_rng(1).normal(size=(BANDS, BANDS)))[0]


@pytest.fixture(scope="module")
def compensator():
    means, variances = np.float32(LOGS @ ROTATION.T + 3), np.full(LOGS.shape, SPREAD, np.float32)
    clean = DiagonalMixture(
        offsets=np.arange(STATES + 1), weights=np.ones(STATES), means=means, variances=variances
    )
    spectra = LogSpectra(
        LOGS.mean(axis=0), np.cov(LOGS.T) + SPREAD * np.eye(BANDS), NOISE_SPREAD * np.eye(BANDS)
    )
    return Compensator.of(clean, np.column_stack([ROTATION, [3] * BANDS]), spectra, BANDS)


def test_no_noise_changes_nothing(compensator):
    heard = compensator(np.full(BANDS, 1e-12))
    np.testing.assert_allclose(heard.means, compensator.clean.means, atol=1e-4)
    np.testing.assert_allclose(heard.variances, compensator.clean.variances, rtol=1e-2)


@pytest.mark.parametrize("level", [-2, 0, 2, 8])
def test_compensated_gaussians_have_the_moments_of_noisy_samples(compensator, level):
    """Each band has 20 real coefficients, to which Gaussian noise is added."""
    rng, noise = np.random.default_rng(2), np.exp(level + np.linspace(-1, 1, BANDS))
    speech = np.exp(LOGS + rng.normal(0, SPREAD**0.5, (5000, STATES, BANDS)))
    energies = noise * rng.noncentral_chisquare(20, 20 * speech / noise) / 20
    samples = np.log(energies) @ ROTATION.T + 3
    heard = compensator(noise)
    assert np.abs(heard.means - samples.mean(axis=0)).max() < 0.1
    assert np.abs(np.log(heard.variances / samples.var(axis=0))).mean() < 0.3


def test_utterances_share_a_noise_only_if_theirs_are_alike():
    rng = np.random.default_rng(0)
    levels = np.array([0, 5, 0, -5, 5, 0])
    centres, choices = _cluster(levels[:, None] + rng.normal(0, 0.1, (6, 32)))
    assert len(centres) == 3
    np.testing.assert_allclose(centres[choices].mean(axis=1), levels, atol=0.1)
    assert len(_cluster(rng.normal(0, 3, (50, 32)))[0]) == MAX_NOISES
