"""Outputs that appear whole or not at all: written under another name, then renamed.

A draft is locked for as long as its process lives. One that is not was left by a killed process, and
the next to write beside it clears it away. On some clusters a lock shows only on its own machine, so
another machine's draft must also have lain untouched for a week.
"""

import ctypes
import errno
import os
import re
import secrets
import shutil
import stat
import tempfile
import threading
import time
import weakref
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from linwave.util.errors import InputError
from linwave.util.locks import hold_lock, take_over

# A file is drafted in its lock. A directory is drafted in another beside the lock, named with ".d" added.
_DRAFT = re.compile(r"\.linwave-(?P<machine>[0-9a-f]{8})-[0-9a-f]{16}\.tmp")
_MACHINE = f"{zlib.crc32(os.fsencode(os.uname().nodename)):08x}"
_WEEK = 7 * 24 * 3600
# Any other error inside the caller's block may be about some other file.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SCRATCH = "a temporary file (set TMPDIR to move it)"
# A directory of more files is cleared only once by a process, or filling it would take quadratic time.
_MANY_FILES = 100
_cleared: set[Path] = set()
_drafts: set[Path] = set()  # this process's

# Is told a path before a file is drafted for it, and again, with the content, before that takes its place.
Watcher = Callable[[Path, IO[bytes] | None], None]
_watchers: list[Watcher] = []


@contextmanager
def atomic_write(path: str | Path, mode: str = "w") -> Iterator[IO[Any]]:
    """Open a file ("w" for UTF-8 text, or "wb") that takes the place of `path` if the block succeeds.

    It keeps the old file's mode.
    """
    encoding, newline = (None, None) if "b" in mode else ("utf-8", "\n")
    with ExitStack() as stack:
        with explain_errors(path):
            # A rename would destroy a device or a named pipe, such as /dev/null.
            direct = Path(path).exists() and not Path(path).is_file()
            target = Path(path) if direct else Path(os.path.realpath(path))
            for watcher in [] if direct else _watchers.copy():
                watcher(Path(path), None)
            draft, lock = (target, None) if direct else stack.enter_context(_open_draft(target.parent))
            if not direct:
                _keep_mode(target, draft, also=stat.S_IRUSR | stat.S_IWUSR)
            # On a Windows share, a locked file can be written only through the descriptor that locked it.
            opener = None if lock is None else lambda *_: os.dup(lock)
            file = open(draft, mode, encoding=encoding, newline=newline, opener=opener)  # noqa: SIM115
        try:
            with explain_errors(path, only=_NO_ROOM), file:
                yield file
        except UnicodeEncodeError as error:
            cause = f"{error.object[:200]!a} holds a name that is not UTF-8: rename that file or directory"
            raise InputError(f"{path}: cannot be written: {cause}") from None
        if lock is not None:
            with explain_errors(path), open(lock, "rb", closefd=False) as content:
                for watcher in _watchers.copy():
                    content.seek(0)
                    watcher(Path(path), content)
                _keep_mode(target, draft)
                draft.replace(target)


@contextmanager
def atomic_directory(path: str | Path) -> Iterator[Path]:
    """Yield an empty directory that takes the place of `path` if the block succeeds.

    It and its files keep the old ones' modes. Whatever `path` held is deleted, so the caller must first
    check that it may be, as `OutputFolder.replaced_whole` does.
    """
    target = Path(os.path.realpath(path))
    with explain_errors(path):
        if target.is_file():
            raise InputError(f"{path}: is a file, where a directory is to be written: choose another name")
    with scratch_directory(path) as scratch:
        draft, old = scratch / "new", scratch / "old"
        with explain_errors(path):
            draft.mkdir()
            _keep_mode(target, draft, also=stat.S_IRWXU)
        yield draft
        with explain_errors(path):
            for new in draft.rglob("*"):
                _keep_mode(target / new.relative_to(draft), new)
            _keep_mode(target, draft)
            try:
                draft.rename(target)
            except OSError as error:
                if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                    raise
                _exchange(draft, target, old)


@contextmanager
def scratch_directory(beside: str | Path) -> Iterator[Path]:
    """Yield a hidden directory, on the disk where the output `beside` is to go, and then remove it."""
    with ExitStack() as stack:
        with explain_errors(beside):
            lock, _ = stack.enter_context(_open_draft(Path(os.path.realpath(beside)).parent))
            directory = Path(f"{lock}.d")
            stack.callback(shutil.rmtree, directory, ignore_errors=True)
            directory.mkdir()
        with explain_errors(beside, only=_NO_ROOM):
            yield directory


