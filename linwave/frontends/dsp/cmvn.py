"""Cepstral mean and variance normalisation, from statistics that add up over any set of utterances."""

import operator
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from linwave.util.long_arrays import Rows, map_blocks, split_blocks

# A dimension that varies by less than this share of its mean square holds only rounding error.
RELATIVE_VARIANCE_FLOOR = 1e-10


@dataclass(frozen=True, eq=False)
class CmvnStats:
    """The moments of some frames, in float64."""

    count: int
    sums: np.ndarray  # (dims,)
    squares: np.ndarray  # (dims,)

    @classmethod
    def of(cls, features: np.ndarray) -> "CmvnStats":
        """Return the statistics of (frames, dims)."""
        wide = np.asarray(features, np.float64)
        return cls(len(wide), np.einsum("td->d", wide), np.einsum("td,td->d", wide, wide))

    def __add__(self, other: "CmvnStats") -> "CmvnStats":
        return CmvnStats(self.count + other.count, self.sums + other.sums, self.squares + other.squares)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean, and the standard deviation: 1 where a dimension is constant."""
        count = max(self.count, 1)
        mean, mean_square = self.sums / count, self.squares / count
        spread = mean_square - mean**2
        return mean, np.sqrt(np.where(spread > RELATIVE_VARIANCE_FLOOR * mean_square, spread, 1.0))

    def normalise(self, features: np.ndarray, variance: bool = True) -> np.ndarray:
        """Return (frames, dims) float32, less the mean and, if `variance`, over the standard deviation.

        A constant dimension is not scaled, and the statistics of no frames change nothing.
        """
        mean, deviation = self.moments()
        centred = features - mean
        if variance:
            centred /= deviation
        return centred.astype(np.float32)


def normalise_utterance(features: Rows, variance: bool = True) -> Rows:
    """Normalise (frames, dims), of any length, by their own statistics."""
    stats = reduce(operator.add, map(CmvnStats.of, split_blocks(features)))
    return map_blocks(partial(stats.normalise, variance=variance), features)
