"""A long recording goes through a front end in overlapping pieces, so that none needs code of its own for it.

A front end takes each piece for an utterance, and so estimates its noise and level afresh.
"""

import math
from collections.abc import Iterable

import numpy as np

from linwave.augment.mixing import mean_power
from linwave.frontends import grid
from linwave.frontends.base import FrontEnd
from linwave.util import limits
from linwave.util.long_arrays import Piece, Rows, cut_pieces, map_pieces, split_blocks

MAX_UNCUT_SECONDS = limits.TRAINING_SECONDS
PIECE_SECONDS = 30
CONTEXT_SECONDS = 1  # to each side. No frame is longer


def cut_recording(samples: Rows, rate: float, shift: int) -> Iterable[Piece]:
    """Cut (samples,) between frames that are `shift` samples apart. One of ordinary length stays whole."""
    if _is_ordinary(samples, rate):
        return [Piece(samples[:], slice(None))]
    np.empty(1 << 24, np.uint8)  # once glibc has freed this much, it keeps a piece's memory for the next
    size, context = (math.ceil(seconds * rate / shift) for seconds in (PIECE_SECONDS, CONTEXT_SECONDS))
    return cut_pieces(samples, size, context, shift)


def compute_in_pieces(front_end: FrontEnd, samples: Rows, rate: int, shift: int | None = None) -> Rows:
    """Map (samples,) of any length to (frames, dims). Linear features keep one level throughout.

    `shift` is in samples, for frames that are off the common grid.
    """
    power = 0.0
    if front_end.linear and not _is_ordinary(samples, rate):
        power = sum(mean_power(block) * len(block) for block in split_blocks(samples)) / len(samples)

    def compute(piece: np.ndarray) -> np.ndarray:
        features = front_end(piece, rate)
        return features * (mean_power(piece) / power) ** 0.5 if power else features

    return map_pieces(compute, cut_recording(samples, rate, shift or grid.frame_shift(rate)))


def _is_ordinary(samples: Rows, rate: float) -> bool:
    return len(samples) <= MAX_UNCUT_SECONDS * rate
