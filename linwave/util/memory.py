"""Give freed memory back to the system."""

import ctypes
import gc
from contextlib import suppress


def release_memory() -> None:
    """Collect garbage and trim the heap, so that the next step's peak does not come on top of it."""
    gc.collect()
    trim_heap()


def trim_heap() -> None:
    """Return freed memory to the system. glibc would keep what each thread has freed."""
    with suppress(AttributeError):  # other C libraries have no such call
        ctypes.CDLL(None).malloc_trim(0)
