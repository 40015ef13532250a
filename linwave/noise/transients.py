"""Noise that changes within a word: a variance for each frame and band, smooth where speech is not.

A click is briefer than a phone, and even across the bands. A cry, an engine or a gust outlasts a phone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, grey_opening, uniform_filter1d

CLICK_FRAMES, CLICK_SHARE = 7, 0.3
SUSTAINED_FRAMES = 25
MIN_EXCESS = 0.1  # of the noise that is known
TINY = 1e-9


@dataclass(frozen=True)
class Transient:
    excess: Callable[[np.ndarray, np.ndarray], np.ndarray]  # the log energies that may be of this kind
    guess_blur: tuple[float, float]  # deviations, in frames and in bands
    blur: tuple[float, float]  # the same, for the stretch over which the likelihood's slope is pooled
    sparsity: float  # the prior's cost for each nat by which it raises the steady noise
    min_evidence: float = 2.0  # the log-likelihood that a guess must gain, for each stack

    def guess(self, energies: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Return a variance for EM to start from, (frames, bands), beside a noise that is `known`."""
        return np.exp(gaussian_filter(self.excess(energies, known), self.guess_blur))

    def updated(self, variance: np.ndarray, slopes: np.ndarray, steady: np.ndarray) -> np.ndarray:
        """Take a multiplicative step. The likelihood's slope in the variance is slopes[0] - slopes[1]."""
        observed, expected = (gaussian_filter(variance * half, self.blur) + TINY for half in slopes)
        return variance * observed / (expected + self.sparsity * variance / (variance + steady))


def _brief(energies: np.ndarray, known: np.ndarray) -> np.ndarray:
    """An opening cuts off each peak that is narrower than its window."""
    peaks = energies - grey_opening(energies, (CLICK_FRAMES, 1))
    return np.log(CLICK_SHARE * np.maximum(peaks, MIN_EXCESS * known))


def _lasting(energies: np.ndarray, known: np.ndarray) -> np.ndarray:
    excess = np.log(np.maximum(energies - known, 0) + MIN_EXCESS * known)
    return grey_opening(uniform_filter1d(excess, 3, axis=0), (SUSTAINED_FRAMES, 1))


CLICKS = Transient(_brief, guess_blur=(0, 6), blur=(0, 6), sparsity=0.15)
SUSTAINED = Transient(_lasting, guess_blur=(6, 1), blur=(12, 2), sparsity=0.05)
