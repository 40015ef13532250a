"""How the inner loops are compiled."""

from collections.abc import Callable
from typing import TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile with strict floating point. The result is cached on disk, and runs without the GIL."""
    return numba.njit(cache=True, nogil=True, error_model="numpy")(function)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but free to reorder sums so that loops vectorise. Every value must be finite."""
    return numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=True)(function)
