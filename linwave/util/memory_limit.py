"""Fail plainly under `ulimit -v` or `ulimit -d`, where libraries crash or spin in place of a MemoryError."""

import ctypes
import math
import re
import resource
from contextlib import suppress
from importlib import import_module
from pathlib import Path

MB = 1 << 20
BLAS_BUFFER = 33 * MB  # OpenBLAS takes one as it loads and one for each job, and tries for ever
COMPILER = 40 * MB  # LLVM aborts if it runs short

_LIMITS = {"VmSize": resource.RLIMIT_AS, "VmData": resource.RLIMIT_DATA}
_BLAS_LIBRARIES = 220 * MB  # numpy's and scipy's, with their buffers
_AMPLE = 1000 * MB  # for all the libraries
_SYMPTOMS = re.compile("failed to map segment|cannot map zero-fill|annot allocate memory|start new thread")


def memory_limit() -> float:
    """Return the bytes that this process may map, or infinity."""
    limits = (resource.getrlimit(kind)[0] for kind in _LIMITS.values())
    return min(math.inf if limit == resource.RLIM_INFINITY else limit for limit in limits)


def memory_left() -> float:
    """Return how many more bytes this process may map. Only Linux enforces these limits."""
    left = math.inf
    for field, kind in _LIMITS.items():
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            with suppress(OSError):
                status = Path("/proc/self/status").read_bytes().partition(f"{field}:".encode())[2]
                left = min(left, limit - 1024 * int(status.split()[0]))
    return left


def require_memory(size: int) -> None:
    if memory_left() < size:
        raise MemoryError


def prepare_for_limit() -> None:
    """Under a tight limit, load OpenBLAS while it is known to fit, and let the threads share one heap."""
    if memory_limit() < _AMPLE:
        require_memory(_BLAS_LIBRARIES)
        with suppress(AttributeError):  # other C libraries have no such call
            ctypes.CDLL(None).mallopt(-8, 1)  # M_ARENA_MAX
        square = import_module("numpy").ones((300, 300), "f")
        import_module("scipy.linalg.blas").sgemm(1, square, square)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Tell whether an error, or one that led to it, is for want of memory."""
    if error is None:
        return False
    symptom = memory_limit() < math.inf and _SYMPTOMS.search(str(error))
    return isinstance(error, MemoryError) or bool(symptom) or is_out_of_memory(error.__context__)
