"""Progress of long work: bars with the time left on a terminal, and a plain line now and then in a log.

A recipe's step has its standard error piped into a log, by `logged` in utils/step.sh. That leaves the
terminal on descriptor 4, and names the log in LINWAVE_LOG. Bars go to the terminal alone. Messages must
not cross them on the way, so while there is a bar they go straight to both.
"""

import io
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

log = logging.getLogger(__name__)

LOG_VARIABLE, TERMINAL_DESCRIPTOR = "LINWAVE_LOG", 4
SECONDS_BEFORE_BAR = 0.5  # quicker work would only flicker
MIN_SECONDS_BETWEEN_LINES = 30.0
LINE_SPACING = 0.25  # of the time so far, so that an hour writes some 20 lines and a day some 35

_lock = threading.RLock()
_active: list["Progress"] = []  # the outermost first
_display = ExitStack()


@dataclass(eq=False)
class Progress:
    """How much of some work is done. `total` may change, as parts turn out to be done already."""

    label: str
    total: int
    done: int = 0
    started: float = field(default_factory=lambda: time.monotonic())
    on_terminal: bool = False
    _advanced: float = 0.0  # this and the next are seconds since the start
    _logged: float = 0.0

    def advance(self, count: int = 1) -> None:
        self.done += count
        self._advanced = self.elapsed if count else self._advanced
        with _lock:
            if self in _active and not self.on_terminal:
                _active[0]._log_if_due(self)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def time_left(self) -> str:
        """The time left at the mean pace so far. Work that runs late counts as a part that has just ended."""
        if not self.done:
            return ""
        pace = max(self._advanced / self.done, self.elapsed / (self.done + 1))
        return f"about {_clock(pace * self.total - self.elapsed)} left"

    def _log_if_due(self, latest: "Progress") -> None:
        due = self._logged + max(MIN_SECONDS_BETWEEN_LINES, LINE_SPACING * self._logged)
        if self.elapsed >= due and self.done < self.total:
            self._logged = self.elapsed
            inner = "" if latest is self else f" ({latest.label}: {latest.done} of {latest.total})"
            left = f", {self.time_left}" if self.done else ""
            log.info("%s: %d of %d%s%s", self.label, self.done, self.total, left, inner)


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Progress]:
    """Show work of `total` parts, which may be set later. Work inside the block gets a bar under this one."""
    work = Progress(label, total or 0)
    if not log.isEnabledFor(logging.INFO) or total in (0, 1):
        yield work
        return
    with _lock:
        work.on_terminal = _active[0].on_terminal if _active else _open_display()
        _active.append(work)
    try:
        yield work
    finally:
        with _lock:
            # An error can leave an inner generator unfinished, and its bar must not outlast this one.
            if _active[:1] == [work]:
                _active.clear()
                _display.close()
            elif work in _active:
                _active.remove(work)


@contextmanager
def poll_progress(label: str, total: int, count: Callable[[], int], seconds: float) -> Iterator[None]:
    """Show the work of other processes, by calling `count` for the parts that are done."""
    stop = threading.Event()

    def poll(work: Progress) -> None:
        while not stop.wait(seconds):
            work.advance(count() - work.done)

    with progress(label, total) as work:
        (thread := threading.Thread(target=poll, args=[work], daemon=True)).start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


def _open_display() -> bool:
    """Start to draw the bars, if there is a terminal for them."""
    piped = bool(os.environ.get(LOG_VARIABLE)) and os.isatty(TERMINAL_DESCRIPTOR)
    if not (sys.stderr.isatty() or piped) or os.environ.get("TERM") in ("dumb", "unknown"):
        return False
    from rich.console import Console
    from rich.live import Live

    terminal: IO[str] = sys.stderr
    copy = None
    if not terminal.isatty():
        terminal = os.fdopen(os.dup(TERMINAL_DESCRIPTOR), "w", errors="backslashreplace")
        _display.enter_context(terminal)
        path = Path(os.environ[LOG_VARIABLE])
        copy = _display.enter_context(path.open("a", buffering=1, errors="backslashreplace"))
    console = Console(file=terminal)
    _display.enter_context(
        Live(
            console=console,
            get_renderable=_bars,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
    )
    _display.enter_context(redirect_stderr(_AboveBars(console, copy)))
    return True


def _bars() -> "Table":
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    for width in (30, 16, 11, 18):
        table.add_column(width=width, no_wrap=True)
    for work in list(_active):
        if work.total and work.elapsed >= SECONDS_BEFORE_BAR:
            bar = ProgressBar(work.total, work.done)
            table.add_row(Text(work.label), bar, f"{work.done}/{work.total}", work.time_left)
    return table


class _AboveBars(io.StringIO):
    """Takes the place of standard error, and prints whole lines above the bars."""

    def __init__(self, console: "Console", copy: IO[str] | None) -> None:
        super().__init__()
        self._console, self._copy, self._rest = console, copy, ""
        self._writing = threading.Lock()

    def write(self, text: str) -> int:
        with self._writing:
            *lines, self._rest = (self._rest + text).split("\n")
            for line in lines:
                self._console.out(line, highlight=False)
                if self._copy:
                    print(line, file=self._copy)
        return len(text)


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(max(round(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"
