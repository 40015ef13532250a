"""Keep what was built from files, such as a model or a graph, until one of those files changes."""

import hashlib
import stat
import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from threading import Lock
from typing import TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])

MAX_ENTRIES = 4  # of each function
CLOCK_SECONDS = 2  # some file systems tell the time of a change no more exactly


def cache_until_changed(
    list_files: Callable[..., Iterable[str | Path | None]],
) -> Callable[[Function], Function]:
    """Keep a function's latest results, by its positional arguments. Threads share them.

    `list_files` takes the same arguments, and gives the files that the function reads, or None for no file.
    """

    def decorate(function: Function) -> Function:
        entries: dict[Hashable, _Entry] = {}  # the one that was used longest ago is first
        lock = Lock()

        @wraps(function)
        def call(*arguments: Hashable) -> object:
            files = [Path(name) for name in list_files(*arguments) if name]
            with lock:
                entry = entries.pop(arguments, None)
                if not (entry and entry.is_current(files)):
                    entry = _Entry(list(map(_Version, files)))
                entries[arguments] = entry
                if len(entries) > MAX_ENTRIES:
                    del entries[next(iter(entries))]
            with entry.lock:  # one thread builds it, and only those that want the same wait
                if entry.result is None:
                    entry.result = function(*arguments)
                return entry.result

        return cast(Function, call)

    return decorate


class _Version:
    """What a file was when it was read."""

    def __init__(self, file: Path) -> None:
        self._status = _read_status(file)
        # A change may leave the status of a very new file as it is, so then the content counts too.
        self._digest = _read_digest(file) if _is_new(file) else None

    def is_current(self, file: Path) -> bool:
        if _read_status(file) != self._status:
            return False
        if not self._digest:
            return True
        is_new = _is_new(file)
        if _read_digest(file) != self._digest:
            return False
        if not is_new:  # from now on, the status shows any change
            self._digest = None
        return True


@dataclass(eq=False)
class _Entry:
    versions: list[_Version]
    result: object = None
    lock: Lock = field(default_factory=Lock)

    def is_current(self, files: list[Path]) -> bool:
        return len(files) == len(self.versions) and all(map(_Version.is_current, self.versions, files))


def _read_status(file: Path) -> object:
    try:
        found = file.stat()
    except (OSError, ValueError):  # the name is a built-in's, or else its reader will say what is wrong
        return None
    if not stat.S_ISREG(found.st_mode):
        return object()  # a pipe is never the same twice
    return found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def _is_new(file: Path) -> bool:
    with suppress(OSError, ValueError):
        return file.is_file() and time.time() - file.stat().st_ctime < CLOCK_SECONDS
    return False


def _read_digest(file: Path) -> bytes | None:
    with suppress(OSError), file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").digest()
    return None
