"""Directories that know what they were made from, so that a rerun makes only what is new."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from linwave import __version__
from linwave.cache.checkpoints import checkpoints
from linwave.cache.keys import fingerprint
from linwave.cluster.tasks import about_to_work
from linwave.io.documents import read_document, write_document
from linwave.util.atomic import blamed_on, files_written
from linwave.util.errors import InputError
from linwave.util.locks import locked

log = logging.getLogger(__name__)

FORMAT = 1
STAMP = "stamp.json"
_LOCK = ".linwave-lock"


def cached(directory: Path, key: str, make: Callable[[Path], object]) -> Path:
    """Call `make(directory)`, unless it has already finished there with the same `key`.

    What an earlier key made is removed first. An unfinished call resumes from its `checkpointed` steps.
    Of two processes, one makes the directory and the other waits for it.
    """
    if _is_made(directory, key):  # with no lock, so that a finished directory may be read-only
        return directory
    about_to_work()
    with _held(directory):
        if _is_made(directory, key):
            return directory
        if not (directory / STAMP).exists() and any(directory.glob("[!.]*")):
            cause = "holds files that linwave did not make: move them, or write elsewhere"
            raise InputError(f"{directory}: {cause}")
        _unmake(directory)
        with files_written(directory) as written, checkpoints(directory, fingerprint(key, __version__)):
            make(directory)
        files = [str(file) for file in dict.fromkeys(written) if (directory / file).exists()]
        # Threads write into subdirectories in any order, and the stamp must not depend on it.
        files.sort(key=lambda file: (0, file) if "/" in file else (1, ""))
        write_document(directory / STAMP, FORMAT, {"linwave": __version__, "key": key, "files": files})
    return directory


def discard(directory: Path) -> None:
    """Remove what `cached` made in a directory, and the directory too if that was all."""
    if not (directory / STAMP).exists():
        return
    with _held(directory):
        _unmake(directory)
        if {path.name for path in directory.iterdir()} == {STAMP, _LOCK}:
            (directory / STAMP).unlink()
    with suppress(OSError):
        directory.rmdir()


@contextmanager
def _held(directory: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with blamed_on(directory):
            directory.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(directory / _LOCK, f"Waiting for another run to finish {directory}"))
        yield


def _is_made(directory: Path, key: str) -> bool:
    stamp = _read_stamp(directory)
    made = stamp.get("key") == key and all((directory / file).exists() for file in stamp.get("files", ()))
    if made and stamp.get("linwave", __version__) != __version__:
        _warn_of_release(str(stamp["linwave"]))
    return made


@cache
def _warn_of_release(release: str) -> None:
    log.warning(
        "Building on what linwave %s made, though this is %s: a new --work has it all made again",
        *(release, __version__),
    )


def _read_stamp(directory: Path) -> dict[str, Any]:
    """A machine that loses power may leave the stamp empty."""
    stamp = directory / STAMP
    return read_document(stamp, FORMAT) if stamp.is_file() and stamp.stat().st_size else {}


def _unmake(directory: Path) -> None:
    """Mark a directory as unfinished, and remove our files, the last first. One edited since is not ours."""
    files = _read_stamp(directory).get("files", ())
    finished = (directory / STAMP).stat().st_mtime_ns if files else 0
    write_document(directory / STAMP, FORMAT, {"key": None})
    root = directory.resolve()
    for path in (root / file for file in reversed(files)):
        with suppress(OSError):
            if path.resolve() == path and path.is_relative_to(root) and path.stat().st_mtime_ns <= finished:
                path.unlink()
                path.parent.rmdir()  # only if it is empty now, so never the stamp's
