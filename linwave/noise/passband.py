"""Find the band that a recording has kept, as after a telephone line or a lower sample rate."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

WINDOW_SECONDS = 0.032
MAX_FRAMES = 100
LOWEST_EDGE_HZ, HIGHEST_EDGE = 2500, 0.75  # the second is a share of the Nyquist frequency
SLOPE_HZ = 700  # within which a filter's response falls
CLIFF_DB = 40.0  # a lone vowel falls by over 30
DEPTH_DB = 45.0  # under the spectrum's peak: speech above a narrow-band noise is nearer than this
EDGE_DB = 12.0  # under the level before the cliff
TELEPHONE_HZ = 280.0
BASS_HZ, FORMANT_HZ, BASS_DB = (80, 190), (320, 800), 17.0
WHOLE = 0.0, np.inf


def passband(samples: np.ndarray, rate: int) -> tuple[float, float]:
    """Return the lowest and the highest frequency of the speech: 0 and infinity, if none was filtered out.

    The long-term spectrum of speech slopes gently. A filter leaves a cliff, with nothing above it.
    """
    hertz, levels = _long_term_spectrum(samples, rate)
    reach = int(np.searchsorted(hertz, SLOPE_HZ))
    edges = np.flatnonzero((hertz >= LOWEST_EDGE_HZ) & (hertz <= HIGHEST_EDGE * rate / 2))
    edges = edges[edges + reach < len(hertz)]
    if not len(edges):
        return WHOLE
    before = np.median(sliding_window_view(levels, reach)[edges - reach], axis=1)
    beyond = (np.cumsum(levels[::-1]) / np.arange(1, len(levels) + 1))[::-1][edges + reach]
    best = np.argmax(before - beyond)
    if before[best] - beyond[best] < CLIFF_DB or levels.max() - beyond[best] < DEPTH_DB:
        return WHOLE
    highest = hertz[np.flatnonzero(levels[: edges[best] + reach] > before[best] - EDGE_DB)[-1]]
    if highest > HIGHEST_EDGE * rate / 2:
        return WHOLE
    bass, formant = (levels[slice(*np.searchsorted(hertz, span))] for span in (BASS_HZ, FORMANT_HZ))
    return TELEPHONE_HZ * bool(formant.mean() - bass.max() > BASS_DB), float(highest)


def _long_term_spectrum(samples: np.ndarray, rate: int) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies, and levels in dB. The window leaks far less than a front end's."""
    length = round(WINDOW_SECONDS * rate)
    if len(samples) < length:
        return np.zeros(0), np.zeros(0)
    frames = sliding_window_view(samples, length)[:: max(length // 2, len(samples) // MAX_FRAMES)]
    powers = np.square(np.abs(scipy.fft.rfft(frames * np.blackman(length)))).mean(axis=0)
    return scipy.fft.rfftfreq(length, 1 / rate), 10 * np.log10(powers + 1e-30)
