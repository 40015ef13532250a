"""End the program even while compiled code is running: on SIGTERM or Ctrl-C, or when it is stuck for memory.

Python acts on a signal only between its own instructions, and then waits for its jobs. So a thread gives
the program a moment to end by itself, and then ends it. The kernels release the GIL, which lets that run.
"""

import math
import os
import signal
import sys
import time
from collections.abc import Callable
from threading import Thread

from linwave.util.atomic import remove_drafts
from linwave.util.memory_limit import BLAS_BUFFER, memory_left, memory_limit

GRACE_SECONDS = 2
STARVED_SECONDS = 10
_SIGNALS = signal.SIGINT, signal.SIGTERM


def stop_on_signals() -> None:
    """End the program soon after SIGTERM or Ctrl-C. Call this once, in the main thread."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that blocks tidy up
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    Thread(target=_end_after_signal, args=[reader], daemon=True).start()


def stop_when_starved(message: Callable[[], str]) -> None:
    """End with `message` if, for long, a limit leaves no room for the buffer that OpenBLAS waits for."""
    if memory_limit() < math.inf:
        Thread(target=_end_when_starved, args=[message], daemon=True).start()


def _end_after_signal(signals: int) -> None:
    while (number := os.read(signals, 1)[0]) not in _SIGNALS:
        pass
    time.sleep(GRACE_SECONDS)
    _end(128 + number)


def _end_when_starved(message: Callable[[], str]) -> None:
    seconds = 0
    while seconds < STARVED_SECONDS:
        time.sleep(1)
        try:
            seconds = seconds + 1 if memory_left() < BLAS_BUFFER else 0
        except MemoryError:
            seconds += 1
    print(message(), file=sys.stderr, flush=True)
    _end(1)


def _end(status: int) -> None:
    try:
        remove_drafts()
        if os.isatty(2):
            os.write(2, b"\x1b[?25h")  # a progress bar hides the cursor
    finally:
        os._exit(status)
