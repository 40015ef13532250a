"""Give freed memory back to the system."""

import ctypes
import gc
from contextlib import suppress


def release_memory() -> None:
    """glibc keeps what each thread has freed, and the next step's peak would come on top of that."""
    gc.collect()
    trim_heap()


def trim_heap() -> None:
    """The quick part of that."""
    with suppress(AttributeError):  # other C libraries have no such call
        ctypes.CDLL(None).malloc_trim(0)
