"""How the inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted

from linwave.util.caches import fallback_cache
from linwave.util.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile with strict floating point. The result is cached on disk, and runs without the GIL."""
    return _compiled(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but free to reorder sums so that loops vectorise. Every value must be finite."""
    return _compiled(function, fastmath=True)


def _compiled(function: Function, fastmath: bool) -> Function:
    compiled = numba.njit(function, nogil=True, error_model="numpy", fastmath=fastmath, no_cfunc_wrapper=True)
    if not _add_cache(compiled) and (directory := fallback_cache()):
        numba.config.CACHE_DIR = str(directory / "numba")
        _add_cache(compiled)
    return compiled


def _add_cache(compiled: Any) -> bool:
    """numba caches beside the source, or else in the home directory. A container may allow neither."""
    try:
        if is_jitted(compiled):  # as it is, unless NUMBA_DISABLE_JIT is set
            compiled._cache = KernelCache(compiled)
    except RuntimeError:
        return False
    return True
