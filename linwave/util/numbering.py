"""Give numbers to keys inside a kernel. Each further type of dict would take a second to compile."""

import numpy as np
from numba import types
from numba.typed import Dict

from linwave.util.compiled import kernel

Numbering = dict[int, np.int32]


@kernel
def new_numbering() -> Numbering:
    return Dict.empty(types.int64, types.int32)


@kernel
def number_of(numbering: Numbering, key: int, unused: int) -> np.int64:
    """Return a key's number. A new key gets `unused`."""
    if key not in numbering:
        numbering[key] = np.int32(unused)
    return np.int64(numbering[key])
