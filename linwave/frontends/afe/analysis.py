"""The frames, spectra and mel bands that the blocks share.

Every block works at 8 kHz, on the scale of 16-bit integers, as the standard's constants assume.
"""

from collections.abc import Iterator

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

RATE = 8000
SHIFT = 80
LENGTH = 200
FFT_LENGTH = 256
COARSE_LINES = FFT_LENGTH // 4 + 1
FLOOR = float(np.exp(-10))
PREEMPHASIS = 0.9
BLOCK_FRAMES = 256


def windows(signal: np.ndarray, start: int, count: int, length: int = LENGTH) -> np.ndarray:
    """Return (count, length) frames of (samples,), the first at `start`. The ends are mirrored."""
    before, after = max(0, -start), max(0, start + (count - 1) * SHIFT + length - len(signal))
    padded = np.pad(signal, (before, after), mode="symmetric")
    return sliding_window_view(padded[before + start :], length)[::SHIFT][:count]


def split_frames(frames: np.ndarray) -> Iterator[np.ndarray]:
    """Yield a few frames at a time, whose copies stay in the cache."""
    return (frames[first : first + BLOCK_FRAMES] for first in range(0, len(frames), BLOCK_FRAMES))


def raised_cosine(length: int, pedestal: float = 0.5) -> np.ndarray:
    """Return the standard's Hann window, or with a pedestal of 0.54 its Hamming window."""
    return pedestal - (1 - pedestal) * np.cos(2 * np.pi * (np.arange(length) + 0.5) / length)


def power_spectra(frames: np.ndarray) -> np.ndarray:
    """Map (frames, 200), already windowed, to (frames, 129)."""
    spectra = scipy.fft.rfft(frames, FFT_LENGTH)
    return spectra.real**2 + spectra.imag**2


def coarse_spectra(frames: np.ndarray) -> np.ndarray:
    """Map (frames, 200) to (frames, 65) powers: a Hann window, then lines averaged in pairs."""
    window = raised_cosine(LENGTH)
    powers = np.vstack([power_spectra(block * window) for block in split_frames(frames)])
    return np.hstack([(powers[:, :-1:2] + powers[:, 1::2]) / 2, powers[:, -1:]])


def mel_lines(lowest: float, count: int, num_lines: int) -> np.ndarray:
    """Return the spectral lines nearest to `count` mel-spaced frequencies from `lowest` Hz to 4 kHz."""
    hertz = np.geomspace(700 + lowest, 700 + RATE / 2, count) - 700
    return np.floor(hertz / (RATE / 2) * (num_lines - 1) + 0.5)


def coarse_triangles(lowest: float, count: int) -> np.ndarray:
    """Return (count, 65) mel triangles of height 1. The first and the last are halves."""
    centres = mel_lines(lowest, count, COARSE_LINES)
    return np.array([np.interp(np.arange(COARSE_LINES), centres, peak, left=0) for peak in np.eye(count)])


def floored_log(powers: np.ndarray) -> np.ndarray:
    """Return the natural logarithm, but never less than -10."""
    return np.log(np.maximum(powers, FLOOR))
