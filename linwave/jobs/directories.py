"""Write a task's directory, and stamp it. A file that somebody has added or edited there is never lost."""

import filecmp
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from linwave.jobs.stamps import STAMP, Stamp, edited_files, read_stamp, stamp_files, write_stamp
from linwave.util.atomic import explain_errors, files_written, scratch_directory, watch_writes
from linwave.util.errors import InputError
from linwave.util.locks import hold_lock

_LOCK = ".linwave-lock"


@contextmanager
def lock_directory(directory: Path) -> Iterator[None]:
    """Create a task's directory, and keep other processes from it. Refuse one that is somebody else's."""
    with ExitStack() as stack:
        with explain_errors(directory):
            directory.mkdir(parents=True, exist_ok=True)
            stack.enter_context(
                hold_lock(directory / _LOCK, f"Waiting for another run to finish {directory}")
            )
        if not (directory / STAMP).exists() and any(directory.glob("[!.]*")):
            cause = "holds files that linwave did not make: move them, or write elsewhere"
            raise InputError(f"{directory}: {cause}")
        yield


def make_in_place(directory: Path, stamp: Stamp, make: Callable[[Path], object]) -> None:
    """Remove what was made before, and call `make`. The result is what it writes through `atomic_write`."""
    with _refuse_to_write(directory, _unmake(directory)), files_written(directory) as written:
        made = make(directory)
    write_stamp(directory, stamp_files(stamp, directory, written, made))


def make_aside(directory: Path, stamp: Stamp, make: Callable[[Path], object]) -> None:
    """Call `make` on an empty directory, and move its files in if it succeeds."""
    with scratch_directory(directory) as draft:
        made = make(draft)
        written = [path.relative_to(draft) for path in sorted(draft.rglob("*"))]
        write_stamp(directory, _move_in(draft, directory, stamp_files(stamp, draft, written, made)))


def discard(directory: Path) -> None:
    """Remove what a task made in a directory, and the directory too if that was all."""
    if not (directory / STAMP).exists():
        return
    with lock_directory(directory):
        _unmake(directory)
        if {path.name for path in directory.iterdir()} == {STAMP, _LOCK}:
            (directory / STAMP).unlink()
    with suppress(OSError):
        directory.rmdir()


def _move_in(draft: Path, directory: Path, new: Stamp) -> Stamp:
    """Put a draft's files in the place of the old ones. Edits stay if the rest has come out the same."""
    old = read_stamp(directory)
    edited = edited_files(directory, old)
    kept = tuple(name for name in edited if name in new.files and new.content == old.content)
    ours = set(old.files) - set(edited)
    changed = [
        name for name in new.files if name not in kept and not _is_same(draft / name, directory / name)
    ]
    for name in changed:
        if name not in ours and (directory / name).exists():
            raise _would_be_lost(directory / name)
    write_stamp(directory, replace(old, key=None, edited=edited))
    _remove(directory, ours - set(new.files))
    for name in changed:
        _move(draft / name, directory / name)
    return replace(new, edited=kept)


def _move(new: Path, old: Path) -> None:
    with explain_errors(old):
        old.parent.mkdir(parents=True, exist_ok=True)
        if old.exists():
            shutil.copymode(old, new)
        shutil.move(new, old.resolve())


def _is_same(new: Path, old: Path) -> bool:
    return old.is_file() and filecmp.cmp(new, old, shallow=False)


def _unmake(directory: Path) -> tuple[str, ...]:
    """Mark a directory as unfinished, and remove our files, the last first. Return the edited, which stay."""
    old = read_stamp(directory)
    edited = edited_files(directory, old)
    checksums = {name: old.checksums[name] for name in edited if name in old.checksums}
    write_stamp(directory, Stamp(files=edited, checksums=checksums, edited=edited))
    _remove(directory, (name for name in reversed(old.files) if name not in edited))
    return edited


def _remove(directory: Path, files: Iterable[str]) -> None:
    root = directory.resolve()
    for path in (root / name for name in files):
        with suppress(OSError):
            if path.resolve() == path and path.is_relative_to(root):
                path.unlink()
                path.parent.rmdir()  # only if it is empty now, so never the stamp's


@contextmanager
def _refuse_to_write(directory: Path, files: Iterable[str]) -> Iterator[None]:
    spared = {(directory / name).resolve() for name in files}

    def check(path: Path, _: object) -> None:
        if spared and path.resolve() in spared:
            raise _would_be_lost(path)

    with watch_writes(check):
        yield


def _would_be_lost(path: Path) -> InputError:
    return InputError(f"{path}: is to be made anew, but is not as linwave wrote it: move it away first")
