"""Remember matrices in a nameless file, which goes when they are no longer used."""

import os
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from threading import Lock
from typing import Generic, TypeVar

import numpy as np

from linwave.util.atomic import explain_errors

Key = TypeVar("Key")


class Spool(Generic[Key]):
    """Like `functools.cache`, for a function that returns float32 matrices. Threads may share it."""

    def __init__(self, compute: Callable[[Key], np.ndarray], directory: Path) -> None:
        self._compute, self._directory, self._lock = compute, directory, Lock()
        self._places: dict[Key, tuple[int, tuple[int, ...]]] = {}
        with explain_errors(directory):
            self._file = tempfile.TemporaryFile(dir=directory)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __call__(self, key: Key) -> np.ndarray:
        if place := self._places.get(key):
            matrix = np.empty(place[1], np.float32)
            os.preadv(self._file.fileno(), [matrix.data], place[0])
            return matrix
        return self.keep(key, self._compute(key))

    def keep(self, key: Key, matrix: np.ndarray) -> np.ndarray:
        matrix = np.ascontiguousarray(matrix, np.float32)
        with self._lock, explain_errors(self._directory):
            offset = self._file.tell()
            self._file.write(matrix.data)
            self._file.flush()
            self._places[key] = offset, matrix.shape
        return matrix
