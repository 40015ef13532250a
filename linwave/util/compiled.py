"""How the inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted

from linwave.util.caches import find_fallback_cache
from linwave.util.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile with strict floating point. The result is cached on disk, and runs without the GIL."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but free to reorder sums so that loops vectorise. Every value must be finite."""
    return _compile(function, fastmath=True)


def _compile(function: Function, fastmath: bool) -> Function:
    compiled = numba.njit(function, nogil=True, error_model="numpy", fastmath=fastmath, no_cfunc_wrapper=True)
    if not _add_cache(compiled) and (directory := find_fallback_cache()):
        numba.config.CACHE_DIR = str(directory / "numba")
        _add_cache(compiled)
    return compiled


def _add_cache(compiled: Any) -> bool:
    """Give a kernel our cache, and return whether there is a place for it: beside the source, or at home."""
    try:
        if is_jitted(compiled):  # as it is, unless NUMBA_DISABLE_JIT is set
            compiled._cache = KernelCache(compiled)
    except RuntimeError:
        return False
    return True
