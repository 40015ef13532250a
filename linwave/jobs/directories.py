"""Directories that know what they were made from, so that a rerun makes only what is new.

A stamp holds the key of the inputs, the key of the code, and a digest of what was made. That digest goes
into the keys of later results. So an edit to the code redoes its own step, and the later steps only if
that step's output has changed.
"""

import filecmp
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any

from linwave.io.documents import read_document, write_document
from linwave.io.text import read_keyed
from linwave.jobs.checkpoints import checkpoints, helper
from linwave.jobs.code import code_key, definitions
from linwave.jobs.force import forced_run
from linwave.jobs.keys import file_identity, fingerprint
from linwave.jobs.stamps import (
    FORMAT,
    STAMP,
    Digest,
    Stamp,
    checksum,
    content_digest,
    edited_files,
    read_stamp,
    write_stamp,
)
from linwave.jobs.tasks import about_to_work
from linwave.util.atomic import blamed_on, copy_file, files_written, scratch_directory, watched_by
from linwave.util.errors import InputError
from linwave.util.locks import locked
from linwave.util.scoped import scoped

_LOCK = ".linwave-lock"

Used = dict[Path, tuple[str, ...]]  # directories, each with the `definitions` of its code
_used: ContextVar[Used | None] = ContextVar("used", default=None)


def cached(
    directory: Path,
    key: str,
    make: Callable[[Path], object],
    *,
    code: Sequence[object] = (),
    stage: str | None = None,
    passes: Callable[[], object] | None = None,
    aside: bool = False,
) -> Path:
    """Call `make(directory)`, unless it has already finished there with the same `key` and the same code.

    That is the code of `make`, and of the functions and classes in `code`. --force applies in `stage`.
    `make` returns a `Digest` for a result that it does not store.

    What was made there before is removed first, and an unfinished call resumes from its `checkpointed`
    steps. But with `aside`, `make` is given another directory, and nothing changes unless it succeeds.
    A file that somebody has edited is never replaced.

    Of two processes, one makes the directory and the other waits for it. If they are jobs that share their
    work, it helps by calling `passes`, which computes what `make` does and writes nothing.
    """
    wanted = Stamp(key, code_key(make, *code), forced_run(stage))
    if (used := _used.get()) is not None:
        used[directory] = definitions(make, *code)
    if _is_made(directory, wanted):  # with no lock, so that a finished directory may be read-only
        return directory
    about_to_work()
    attempt = fingerprint(key, wanted.code)
    with _held(directory, helper(directory, attempt, directory / _LOCK, passes)), scoped(_used, None):
        if _is_made(directory, wanted):
            return directory
        if not (directory / STAMP).exists() and any(directory.glob("[!.]*")):
            raise InputError(
                f"{directory}: holds files that linwave did not make: move them, or write elsewhere"
            )
        if aside:
            with scratch_directory(directory) as draft:
                stamp = _move_in(draft, directory, _make(draft, make, wanted))
        else:
            with _sparing(directory, _unmake(directory)), checkpoints(directory, attempt):
                stamp = _make(directory, make, wanted)
        write_stamp(directory, stamp)
    return directory


@contextmanager
def results_used() -> Iterator[Used]:
    """Yield the directories that the block itself asks `cached` for."""
    used: Used = {}
    with scoped(_used, used):
        yield used


def revisions(*directories: Path) -> list[str]:
    """Return what the keys of later results must include, to follow the content of these, edits and all."""
    found = []
    for directory in directories:
        stamp = read_stamp(directory)
        edited = [directory / name for name in edited_files(directory, stamp)]
        listed = (read_keyed(path, verbatim=True) for path in edited if path.suffix == ".scp")
        archives = [place for entries in listed for _, place in entries.values()]
        edits = [*map(file_identity, edited), *map(file_identity, archives)]
        found.append(fingerprint(stamp.content, edits) if edits else stamp.content)
    return found


def with_revisions(key: str, directory: Path) -> str:
    """Return a key that stands for a directory's content as well as for its inputs."""
    return fingerprint(key, *revisions(directory))


def remembered(path: Path, name: str, compute: Callable[[], Any]) -> Any:
    """Like `cached`, for a value that fits in a JSON file. The file's name must hold the key."""
    code, forced = code_key(compute), forced_run(None)
    stored = read_document(path, FORMAT, dict[str, Any]) if path.exists() else {}
    if name not in stored or stored.get("code") != code or forced not in ("", stored.get("forced")):
        about_to_work()
        with scoped(_used, None):
            write_document(path, FORMAT, {name: compute(), "code": code, "forced": forced})
        stored = read_document(path, FORMAT, dict[str, Any])
    return stored[name]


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


def _is_made(directory: Path, wanted: Stamp) -> bool:
    stamp = read_stamp(directory)
    return (
        (stamp.key, stamp.code) == (wanted.key, wanted.code)
        and wanted.forced in ("", stamp.forced)
        and all((directory / name).exists() for name in stamp.files)
    )


@contextmanager
def _held(directory: Path, meanwhile: Callable[[], None] | None = None) -> Iterator[None]:
    with ExitStack() as stack:
        with blamed_on(directory):
            directory.mkdir(parents=True, exist_ok=True)
            waiting = f"Waiting for another run to finish {directory}"
            stack.enter_context(locked(directory / _LOCK, waiting, meanwhile))
        yield


def _make(directory: Path, make: Callable[[Path], object], wanted: Stamp) -> Stamp:
    with files_written(directory) as written:
        made = make(directory)
    # The checkpoints are hidden, and are no part of the result.
    files = [str(file) for file in dict.fromkeys(written) if not file.parts[0].startswith(".")]
    files = [name for name in files if (directory / name).exists()]
    # Threads write into subdirectories in any order, and the stamp must not depend on it.
    files.sort(key=lambda name: (0, name) if "/" in name else (1, ""))
    content = made if isinstance(made, Digest) else content_digest(directory, files)
    checksums = {name: checksum(directory / name) for name in files}
    return replace(wanted, content=content, files=tuple(files), checksums=checksums)


def _move_in(draft: Path, directory: Path, new: Stamp) -> Stamp:
    """Put a draft's files in the place of the old ones. Edits stay if the rest has come out the same."""
    old = read_stamp(directory)
    edited = edited_files(directory, old)
    kept = tuple(name for name in edited if name in new.files and new.content == old.content)
    ours = set(old.files) - set(edited)
    changed = [name for name in new.files if name not in kept and not _same(draft / name, directory / name)]
    for name in changed:
        if name not in ours and (directory / name).exists():
            raise _would_be_lost(directory / name)
    write_stamp(directory, replace(old, key=None, edited=edited))
    _remove(directory, ours - set(new.files))
    for name in changed:
        copy_file(draft / name, directory / name)
    return replace(new, edited=kept)


def _same(new: Path, old: Path) -> bool:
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
def _sparing(directory: Path, files: Iterable[str]) -> Iterator[None]:
    """Refuse to write any of these files in the block."""
    spared = {(directory / name).resolve() for name in files}

    def check(path: Path, _: object) -> None:
        if spared and path.resolve() in spared:
            raise _would_be_lost(path)

    with watched_by(check):
        yield


def _would_be_lost(path: Path) -> InputError:
    return InputError(f"{path}: is to be made anew, but is not as linwave wrote it: move it away first")
