"""The waveform itself, in a basis where a diagonal covariance fits it: the DCT of 10 ms blocks."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy.fft

from linwave.frontends import grid
from linwave.frontends.base import FrontEnd
from linwave.frontends.dsp.level import unit_power


@dataclass(frozen=True, kw_only=True)
class Dct(FrontEnd):
    """The orthonormal DCT-II of each block of the utterance, scaled to unit mean power."""

    linear: ClassVar[bool] = True

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, samples in 10 ms)."""
        blocks = grid.frames(unit_power(samples), rate, grid.frame_shift(rate), self.snip_edges, "constant")
        return scipy.fft.dct(blocks, norm="ortho")


def invert(coefficients: np.ndarray) -> np.ndarray:
    """Map (frames, block) back to the (frames x block,) unit-power samples that the blocks cover.

    The grid rounds to whole blocks, so the end is either zero-padded or short by less than half a block.
    """
    return scipy.fft.idct(coefficients, norm="ortho").ravel()
