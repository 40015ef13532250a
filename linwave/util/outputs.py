"""The rule for outputs. No command replaces a file that it reads. Nor does it replace one that linwave did
not write for this output, or that has been changed since, unless the user names that very file.

`check_not_inputs` is for files that the user names, and `OutputFolder` for those that we name.
"""

import filecmp
import hashlib
import json
import os
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import Lock
from typing import IO, NamedTuple, Self

from linwave.util.atomic import atomic_directory, atomic_write, explain_errors, watch_writes
from linwave.util.errors import InputError
from linwave.util.locks import hold_lock

RECORD = ".linwave-outputs"
_COPY_SECONDS = 1  # a copy of a folder gives its files new times, in any order

Paths = Iterable[str | Path | None]


def check_not_inputs(outputs: Paths, inputs: Paths) -> None:
    """Refuse outputs that are inputs, or each other, under any name or link. None stands for no file."""
    seen, existing = set(), {}
    for path in filter(None, outputs):
        if identity := _identify(path):
            existing[identity] = path
        if identity or not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a long name)
            if os.path.realpath(path) in seen:
                raise InputError(f"{path}: is named for two outputs: give each its own file")
            seen.add(os.path.realpath(path))
    for path in filter(None, inputs if existing else ()):
        if (identity := _identify(path)) in existing:
            raise _input_error(existing[identity])


def is_unchanged_since(path: Path, last: Path) -> bool:
    """Tell whether a file is no newer than the `last` that a run wrote. It is for older releases."""
    return last.is_file() and path.stat().st_mtime <= last.stat().st_mtime + _COPY_SECONDS


class _RecordLine(NamedTuple):
    """A line of the record. `source` is relative to the folder, so that the two can be moved together."""

    command: str
    source: str
    digest: str


