"""The extension to 16 kHz: three mel bands above 4 kHz, which the Wiener filter never sees.

Each is cleaned in two ways, and the two are merged. One is spectral subtraction. The other codes the band
relative to 2 to 4 kHz before noise reduction and decodes it afterwards, so that it gets the same attenuation.
"""

from functools import cache

import numpy as np

from linwave.frontends.afe import vad
from linwave.frontends.afe.analysis import FLOOR, PREEMPHASIS, coarse_spectra, coarse_triangles, floored_log
from linwave.frontends.afe.lead_in import LeadIn
from linwave.util.compiled import kernel

# The three reference bands from 2 to 4 kHz, as lines of the coarse and of the full spectrum.
CODING_LINES = (slice(33, 39), slice(39, 49), slice(49, 65))
DECODING_LINES = (slice(66, 77), slice(78, 97), slice(98, 129))
REFERENCE_WEIGHTS = np.array([0.1, 0.2, 0.7])
CODED_SHARE = 0.7
OVERSUBTRACTION, SPECTRAL_FLOOR = 1.5, 0.1
SETTLING_FRAMES, MEMORY_FRAMES, RISE = 9, 100, 0.005
EMPHASIS = 1 + PREEMPHASIS  # the standard's stand-in for the pre-emphasis that the low band has had


def band_energies(frames: np.ndarray) -> np.ndarray:
    """Map (frames, 200) of the high band to (frames, 3) mel energies."""
    return coarse_spectra(frames) @ _triangles().T


def subtract_noise(bands: np.ndarray, lead_in: LeadIn) -> np.ndarray:
    """Return (frames, 3) energies less the noise measured in their pauses."""
    padded = lead_in.prepend(bands)
    noise = _track_noise(padded, vad.detect_speech(vad.high_band_levels(padded), vad.HIGH_BAND))
    return np.maximum(bands - OVERSUBTRACTION * lead_in.strip(noise), SPECTRAL_FLOOR * bands)


def recode(bands: np.ndarray, noisy: np.ndarray, cleaned: np.ndarray) -> np.ndarray:
    """Return the logarithm of (frames, 3) energies, attenuated as the top of the low band was.

    `noisy` is the low band's (frames, 65) powers before noise reduction, `cleaned` its (frames, 129) after.
    """
    before = np.column_stack([noisy[:, lines].sum(axis=1) for lines in CODING_LINES])
    after = np.column_stack([cleaned[:, lines].sum(axis=1) / 2 for lines in DECODING_LINES])
    return floored_log(bands) + ((floored_log(after) - floored_log(before)) @ REFERENCE_WEIGHTS)[:, None]


def merge(
    log_low: np.ndarray, subtracted: np.ndarray, log_recoded: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return all (frames, 26) log energies, and the (frames,) energy of the high band."""
    log_subtracted = floored_log(EMPHASIS * subtracted)
    log_high = CODED_SHARE * (log_recoded + np.log(EMPHASIS)) + (1 - CODED_SHARE) * log_subtracted
    log_bands, seam = np.hstack([log_low, log_high]), log_low.shape[1]
    # The two sides were cleaned differently, so the bands that meet at 4 kHz are drawn together.
    pair = log_bands[:, seam - 1 : seam + 1]
    pair[:] = 0.6 * pair + 0.4 * pair.mean(axis=1, keepdims=True)
    return log_bands, np.exp(log_bands[:, seam:]).sum(axis=1) / EMPHASIS


@cache
def _triangles() -> np.ndarray:
    return coarse_triangles(80, 5)[1:-1]


@kernel
def _track_noise(bands: np.ndarray, speech: np.ndarray) -> np.ndarray:
    noise = np.empty(bands.shape)
    for band in range(bands.shape[1]):
        level = 0.0
        for t in range(len(bands)):
            if not speech[t]:
                gap = bands[t, band] - level
                step = 1 / min(t + 1, MEMORY_FRAMES) if t < SETTLING_FRAMES or gap < 0 else RISE
                level = max(level + step * gap, FLOOR)
            noise[t, band] = level
    return noise
