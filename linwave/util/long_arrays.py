"""Samples and frames of any length, in bounded memory: a long array stays in a file.

Both kinds of `Rows` have a length and a shape, and a slice of either is a numpy array.
"""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from linwave.util.atomic import SpoolFile

BYTES_IN_MEMORY = 1 << 22
BLOCK_VALUES = 1 << 19


class LongArray(ABC):
    """Rows in a file, which are read when they are sliced. Threads may share them."""

    shape: tuple[int, ...]
    dtype: np.dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, span: slice) -> np.ndarray:
        wanted = range(len(self))[span]
        return self._read(wanted.start, len(wanted))

    @abstractmethod
    def _read(self, first: int, count: int) -> np.ndarray:
        """Return `count` rows in a new array."""


class _SpooledArray(LongArray):
    """Blocks of rows, joined in a nameless file."""

    def __init__(self, blocks: Iterable[np.ndarray], like: np.ndarray) -> None:
        self.dtype, self._row_bytes = like.dtype, like.itemsize * math.prod(like.shape[1:])
        self._spool, self._lock = SpoolFile(), threading.Lock()
        _, size = self._spool.append(np.asarray(block, self.dtype).tobytes() for block in blocks)
        self.shape = (size // self._row_bytes, *like.shape[1:])

    def _read(self, first: int, count: int) -> np.ndarray:
        rows = np.empty((count, *self.shape[1:]), self.dtype)
        with self._lock:
            self._spool.file.seek(first * self._row_bytes)
            self._spool.file.readinto(rows.data)
        return rows


Rows = np.ndarray | LongArray


class Piece(NamedTuple):
    """Some rows with their context, and the part of their result that is not the context's."""

    rows: np.ndarray
    kept: slice


def join_blocks(blocks: Iterable[np.ndarray]) -> Rows:
    """Join one block of rows or more: in memory if they are few, and else in a file."""
    held: list[np.ndarray] = []
    blocks, size = iter(blocks), 0
    for block in blocks:
        if held and size + block.nbytes > BYTES_IN_MEMORY:
            return _SpooledArray(chain(held, [block], blocks), like=block)
        held.append(block)
        size += block.nbytes
    return np.concatenate(held) if held[1:] else held[0]


def split_blocks(rows: Rows) -> Iterator[np.ndarray]:
    """Yield the rows a block at a time. No rows give one empty block."""
    size = _count_block_rows(rows)
    return (rows[first : first + size] for first in range(0, max(len(rows), 1), size))


def map_blocks(function: Callable[[np.ndarray], np.ndarray], rows: Rows, context: int = 0) -> Rows:
    """Apply a function that maps each row to a row, and looks no further than `context` rows to each side."""
    return map_pieces(function, cut_pieces(rows, _count_block_rows(rows), context))


def cut_pieces(rows: Rows, size: int, context: int, step: int = 1, new_step: int = 1) -> Iterator[Piece]:
    """Cut even pieces, for a function that gives `new_step` rows for each `step` that it is given.

    A piece has about `size` steps, and `context` more to each side.
    """
    steps = len(rows) // step
    count = max(round(steps / size), 1)
    for number in range(count):
        first, last = number * steps // count, (number + 1) * steps // count
        start = max(first - context, 0)
        skipped = (first - start) * new_step
        if number < count - 1:
            yield Piece(
                rows[start * step : (last + context) * step], slice(skipped, (last - start) * new_step)
            )
        else:
            yield Piece(rows[start * step :], slice(skipped, None))


def map_pieces(function: Callable[[np.ndarray], np.ndarray], pieces: Iterable[Piece]) -> Rows:
    """Apply a function to each piece, and join the results without their context."""
    return join_blocks(function(piece.rows)[piece.kept] for piece in pieces)


def find_range(matrix: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the greatest value in each column of a matrix that has rows. A NaN is both."""
    lows, highs = zip(
        *((block.min(axis=0), block.max(axis=0)) for block in split_blocks(matrix)), strict=True
    )
    return np.min(lows, axis=0), np.max(highs, axis=0)


def is_finite(rows: Rows) -> bool:
    return all(np.isfinite(block).all() for block in split_blocks(rows))


def read_columns(matrix: Rows) -> Iterator[np.ndarray]:
    """Yield each whole column. The blocks are transposed first, so that the matrix is not read for each."""
    (count, columns), size = matrix.shape, _count_block_rows(matrix)
    values = join_blocks(block.T.ravel() for block in split_blocks(matrix))
    blocks = [(first * columns, min(size, count - first)) for first in range(0, count, size)]
    for column in range(columns):
        yield np.concatenate([values[start + column * n : start + (column + 1) * n] for start, n in blocks])


def _count_block_rows(rows: Rows) -> int:
    return max(BLOCK_VALUES // max(math.prod(rows.shape[1:]), 1), 1)
