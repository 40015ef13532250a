"""From frames of the cleaned waveform to mel cepstra."""

from functools import cache

import numpy as np

from linwave.frontends.afe.analysis import (
    FFT_LENGTH,
    LENGTH,
    PREEMPHASIS,
    floored_log,
    mel_lines,
    power_spectra,
    raised_cosine,
)
from linwave.frontends.dsp.cepstra import cosines

NUM_CEPS = 13
MEL_BANDS = 23
MIN_HZ = 64
ENERGY_FLOOR = float(np.exp(-50))


def emphasised_spectra(frames: np.ndarray, previous: np.ndarray) -> np.ndarray:
    """Map (frames, 200), and the (frames, 1) samples just before them, to (frames, 129) powers."""
    emphasised = frames - PREEMPHASIS * np.hstack([previous, frames[:, :-1]])
    return power_spectra(emphasised * raised_cosine(LENGTH, 0.54))


def log_mel(powers: np.ndarray) -> np.ndarray:
    """Map (frames, 129) powers to (frames, 23) log energies."""
    return floored_log(powers @ _triangles().T)


def cepstra(log_bands: np.ndarray) -> np.ndarray:
    """Map (frames, bands) log energies to (frames, 13), C0 first."""
    return log_bands @ cosines(NUM_CEPS, log_bands.shape[1]).T


def log_energy(energies: np.ndarray) -> np.ndarray:
    """Return the natural logarithm of (frames,) energies, but never less than -50."""
    return np.log(np.maximum(energies, ENERGY_FLOOR))


def energy_coefficient(c0: np.ndarray, log_energies: np.ndarray) -> np.ndarray:
    """Return the (frames,) blend of the two measures of level that the recogniser is given."""
    return 0.6 * c0 / MEL_BANDS + 0.4 * log_energies


@cache
def _triangles() -> np.ndarray:
    """Return (23, 129) filters. Each reaches zero one line beyond its neighbours' centres."""
    lines = np.arange(FFT_LENGTH // 2 + 1)
    centres = mel_lines(MIN_HZ, MEL_BANDS + 2, len(lines))
    corners = np.column_stack([centres[:-2] - 1, centres[1:-1], centres[2:] + 1])
    return np.array([np.interp(lines, band, [0, 1, 0]) for band in corners])
