"""Scores that are computed as the search comes to them, a block of frames at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

BLOCK_FRAMES = 256


@dataclass(frozen=True, eq=False)
class LazyScores:
    """A matrix, (frames, states), that each pass computes anew. `np.asarray` gives it whole."""

    shape: tuple[int, int]
    blocks: Callable[[], Iterator[np.ndarray]]

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: None = None, copy: None = None) -> np.ndarray:
        whole = np.empty(self.shape, np.float32)
        for target, block in zip(blocks_of(whole), self.blocks(), strict=True):
            target[:] = block
        return whole

    def kept(self) -> "LazyScores":
        """Compute the scores once and for all, and keep them compressed."""
        packed = list(map(_compress, self.blocks()))
        return LazyScores(self.shape, lambda: (_expand(self.shape[1], *block) for block in packed))


Matrix = LazyScores | np.ndarray


def blocks_of(scores: Matrix) -> Iterator[np.ndarray]:
    if isinstance(scores, LazyScores):
        return scores.blocks()
    return (scores[start : start + BLOCK_FRAMES] for start in range(0, len(scores), BLOCK_FRAMES))


def blockwise(function: Callable[..., np.ndarray], first: Matrix, *others: Matrix) -> LazyScores:
    """Apply a function to matrices of as many frames. The result has the shape of the first."""
    return LazyScores((len(first), first.shape[1]), lambda: map(function, *map(blocks_of, (first, *others))))


def with_context(features: np.ndarray, reach: int, blocks: int = 1) -> Iterator[tuple[np.ndarray, slice]]:
    """Yield some blocks at a time, with up to `reach` frames on either side, and their place among those."""
    for start in range(0, len(features), size := blocks * BLOCK_FRAMES):
        first = max(start - reach, 0)
        yield features[first : start + size + reach], slice(start - first, start - first + size)


def _compress(block: np.ndarray) -> tuple[np.ndarray, ...]:
    """Quantise a block. The states that share a frame's worst score take one bit, and the rest 17."""
    worst = block.min(axis=1, keepdims=True)
    span, better = block.max(axis=1, keepdims=True) - worst, block > worst
    step = np.maximum(span, np.float32(1e-30)) / np.iinfo(np.uint16).max
    return worst, step, np.packbits(better), np.rint((block - worst) / step)[better].astype(np.uint16)


def _expand(
    states: int, worst: np.ndarray, step: np.ndarray, better: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    block = np.zeros(len(worst) * states, np.float32)
    block[np.flatnonzero(np.unpackbits(better).view(bool))] = levels
    return worst + step * block.reshape(-1, states)
