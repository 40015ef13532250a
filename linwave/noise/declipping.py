"""Restore clipped samples. They are unobserved, but for their sign and a bound on their size.

A frame of speech has most of its energy in a few spectral lines, and clipping spreads it over all. So take
turns to shrink the weak lines and to put back what is known, with a threshold that falls (Siedenburg,
Kowalski and Dörfler, 2014).
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

TOLERANCE = 1e-4  # of the peak
MIN_FLAT_SHARE = 5e-4  # of the samples, that stay at the peak from one to the next
HOP_SECONDS, OVERLAP = 0.016, 4
THRESHOLDS = np.geomspace(0.3, 0.001, 30)  # of a frame's strongest line
MOMENTUM = 0.95
BLOCK = 64  # frames at a time


def clipped_signs(samples: np.ndarray) -> np.ndarray:
    """Return 1 for a sample that is held at the top, -1 at the bottom, and otherwise 0."""
    signs = np.zeros(len(samples), np.int8)
    for sign in (1, -1):
        signed = sign * samples
        held = signed > (1 - TOLERANCE) * signed.max(initial=0)
        if MIN_FLAT_SHARE * len(samples) < np.count_nonzero(held[1:] & held[:-1]):
            signs[held] = sign
    return signs


def declipped(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return (samples,), which may now exceed full scale. If none is clipped, they are the same array."""
    if not (signs := clipped_signs(samples)).any():
        return samples
    hop = round(HOP_SECONDS * rate)
    length = OVERLAP * hop
    window = np.sin(np.pi * (np.arange(length, dtype=np.float32) + 0.5) / length)
    frames, held = (sliding_window_view(np.pad(x, length), length)[::hop] for x in (samples, signs))
    peak, damaged = np.abs(samples).max(), np.flatnonzero(held.any(axis=1))
    rises = np.zeros(len(samples) + 2 * length, np.float32)
    for rows in np.split(damaged, range(BLOCK, len(damaged), BLOCK)):
        for row, rise in zip(rows, _rises(frames[rows] / peak * window, held[rows]), strict=True):
            rises[row * hop : row * hop + length] += window * rise
    return samples + np.float32(2 / OVERLAP) * peak * rises[length:-length]


def _rises(frames: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Return what to add to windowed (frames, length), so that they are sparse and still clip the same."""
    length, signs = frames.shape[1], signs.astype(np.float32)
    strongest = np.square(np.abs(scipy.fft.rfft(frames))).max(axis=1, keepdims=True)
    rises = previous = np.zeros_like(frames)
    for threshold in THRESHOLDS.tolist():
        spectra = scipy.fft.rfft(frames + rises + MOMENTUM * (rises - previous))
        powers = np.square(spectra.real) + np.square(spectra.imag)
        gains = 1 - threshold**2 * strongest / np.maximum(powers, threshold**2 * strongest)
        sparse = scipy.fft.irfft(gains * spectra, length)
        previous, rises = rises, signs * np.maximum(signs * (sparse - frames), 0)
    return rises
