"""The voice activity detectors that say when a noise estimate may be updated."""

from typing import NamedTuple

import numpy as np

from linwave.util.compiled import kernel

SETTLING_FRAMES = 9  # at first, the background level is the plain mean of all frames so far
BURST_FRAMES = 4  # a run of loud frames earns a hangover if it is longer than this
HANGOVER_FRAMES = 15


class Detector(NamedTuple):
    """How a background level is tracked, in the units of the log energies that it is given."""

    speech_margin: float  # a frame this far above the background is speech
    update_margin: float  # a frame this far above the background leaves it unchanged
    fall: float  # the share of the gap that the background closes on a quieter frame
    rise: float  # and on a louder one
    floor: float
    skip_frames: int  # the first frames, which are never speech


LOW_BAND = Detector(speech_margin=15.0, update_margin=20.0, fall=0.03, rise=0.01, floor=80.0, skip_frames=4)
HIGH_BAND = Detector(
    speech_margin=2.2, update_margin=1.2, fall=0.02, rise=0.005, floor=-np.inf, skip_frames=0
)


def low_band_levels(blocks: np.ndarray) -> np.ndarray:
    """Map (blocks, 80) samples to (blocks,) log energies, at 16 units for each doubling."""
    return 0.5 + 16 * np.log2(1 + np.vecdot(blocks, blocks) / 64)


def high_band_levels(bands: np.ndarray) -> np.ndarray:
    """Map (frames, bands) powers to (frames,) natural log energies."""
    return np.log(np.maximum(bands.sum(axis=1), 1e-3))


@kernel
def detect_speech(levels: np.ndarray, detector: Detector) -> np.ndarray:
    """Map (frames,) log energies to (frames,) booleans."""
    speech = np.zeros(len(levels), np.bool_)
    background, run, hangover = 0.0, 0, 0
    for t in range(len(levels)):
        gap = levels[t] - background
        if t < SETTLING_FRAMES:
            background += gap / (t + 1)
        elif gap < detector.update_margin:
            background += gap * (detector.fall if gap < 0 else detector.rise)
        background = max(background, detector.floor)
        if t >= detector.skip_frames and levels[t] - background > detector.speech_margin:
            run += 1
            speech[t] = True
        else:
            hangover = HANGOVER_FRAMES if run > BURST_FRAMES else hangover - 1
            run = 0
            speech[t] = hangover > 0
    return speech
