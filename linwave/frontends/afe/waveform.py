"""SNR-dependent waveform processing: favour the part of each pitch period that follows the glottal pulse.

Voiced speech decays within a period and noise does not, so that part has the better SNR.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from linwave.util.compiled import kernel

STRONG, WEAK = 1.2, 0.8
MIN_PERIOD, MAX_PERIOD = 25, 79  # samples
STRONG_PERCENT = 80  # of a period
ONSET = 4  # samples by which the strong part precedes the pulse
SMOOTHING = 9  # samples
MIN_ENERGY = 100.0  # a frame with less energy is left alone


def emphasise_pulses(frames: np.ndarray) -> np.ndarray:
    """Weight the samples of (frames, 200)."""
    padded = np.pad(frames, ((0, 0), (1, 1)), mode="edge")
    teager = np.abs(frames**2 - padded[:, :-2] * padded[:, 2:])
    contours = uniform_filter1d(teager, SMOOTHING, mode="nearest")
    steps = np.full((len(frames), frames.shape[1] + 1), WEAK)
    _mark_strong_parts(contours, contours.argmax(axis=1), steps)
    steps[:, -1] = steps[:, -2]
    steps[np.vecdot(frames, frames) < MIN_ENERGY] = 1
    return frames * (steps[:, :-1] + steps[:, 1:]) / 2


@kernel
def _mark_strong_parts(contours: np.ndarray, highest: np.ndarray, steps: np.ndarray) -> None:
    """From each frame's highest pulse, walk to both ends a period at a time, and mark `steps` as strong."""
    length = contours.shape[1]
    for t in range(len(contours)):
        pulse, last_period = highest[t], 0
        while pulse > MIN_PERIOD:
            earlier = _next_pulse(contours[t], pulse, -1)
            _mark(steps[t], earlier, pulse - earlier)
            last_period = last_period or pulse - earlier
            pulse = earlier
        pulse = highest[t]
        while pulse + MIN_PERIOD < length:
            last_period = _next_pulse(contours[t], pulse, 1) - pulse
            _mark(steps[t], pulse, last_period)
            pulse += last_period
        _mark(steps[t], pulse, last_period)  # the frame ends within this period, so the one before stands in


@kernel
def _next_pulse(contour: np.ndarray, pulse: int, direction: int) -> int:
    best = pulse + direction * MIN_PERIOD
    for period in range(MIN_PERIOD, MAX_PERIOD + 1):
        n = pulse + direction * period
        if 0 <= n < len(contour) and contour[n] >= contour[best]:
            best = n
    return best


@kernel
def _mark(steps: np.ndarray, pulse: int, period: int) -> None:
    stop = pulse - ONSET + (STRONG_PERCENT * period + 99) // 100
    for n in range(max(pulse - ONSET, 0), min(stop, len(steps))):
        steps[n] = STRONG