class OutputFolder:
    """A directory in which `command` names the files. A hidden record there says which it has written.

    `claim` files before the work. Inside a `with` block, `atomic_write` checks and records each claimed
    file, and any other that goes directly into the directory. `is_older_output` recognises the files of
    releases that kept no record.
    """

    def __init__(
        self,
        directory: str | Path,
        command: str,
        inputs: Paths = (),
        is_older_output: Callable[[Path], bool] = lambda path: False,
    ) -> None:
        self.directory, self._command, self._is_older_output = Path(directory), command, is_older_output
        self._inputs = set(map(_identify, filter(None, inputs))) if os.path.isdir(directory) else set()  # noqa: PTH112
        self._entries = self._read_record()
        self._unsaved: dict[str, _RecordLine] = {}  # older outputs, until something is written
        self._sources: dict[str, str] = {}
        self._checked: dict[str, tuple[int, ...]] = {}
        self._written: set[str] = set()
        self._lock, self._stack = Lock(), ExitStack()

    def __enter__(self) -> Self:
        self._stack.enter_context(watch_writes(self._before_replacing))
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()
        if self._written and exception[0] is None:
            with explain_errors(self.directory), hold_lock(self.directory / f"{RECORD}.lock"):
                entries = self._read_record()
                for name in self._written & entries.keys():
                    del entries[name][:-1]
                _write_record(self.directory, entries)

    def claim(self, *names: str | Path, source: str | Path | None = None) -> None:
        """Refuse unless these files, named from the directory, may be written.

        With a `source`, the file or directory that they are made from, those made from another are kept.
        """
        relative = source and os.path.relpath(os.path.realpath(source), os.path.realpath(self.directory))
        for name in map(str, names):
            self._sources[name] = str(relative or "")
            self._check(name)

    def adopt(self, *names: str) -> None:
        """Take these files for older outputs. They are recorded with the first file that is written."""
        for name in names:
            self._unsaved[name] = _RecordLine(self._command, "", _digest_file(self.directory / name))

    def is_left_over(self, name: str) -> bool:
        """Tell whether a file of an earlier run is still there, corrected or not."""
        return name in self._entries and name not in self._written and bool(_identify(self.directory / name))

    def is_ours(self, name: str | Path) -> bool:
        """Tell whether a file is there as this command wrote it."""
        return self._find_entry(str(name)) is not None

    @contextmanager
    def replaced_whole(self) -> Iterator[Path]:
        """Like `atomic_directory`, but the user's files, and any inputs, are carried over."""
        with atomic_directory(self.directory) as draft:
            yield draft
            with explain_errors(self.directory):
                entries = {}
                for name in filter(lambda name: (draft / name).is_file(), _list_files(draft)):
                    self._check(name)
                    source = self._sources.get(name, "")
                    entries[name] = [_RecordLine(self._command, source, _digest_file(draft / name))]
                for name in _list_files(self.directory):
                    is_input = _identify(self.directory / name) in self._inputs
                    if name not in entries and (is_input or not self.is_ours(name)):
                        _carry_over(self.directory / name, draft / name)
                        entries[name] = self._entries.get(name, [])
                _write_record(draft, entries)
        self._entries, self._unsaved = self._read_record(), {}

    def _check(self, name: str) -> None:
        path = self.directory / name
        with explain_errors(path):
            if path.is_dir():
                raise InputError(f"{path}: is a directory, where a file is to be written: write elsewhere")
            if not (identity := _identify(path)):
                return
            if identity in self._inputs:
                raise _input_error(path)
            version = (*identity, path.stat().st_size, path.stat().st_mtime_ns)
            if self._checked.get(name) == version:
                return
            if not (entry := self._find_entry(name)):
                self._entries = self._read_record()  # another run may have just written it
                entry = self._find_entry(name)
            if cause := self._find_objection(name, entry):
                raise InputError(f"{path}: {cause}, and would be lost: move it away, or write elsewhere")
            self._checked[name] = version

    def _find_objection(self, name: str, entry: _RecordLine | None) -> str:
        if entry is None:
            ours = any(each.command == self._command for each in self._entries.get(name, ()))
            if ours:
                return "has been changed since linwave wrote it"
            return f"was not written by linwave {self._command}"
        if entry.source and (source := self._sources.get(name)):
            old, new = (Path(os.path.normpath(self.directory.resolve() / s)) for s in (entry.source, source))
            if old.exists() and new.exists() and not (old.samefile(new) or filecmp.cmp(old, new, False)):
                return f"was made from {old}"
        return ""

    def _find_entry(self, name: str) -> _RecordLine | None:
        path = self.directory / name
        if not _identify(path):
            return None
        if name in self._entries:
            digest = _digest_file(path)
            entries = reversed(self._entries[name])
            return next((e for e in entries if (e.command, e.digest) == (self._command, digest)), None)
        if name not in self._unsaved and self._is_older_output(path):
            self.adopt(name)
        return self._unsaved.get(name)

    def _before_replacing(self, path: Path, content: IO[bytes] | None) -> None:
        name = os.path.relpath(path, self.directory)
        if name not in self._sources and (os.sep in name or name.startswith(".")):
            return
        with self._lock:
            self._check(name)
        if content:
            entry = _RecordLine(self._command, self._sources.get(name, ""), _digest(content))
            # The line goes first, and the old one stays for now, so that a kill leaves no file unrecorded.
            with self._lock, hold_lock(self.directory / f"{RECORD}.lock"):
                lines = [*self._unsaved.items(), (name, entry)]
                with (self.directory / RECORD).open("a", encoding="ascii") as record:
                    record.write("".join(f"\n{json.dumps([file, *each])}" for file, each in lines))
                for file, each in lines:
                    self._entries.setdefault(file, []).append(each)
                self._unsaved.clear()
                self._written.add(name)

    def _read_record(self) -> dict[str, list[_RecordLine]]:
        """Return each file's lines of the record, but for any that a kill or a full disk cut short."""
        entries = defaultdict(list)
        with suppress(OSError), (self.directory / RECORD).open("rb") as record:
            for line in record:
                with suppress(ValueError, TypeError):
                    name, *fields = map(str, json.loads(line))
                    entry = _RecordLine(*fields)
                    entries[name].append(entry)
        return dict(entries)


def _write_record(directory: Path, entries: dict[str, list[_RecordLine]]) -> None:
    with atomic_write(directory / RECORD) as record:
        for name in sorted(entries):
            record.writelines(f"{json.dumps([name, *entry])}\n" for entry in entries[name])


def _input_error(path: str | Path) -> InputError:
    return InputError(f"{path}: is an input, and would be lost: write elsewhere")


def _identify(path: str | Path) -> tuple[int, int] | None:
    """Return what all the names of one file share. A device or a pipe, which holds nothing, has None."""
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            status = Path(path).stat()
            return status.st_dev, status.st_ino
    return None


def _digest_file(path: Path) -> str:
    with path.open("rb") as file:
        return _digest(file)


def _digest(file: IO[bytes]) -> str:
    return hashlib.file_digest(file, "sha256").hexdigest()[:16]  # type: ignore[call-overload]


def _list_files(directory: Path) -> list[str]:
    """List the files at any depth, but for the record. Links and empty directories count as files."""
    paths = (p for p in directory.rglob("*") if p.is_symlink() or not (p.is_dir() and any(p.iterdir())))
    return [str(path.relative_to(directory)) for path in paths if path != directory / RECORD]


def _carry_over(old: Path, new: Path) -> None:
    new.parent.mkdir(parents=True, exist_ok=True)
    if old.is_dir() and not old.is_symlink():
        new.mkdir(exist_ok=True)
        return
    try:
        os.link(old, new, follow_symlinks=False)
    except OSError:  # some file systems have no hard links
        shutil.copy2(old, new, follow_symlinks=False)
