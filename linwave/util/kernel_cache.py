"""The cache of compiled code. numba's own trusts a damaged file, and sees no change in another module."""

import hashlib
import logging
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError
from linwave.util.memory_limit import COMPILER, require_memory

log = logging.getLogger(__name__)

_misses = count(1)


class KernelCache(FunctionCache):
    """A kernel's code on disk, a file for each signature. One that is stale or damaged is compiled again."""

    def __init__(self, kernel: Dispatcher) -> None:
        super().__init__(kernel.py_func)
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        require_memory(COMPILER)
        # numba would load all that it needs to compile, which takes a fifth of a second. To run, a kernel
        # needs only the runtime, as long as it hashes no strings.
        rtsys.initialize(context)
        with suppress(OSError):
            checksum, _, content = self._path(signature, context.codegen()).read_bytes().partition(b"\n")
            if checksum == self._checksum(content):
                return self._impl.rebuild(context, pickle.loads(content))
        if next(_misses) == 2:  # one kernel is over too soon to mention
            log.info("Compiling the inner loops, once: this takes some seconds")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._impl.check_cachable(result):
            content = dumps(self._impl.reduce(result))
            # A full disk only costs the time again.
            with suppress(InputError), atomic_write(self._path(signature, result.codegen), "wb") as file:
                file.write(self._checksum(content) + b"\n" + content)

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._kernel.py_func
        variant = repr((signature, codegen.magic_tuple(), sys.implementation.cache_tag))
        digest = hashlib.sha256(variant.encode()).hexdigest()[:16]
        return Path(self.cache_path, f"{function.__module__}.{function.__name__}.{digest}.nbc")

    def _checksum(self, content: bytes) -> bytes:
        origin = repr([numba.__version__, np.__version__, *_list_ingredients(self._kernel)])
        return hashlib.sha256(origin.encode() + content).hexdigest().encode()


def _list_ingredients(kernel: Dispatcher, callers: tuple[Dispatcher, ...] = ()) -> Iterator[object]:
    """Yield what a kernel's machine code is made from: its bytecode, constants, and the kernels it calls."""
    function, names = kernel.py_func, list[str]()
    yield sorted(kernel.targetoptions.items()), function.__defaults__
    # numba's signature has the types of a named tuple's fields, but not their names.
    yield from (each._fields for each in function.__annotations__.values() if hasattr(each, "_fields"))
    for code in _walk(function.__code__):
        yield code.co_code, code.co_names, [each for each in code.co_consts if not isinstance(each, CodeType)]
        names += code.co_names
    values = [function.__globals__[name] for name in dict.fromkeys(names) if name in function.__globals__]
    for module in [value for value in values if isinstance(value, ModuleType) and value is not np]:
        values += [vars(module)[name] for name in dict.fromkeys(names) if name in vars(module)]
    for value in values:
        if isinstance(value, Dispatcher):
            yield from () if value in callers else _list_ingredients(value, (*callers, kernel))
        elif isinstance(value, np.ndarray):
            yield value.dtype, value.shape, value.tobytes()
        elif callable(value) or isinstance(value, ModuleType):
            yield getattr(value, "__name__", ""), getattr(value, "_fields", ())  # of a named tuple
        else:
            yield value


def _walk(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _walk(constant)
