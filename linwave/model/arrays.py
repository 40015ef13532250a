"""The arrays of a model's file, each checked as it is taken.

The compiled loops trust every shape and index, and a wrong one would crash them or give wrong words.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linwave.io.documents import read_arrays
from linwave.util.errors import InputError

LARGEST = 1e12  # of a parameter: its square must fit a float32
Shape = tuple[int | None, ...]  # None stands for any size but 0


@dataclass(frozen=True, eq=False)
class StoredArrays:
    path: Path
    arrays: Mapping[str, np.ndarray]

    @classmethod
    def read(cls, path: Path, only: Collection[str] = ()) -> "StoredArrays":
        return cls(path, read_arrays(path, only))

    def has(self, group: str) -> bool:
        return any(name.startswith(f"{group}.") for name in self.arrays)

    def floats(self, name: str, shape: Shape, low: float = -LARGEST, high: float = LARGEST) -> np.ndarray:
        """Return an array whose values lie from `low` to `high`, and so are not NaN."""
        return self._within(name, self.take(name, shape, np.float32, np.float64), low, high)

    def variances(self, name: str, shape: Shape) -> np.ndarray:
        return self.floats(name, shape, LARGEST**-2, LARGEST**2)

    def integers(self, name: str, shape: Shape, low: int, high: float) -> np.ndarray:
        return self._within(name, self.take(name, shape, np.int64, np.int32), low, high)

    def take(self, name: str, shape: Shape, *dtypes: type) -> np.ndarray:
        array = self.arrays[name]
        self.require(array.dtype in dtypes, f'"{name}" holds {array.dtype}, not {np.dtype(dtypes[0])}')
        fits = array.ndim == len(shape) and all(
            size > 0 if wanted is None else size == wanted
            for size, wanted in zip(array.shape, shape, strict=True)
        )
        self.require(fits, f'"{name}" has the shape {array.shape}, not {str(shape).replace("None", "any")}')
        return array

    def require(self, holds: bool | np.bool_, cause: str) -> None:
        if not holds:
            raise mismatch_error(self.path, cause)

    def _within(self, name: str, array: np.ndarray, low: float, high: float) -> np.ndarray:
        holds = not array.size or (float(array.min()) >= low and float(array.max()) <= high)
        self.require(holds, f'"{name}" has a value that is not from {low:g} to {high:g}')
        return array


def mismatch_error(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: is damaged, or from another model ({cause}): copy the whole directory again")
