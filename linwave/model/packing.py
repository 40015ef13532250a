"""A stream's arrays in a quarter of the space: a byte for each mean, and for the logarithm of each variance.

Each column has 256 even levels from its least value to its greatest, which are stored beside it.
"""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from linwave.io.documents import read_arrays
from linwave.model.arrays import StoredArrays

RANGE = ".range"
TOP = 255


def pack_arrays(arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the arrays with their means and variances in bytes, and the range of each column."""
    result = dict(arrays)
    for name in (name for name in arrays if name.endswith((".means", ".variances"))):
        values = np.log(arrays[name]) if name.endswith(".variances") else arrays[name]
        low, high = result[name + RANGE] = np.array([values.min(axis=0), values.max(axis=0)], np.float32)
        result[name] = np.rint(TOP * (values - low) / np.where(high > low, high - low, 1)).astype(np.uint8)
    return result


def read_unpacked(path: Path, only: Collection[str] = ()) -> dict[str, np.ndarray]:
    """Like `read_arrays`, for a file that may be packed."""
    arrays = read_arrays(path, [*only, *(name + RANGE for name in only)])
    stored = StoredArrays(path, arrays)
    for name in [name for name, array in arrays.items() if array.dtype == np.uint8]:
        levels = stored.take(name, (None, None), np.uint8)
        low, high = stored.floats(name + RANGE, (2, levels.shape[1]))
        del arrays[name + RANGE]
        values = low + levels * ((high - low) / np.float32(TOP))
        with np.errstate(over="ignore"):  # infinity is refused where the array is taken
            arrays[name] = np.exp(values) if name.endswith(".variances") else values
    return arrays
