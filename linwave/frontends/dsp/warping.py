"""The frequency axis of `wdftc` and `pmvdr`, warped by the all-pass filter (z⁻¹ - β) / (1 - β z⁻¹)."""

import math
from dataclasses import dataclass

import numpy as np

from linwave.frontends.dsp.short_time import ShortTimeCepstra
from linwave.io.text import is_number


@dataclass(frozen=True, kw_only=True)
class WarpedCepstra(ShortTimeCepstra):
    """The front ends of Muralishankar and Shankar (2009)."""

    warp: str = "bark"  # or the factor itself, for every rate
    saw: float = 1.0  # the exponent of spectral amplitude warping; 1 is none

    def __post_init__(self) -> None:
        super().__post_init__()
        known = self.warp == "bark" or (is_number(str(self.warp)) and abs(float(self.warp)) <= 0.9)
        self.require(known, "warp", "bark, or a number from -0.9 to 0.9")
        self.require(0 < self.saw <= 1, "saw", "above 0 and at most 1")

    def factor(self, rate: int) -> float:
        return bark_factor(rate) if self.warp == "bark" else float(self.warp)


def bark_factor(rate: int) -> float:
    """Return the β that brings the axis nearest to the Bark scale, by Smith and Abel's approximation."""
    return 1.0674 * math.sqrt(2 / math.pi * math.atan(0.06583 * rate / 1000)) - 0.1916


def warped(radians: np.ndarray, factor: float) -> np.ndarray:
    """Return where frequencies lie on the warped axis: the all-pass filter's lag. `-factor` undoes it."""
    return radians + 2 * np.arctan2(factor * np.sin(radians), 1 - factor * np.cos(radians))


def cepstral_basis(points: int, num_ceps: int) -> np.ndarray:
    """Return the (points // 2 + 1, num_ceps) inverse DFT of an even spectrum, given by its first half."""
    lines = np.arange(points // 2 + 1)
    weights = np.where((lines == 0) | (2 * lines == points), 1, 2) / points
    return weights[:, None] * np.cos(2 * np.pi / points * np.outer(lines, np.arange(num_ceps)))
