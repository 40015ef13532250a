"""Spectral amplitude warping (SAW): lower the peaks of the short-time spectrum, as noise would seem to.

It maps a waveform to a waveform, so any analysis can follow it.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from linwave.frontends import grid

HOP_MS = 16
BLOCK = 512  # windows at a time, so that a long recording needs little memory


def amplitude_warped(samples: np.ndarray, rate: int, exponent: float) -> np.ndarray:
    """Raise each short-time DFT magnitude of (samples,) to `exponent`. The phases and the power stay."""
    if exponent == 1 or not samples.any():
        return samples
    hop = max(grid.num_samples_in(HOP_MS, rate), 1)
    window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))  # its squares add up to 1
    windows = sliding_window_view(np.pad(samples, (hop, hop + -len(samples) % hop)), 2 * hop)[::hop]
    hops = np.zeros((len(windows) + 1, hop), np.float32)
    for start in range(0, len(windows), BLOCK):
        spectra = np.fft.rfft(windows[start : start + BLOCK] * window)
        spectra *= np.maximum(np.abs(spectra), 1e-300) ** (exponent - 1)
        pieces = np.fft.irfft(spectra) * window
        hops[start : start + len(pieces)] += pieces[:, :hop]
        hops[start + 1 : start + 1 + len(pieces)] += pieces[:, hop:]
    warped = hops.ravel()[hop : hop + len(samples)]
    before, after = (np.einsum("i,i", x, x, dtype=np.float64) for x in (samples, warped))
    return warped * np.float32(np.sqrt(before / after)) if after else warped
