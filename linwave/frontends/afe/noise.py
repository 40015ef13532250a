"""The noise spectrum as each stage of the Wiener filter tracks it."""

import numpy as np

from linwave.frontends.afe.analysis import FLOOR
from linwave.util.compiled import kernel

MEMORY_FRAMES = 100
SETTLING_FRAMES = 10


@kernel
def track_in_pauses(magnitudes: np.ndarray, speech: np.ndarray) -> np.ndarray:
    """First stage: return the running mean of (frames, lines) magnitudes, held wherever there is speech."""
    noise = np.empty(magnitudes.shape)
    for line in range(magnitudes.shape[1]):
        level = FLOOR
        for t in range(len(magnitudes)):
            if not speech[t]:
                level = max(level + (magnitudes[t, line] - level) / min(t + 1, MEMORY_FRAMES), FLOOR)
            noise[t, line] = level
    return noise


@kernel
def track_always(powers: np.ndarray) -> np.ndarray:
    """Second stage: return the noise in (frames, lines) powers. It falls fast, and ignores loud frames."""
    noise = np.empty(powers.shape)
    for t in range(len(powers)):
        for line in range(powers.shape[1]):
            level = noise[t - 1, line] if t else 0.0
            if t < SETTLING_FRAMES:
                level += (powers[t, line] - level) / (t + 1)
            else:
                ratio = powers[t, line] / level
                level *= 0.9 + 0.1 * ratio / (1 + ratio) * (1 + 1 / (1 + 0.1 * ratio))
            noise[t, line] = max(level, FLOOR**2)
    return noise
