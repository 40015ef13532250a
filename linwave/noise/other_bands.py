"""Estimate the clean energies of any filter bank, given the speech and the noise that another one shows.

In each band, energy = a x speech + b x noise. The two scales are fitted to the recording, so they take in
whatever window, scale and width the band has, and any hum that lies within it.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import gammaincinv

from linwave.noise.filtering import expected_gains

ITERATIONS = 3
PRIOR_FRAMES = 10.0  # the weight of the prior that the two scales are equal
BLUR = 2.0  # frames over which an energy is averaged, as a deviation
# The number of independent energies that such an average is worth. Trusting it keeps harmonics, but lets
# bursts of noise through, which only a residue of the noise can hide.
RESIDUES, EVIDENCE = (0.0, 0.2), (0.25, 4.0)
POWER = 1.5  # of the Wiener gain. The mean of a weak energy's logarithm lies under that of its mean
LOW_QUANTILES = (0.05, 0.25)  # of a band's energies, which are mostly noise
MAX_LOG_RATIO = 30.0  # keeps a band that is empty in most frames within single precision
TINY = 1e-12


class Variances(NamedTuple):
    """What a separator finds, brought to the other bands. Each matrix is (frames, bands), on its scale."""

    noisy: np.ndarray  # the energies that it observed
    speech: np.ndarray
    noise: np.ndarray
    background: float  # the noise that a clean recording would have too


def kept_shares(energies: np.ndarray, found: Variances, residue: float) -> np.ndarray:
    """Return the share of (frames, bands) `energies` that is speech, background or a `residue` of the noise.

    It is 1 wherever the noise is under the background. Elsewhere it scales what was observed, so that a
    pause keeps the random texture that a real one has.
    """
    logs = np.log(np.maximum(energies / (found.noisy + TINY), np.finfo(np.float32).tiny))
    ratios = np.exp(np.clip(logs - logs.mean(axis=0), -MAX_LOG_RATIO, MAX_LOG_RATIO))
    speech_scale, noise_scale = _fit_scales(ratios, found.speech / (found.speech + found.noise + TINY))
    noise = noise_scale * found.noise + TINY
    observed = gaussian_filter1d(ratios * found.noisy / noise, BLUR, axis=0)
    evidence = float(np.interp(residue, RESIDUES, EVIDENCE))
    gains = expected_gains(observed, speech_scale * found.speech / noise, evidence) ** POWER
    return gains + (1 - gains) * np.minimum(speech_scale * found.background / noise + residue, 1)


def measure_spread(energies: np.ndarray, degrees_of_freedom: np.ndarray) -> float:
    """Return how far the low (frames, bands) energies spread, where those of steady noise spread by 1."""
    lower, upper = np.quantile(energies, LOW_QUANTILES, axis=0)
    steady_lower, steady_upper = (gammaincinv(degrees_of_freedom / 2, share) for share in LOW_QUANTILES)
    return float(np.mean(np.log(upper / lower) / np.log(steady_upper / steady_lower)))


def _fit_scales(ratios: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit ratios = a x share + b x (1 - share), each (frames, bands), by EM. Return each band's a and b."""
    parts = np.array([share, 1 - share])
    scales = np.ones((2, 1, share.shape[1]), np.float32)
    for _ in range(ITERATIONS):
        variances = (scales * parts).sum(axis=0)
        weights = scales * parts / variances
        observed = (weights * ratios / variances).sum(axis=1, keepdims=True)
        scales = (scales * observed + PRIOR_FRAMES) / (weights.sum(axis=1, keepdims=True) + PRIOR_FRAMES)
    return scales[0], scales[1]
