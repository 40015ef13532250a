"""Estimate the clean energies of any filter bank, given the speech and the noise that another one shows."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from linwave.noise.filtering import expected_gains

ITERATIONS = 3
PRIOR_FRAMES = 10.0  # the weight of the prior that the speech and the noise have one scale
BLUR = 1.0  # frames over which an energy is averaged, as a deviation
EVIDENCE = 0.7  # the number of independent energies that such an average is worth
POWER = 1.2
TINY = 1e-12


def kept_shares(
    energies: np.ndarray,
    noisy: np.ndarray,
    speech: np.ndarray,
    noise: np.ndarray,
    background: float,
    residue: float,
) -> np.ndarray:
    """Return the share of each of the `energies` that the clean recording would have had."""
    ratios = energies / (noisy + TINY) + TINY
    ratios /= np.exp(np.log(ratios).mean(axis=0))
    speech_scale, noise_scale = _fit_scales(ratios, speech / (speech + noise + TINY))
    noise = noise_scale * noise + TINY
    observed = gaussian_filter1d(ratios * noisy / noise, BLUR, axis=0)
    snr = speech_scale * speech / noise
    gains = expected_gains(observed, snr, EVIDENCE) ** POWER
    kept_noise = np.minimum(speech_scale * background / noise + residue, 1)
    return gains + (1 - gains) * kept_noise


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
