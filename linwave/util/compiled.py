"""How the inner loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import numba

from linwave.util.caches import fallback_cache

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile with strict floating point. The result is cached on disk, and runs without the GIL."""
    return _compiled(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but free to reorder sums so that loops vectorise. Every value must be finite."""
    return _compiled(function, fastmath=True)


def _compiled(function: Function, fastmath: bool) -> Function:
    """numba caches beside the source, or else in the home directory. A container may allow neither."""
    njit = partial(numba.njit, nogil=True, error_model="numpy", fastmath=fastmath)
    with suppress(RuntimeError):
        return njit(cache=True)(function)
    if directory := fallback_cache():
        numba.config.CACHE_DIR = str(directory / "numba")
        with suppress(RuntimeError):
            return njit(cache=True)(function)
    return njit(function)
