"""Make `ast.parse` safe in threads, on the versions of Python in which it is not.

Before 3.11.8, the parser counts its depth in one variable for all threads (CPython's gh-106905). If the
garbage collector runs a finaliser in the middle of a parse, another thread may get its turn and parse too.
The first then dies with "AST constructor recursion depth mismatch". We parse our own code for its key, but
numpy parses each array's header too, and numba parses source. So the guard is on `ast.parse` itself.
"""

import ast
import gc
import sys
from threading import RLock
from typing import Any

_parse = ast.parse
_lock = RLock()


def guard_parser() -> None:
    """Make `ast.parse` safe. Call this before starting threads."""
    if sys.version_info < (3, 11, 8):
        ast.parse = _parse_uninterrupted


def _parse_uninterrupted(*arguments: Any, **options: Any) -> Any:
    with _lock:  # the collector has one switch for all threads
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return _parse(*arguments, **options)
        finally:
            if was_enabled:
                gc.enable()
