"""Digital silence: the zeros that editors, noise gates and lost packets leave in a recording.

No microphone gives it, so it would mislead every estimate of the noise, the level and the mean. Features
are therefore computed without it, and their scores are put back on the recording's grid.
"""

import numpy as np

from linwave.frontends import grid
from linwave.frontends.dsp.level import INT16_SCALE

MIN_FRAMES = 3
# The range of a silent frame's samples, as a share of the recording's peak.
RESIDUE = 1e-5  # resamplers and lossy codecs do not leave zeros quite zero
DITHER = 1e-3  # allowed only if the range is also within DITHER_STEPS of 16-bit audio
DITHER_STEPS = 2.5


def sounding_frames(samples: np.ndarray, rate: int, snip_edges: bool = False) -> np.ndarray:
    """Return whether each frame of (samples,) lies outside digital silence."""
    starts = np.arange(grid.num_frames(len(samples), rate)) * grid.frame_shift(rate)
    if not len(starts):
        return np.zeros(0, bool)
    highs, lows = np.maximum.reduceat(samples, starts), np.minimum.reduceat(samples, starts)
    peak = max(highs.max(), -lows.min())
    limit = max(RESIDUE * peak, min(DITHER * peak, DITHER_STEPS / INT16_SCALE))
    sounding = ~long_runs(highs - lows <= limit, MIN_FRAMES)
    if not snip_edges:
        return sounding
    # Whole windows fit around all but the outermost frames of what is left.
    fitting = grid.num_frames(int(_by_sample(sounding, len(samples), rate).sum()), rate, snip_edges)
    snipped = np.zeros(grid.num_frames(len(samples), rate, snip_edges), bool)
    snipped[np.flatnonzero(sounding)[1 : 1 + fitting] - 1] = True
    return snipped


def sounding_samples(samples: np.ndarray, rate: int) -> np.ndarray | slice:
    """Return the index of all that is not digital silence."""
    sounding = sounding_frames(samples, rate)
    return slice(None) if sounding.all() else _by_sample(sounding, len(samples), rate)


def without_silence(samples: np.ndarray, rate: int) -> np.ndarray:
    """Cut the digital silence out of (samples,)."""
    return samples[sounding_samples(samples, rate)]


def insert_silence(rows: np.ndarray, silent: np.ndarray, fill: np.ndarray | float = 0) -> np.ndarray:
    """Put the rows of the sounding frames in their places, with `fill` for each frame that is `silent`."""
    if not silent.any():
        return rows
    matrix = np.empty((len(silent), rows.shape[1]), rows.dtype)
    matrix[~silent], matrix[silent] = rows, fill
    return matrix


def long_runs(flags: np.ndarray, length: int) -> np.ndarray:
    """Keep the flags that are among at least `length` in a row."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    kept = np.zeros(len(flags), bool)
    for start, end in edges[edges[:, 1] - edges[:, 0] >= length]:
        kept[start:end] = True
    return kept


def _by_sample(sounding: np.ndarray, length: int, rate: int) -> np.ndarray:
    """Repeat each frame's flag for its samples. The last frame takes whatever samples are left."""
    starts = np.arange(len(sounding)) * grid.frame_shift(rate)
    return np.repeat(sounding, np.diff(starts, append=length))