@contextmanager
def scratch_file() -> Iterator[IO[bytes]]:
    """Open a nameless file, which goes with its process. It stays in memory while it is small."""
    with explain_errors(_SCRATCH, only=_NO_ROOM), tempfile.SpooledTemporaryFile(1 << 22) as file:
        yield file


class SpoolFile:
    """A nameless file to which threads append. It lasts as long as anything refers to it."""

    def __init__(self) -> None:
        self.file, self._lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self.file.close)

    def append(self, blocks: Iterable[bytes]) -> tuple[int, int]:
        """Write the blocks, and return their offset and their size."""
        with self._lock, explain_errors(_SCRATCH, only=_NO_ROOM):
            offset = self.file.tell()
            self.file.writelines(blocks)
            self.file.flush()
            return offset, self.file.tell() - offset


@contextmanager
def files_written(directory: Path) -> Iterator[list[Path]]:
    """Yield a list of the files, relative to `directory`, that `atomic_write` puts under it in the block."""
    root, written = directory.resolve(), []

    def note(path: Path, content: IO[bytes] | None) -> None:
        if content and (target := path.resolve()).is_relative_to(root):
            written.append(target.relative_to(root))

    with watch_writes(note):
        yield written


@contextmanager
def watch_writes(watcher: Watcher) -> Iterator[None]:
    """Show `watcher` each file of `atomic_write` in the block, from any thread. It may refuse the file."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


@contextmanager
def explain_errors(path: str | Path, only: tuple[int, ...] = ()) -> Iterator[None]:
    """Turn the system's errors, or `only` some, into the message that `path` cannot be written."""
    try:
        yield
    except OSError as error:
        if only and error.errno not in only:
            raise
        in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
        cause = "one of its parents is a file" if in_the_way else error.strerror
        remedy = ": make room, and run the same command again" if error.errno in _NO_ROOM else ""
        raise InputError(f"{path}: cannot be written: {cause}{remedy}") from None


@contextmanager
def _open_draft(directory: Path) -> Iterator[tuple[Path, int]]:
    """Yield a new, locked file in the target's own directory, since a rename cannot cross file systems."""
    directory.mkdir(parents=True, exist_ok=True)
    _clear_drafts(directory)
    path = directory / f".linwave-{_MACHINE}-{secrets.token_hex(8)}.tmp"
    with hold_lock(path) as descriptor:
        _drafts.add(path)
        try:
            yield path, descriptor
        finally:
            _drafts.remove(path)


def remove_drafts() -> None:
    """Remove this process's drafts, for an exit that cannot leave their blocks."""
    for path in _drafts.copy():
        shutil.rmtree(f"{path}.d", ignore_errors=True)
        with suppress(OSError):
            path.unlink()


def _keep_mode(old: Path, new: Path, also: int = 0) -> None:
    """Give `new` the group and the mode of `old`, where that exists and the file system allows."""
    if old.exists() and not new.is_symlink():
        status = old.stat()
        with suppress(OSError):
            os.chown(new, -1, status.st_gid)
        with suppress(OSError):
            new.chmod(stat.S_IMODE(status.st_mode) | also)


def _clear_drafts(directory: Path) -> None:
    names = []
    if directory not in _cleared:
        with suppress(OSError):
            names = [path.name for path in directory.iterdir()]
    if len(names) > _MANY_FILES:
        _cleared.add(directory)
    for draft in filter(None, map(_DRAFT.fullmatch, names)):
        path = directory / draft[0]
        with suppress(OSError):
            if draft["machine"] == _MACHINE or time.time() - path.stat().st_mtime > _WEEK:
                with take_over(path):
                    shutil.rmtree(f"{path}.d", ignore_errors=True)


def _exchange(new: Path, target: Path, old: Path) -> None:
    """Put one directory in another's place: in one step where Linux can, and else by way of `old`."""
    here, swap = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    if rename and rename(here, bytes(new), here, bytes(target), swap) == 0:
        return
    target.rename(old)
    try:
        new.rename(target)
    except BaseException:
        old.rename(target)
        raise


def copy_file(source: Path, target: Path) -> None:
    with source.open("rb") as original, atomic_write(target, "wb") as copy:
        shutil.copyfileobj(original, copy)
