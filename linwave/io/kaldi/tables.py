"""Kaldi tables: archives (ark), and the scripts (scp) that index them.

Keys keep their bytes: two spellings of one word are two keys to Kaldi.
"""

import codecs
import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from io import BufferedIOBase, BytesIO
from pathlib import Path
from typing import TypeVar, cast

import numpy as np

from linwave.io.kaldi.matrices import Damaged, encode_in_blocks, read_matrix
from linwave.io.kaldi.pipes import check_listed, run_command
from linwave.io.kaldi.specifiers import (
    Rspecifier,
    Wspecifier,
    open_output,
    parse_rspecifier,
    parse_wspecifier,
)
from linwave.io.kaldi.vectors import encode_number, read_integers
from linwave.io.text import encode_exactly, locate, read_keyed_exactly, split_exactly, unreadable
from linwave.util.errors import InputError
from linwave.util.long_arrays import Rows, is_finite
from linwave.util.outputs import check_not_inputs

Value = TypeVar("Value")
Reader = Callable[[BufferedIOBase], np.ndarray]

log = logging.getLogger(__name__)

_LOCATION = re.compile(
    r"(?P<file>[^\0]+?)(:(?P<offset>\d{1,18}))?"
    r"(\[(?P<rows>\d{1,18}:\d{1,18}|:)(,(?P<columns>\d{1,18}:\d{1,18}|:))?\])?"
)
_MAX_KEY_BYTES = 4096


def read_table(rspecifier: str, *, outputs: Sequence[str] = ()) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each key and its matrix, shape (rows, columns), in file order and one at a time.

    A table that lies in any of the files `outputs`, which the caller is to replace, is refused.
    """
    source = parse_rspecifier(rspecifier)
    check_not_inputs(outputs, source.files)
    if source.kind == "scp":
        return _read_scp(source, Archive.__getitem__, outputs)
    return read_ark(source, read_matrix, "matrix")


def read_integer_table(rspecifier: str) -> Iterator[tuple[str, np.ndarray]]:
    """Like `read_table`, for vectors of integers, such as alignments."""
    source = parse_rspecifier(rspecifier)
    if source.kind == "scp":
        return _read_scp(source, Archive.integers)
    return read_ark(source, read_integers, "vector")


def read_ark(
    source: Rspecifier, read: Callable[[BufferedIOBase], Value], what: str
) -> Iterator[tuple[str, Value]]:
    """Yield each key, and the value that `read` takes from the bytes after it. `what` names a value."""
    key, opened = None, False
    try:
        with source.open() as file:
            opened = True
            try:
                while found := _read_key(file, source.name, key):
                    key, ends_line = found
                    yield key, read(BytesIO(b"\n") if ends_line and read is read_integers else file)
            except Damaged as error:
                raise InputError(_describe_damage(source.name, what, str(key), error)) from None
    except InputError as error:
        if not (source.permissive and opened):
            raise
        log.warning("%s", error)


def read_single_matrix(rxfilename: str, *, outputs: Sequence[str] = ()) -> np.ndarray:
    """Read a matrix that has no key, from "-" or from any place that an scp file may list."""
    if (match := _LOCATION.fullmatch(rxfilename or "-")) is None:
        raise InputError(f"{rxfilename!r} does not name a file")
    source = Rspecifier("ark", match["file"] + (f":{match['offset']}" if match["offset"] else ""))
    check_not_inputs(outputs, source.files)
    with source.open() as file:
        try:
            return cut_ranges(read_matrix(file), _parse_ranges(match), rxfilename)
        except Damaged as error:
            remedy = "if this is a table, write ark:FILE"
            raise InputError(f"{source.name}: the matrix {error}: {remedy}") from None


def write_single_matrix(target: Wspecifier, matrix: np.ndarray, *, compress: int = 0) -> None:
    data = _encode(target, "the matrix", matrix, compress)
    with open_output(target.ark) as file:
        file.writelines(data)
        file.flush()


def write_table(wspecifier: str, items: Iterable[tuple[str, Rows]], *, compress: int = 0) -> int:
    """Write matrices and return their number. Files appear whole or not at all, also if `items` raises."""
    target, count = parse_wspecifier(wspecifier), 0
    with table_writer(target) as write:
        for key, matrix in items:
            write(key, _encode(target, f'"{key}"', matrix, compress))
            count += 1
    return count


def require_entries(items: Iterable[Value], source: str | Path) -> Iterator[Value]:
    """Yield the items. As in Kaldi, having none is an error: an earlier program has likely failed."""
    empty = True
    for item in items:
        empty = False
        yield item
    if empty:
        raise InputError(f"{source}: has no entry that can be used: check the command that wrote it")


@contextmanager
def number_writer(wspecifier: str | None) -> Iterator[Callable[[str, float], None]]:
    """Yield a function that takes a key and a number. With no `wspecifier`, it writes nothing."""
    if not wspecifier:
        yield lambda key, number: None
        return
    target = parse_wspecifier(wspecifier)
    with table_writer(target) as write:
        yield lambda key, number: write(key, encode_number(number, text=target.text))


def list_table_files(*wspecifiers: str | None) -> list[str]:
    """Return the files that writing these tables would replace."""
    return [file for each in wspecifiers if each for file in parse_wspecifier(each).files]


@contextmanager
def table_writer(target: Wspecifier) -> Iterator[Callable[[str, bytes | Iterable[bytes]], None]]:
    """Yield a function that takes a key and its encoded value, whole or in blocks."""
    keys: set[str] = set()
    position = 0

    def write(key: str, value: bytes | Iterable[bytes]) -> None:
        nonlocal position
        if split_exactly(key) != [key] or key in keys:
            raise InputError(f'{target.ark}: cannot write "{key}": keys are distinct and have no spaces')
        keys.add(key)
        position += ark.write(encode_exactly(f"{key} "))
        if scp:
            scp.write(encode_exactly(f"{key} {target.ark}:{position}\n"))
        position += sum(map(ark.write, [value] if isinstance(value, bytes) else value))

    with ExitStack() as stack:
        # Opened first, so renamed last: a script never points into an archive that is not there yet.
        scp = stack.enter_context(open_output(target.scp)) if target.scp else None
        ark = stack.enter_context(open_output(target.ark))
        yield write
        ark.flush()


class Archive(Mapping[str, np.ndarray]):
    """The matrices that an scp file lists, each read from disk when it is asked for.

    Each look-up opens the file for itself and returns a new array, so threads share nothing that changes.
    """

    def __init__(self, scp_path: str | Path) -> None:
        self.path = Path(scp_path)
        self._entries: dict[str, _TableEntry] = {}
        files: dict[str, str] = {}
        for key, (line, location) in read_keyed_exactly(self.path).items():
            match = _LOCATION.fullmatch(location)
            if match is None:
                raise InputError.at(self.path, line, 'expected "<key> <archive>:<offset>"')
            if match["file"] not in files:
                files[match["file"]] = locate(match["file"], self.path)
            ranges = _parse_ranges(match)
            self._entries[key] = _TableEntry(line, files[match["file"]], int(match["offset"] or 0), ranges)

    def __getitem__(self, key: str) -> np.ndarray:
        entry = self._entries[key]
        matrix = self._read(key, read_matrix, "matrix")
        try:
            return cut_ranges(matrix, entry.ranges, key)
        except InputError as error:
            raise InputError.at(self.path, entry.line, str(error)) from None

    @property
    def files(self) -> Iterator[Path]:
        """The archives, and the files that any commands name."""
        for file in {entry.file for entry in self._entries.values()}:
            yield from Rspecifier("ark", file).files

    def integers(self, key: str) -> np.ndarray:
        """Look up a vector of integers, where the archives hold those."""
        return self._read(key, read_integers, "vector")

    def _read(self, key: str, read: Reader, what: str) -> np.ndarray:
        entry = self._entries[key]
        piped = entry.file.endswith("|")
        command = entry.file[:-1].strip()
        try:
            if piped:
                check_listed(command, self.path)
            with run_command(command) if piped else Path(entry.file).open("rb") as file:
                file.seek(entry.offset)
                return read(cast(BufferedIOBase, file))
        except OSError as error:
            raise InputError.at(self.path, entry.line, f'"{key}": {unreadable(entry.file, error)}') from None
        except InputError as error:
            raise InputError.at(self.path, entry.line, f'"{key}": {error}') from None
        except Damaged as error:
            cause = _describe_damage(entry.file, what, key, error)
            raise InputError.at(self.path, entry.line, cause) from None

    def __contains__(self, key: object) -> bool:
        return key in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


@dataclass(frozen=True, slots=True)
class _TableEntry:
    line: int
    file: str  # or a command, followed by "|"
    offset: int
    ranges: tuple[slice, ...]


def split_ranges(location: str) -> tuple[str, tuple[slice, ...]]:
    """Split an entry of an scp file into its place, and the rows and columns to take from there."""
    if not (match := _LOCATION.fullmatch(location)):
        return location, (slice(None), slice(None))
    return location[: match.end("offset" if match["offset"] else "file")], _parse_ranges(match)


def _parse_ranges(location: re.Match[str]) -> tuple[slice, ...]:
    """Return a location's rows and columns. Kaldi's "first:last" includes both ends."""
    ends = ((location[axis] or ":").split(":") for axis in ("rows", "columns"))
    return tuple(slice(int(first), int(last) + 1) if last else slice(None) for first, last in ends)


def cut_ranges(matrix: np.ndarray, ranges: tuple[slice, ...], name: str) -> np.ndarray:
    # Kaldi lets a range of rows overrun by up to three, as times rounded to frames do.
    for part, size, slack in zip(ranges, matrix.shape, (3, 0), strict=True):
        if part.stop is not None and not (part.start < min(part.stop, size) and part.stop <= size + slack):
            raise InputError(f'the range does not fit the matrix of "{name}", whose shape is {matrix.shape}')
    return np.ascontiguousarray(matrix[ranges])


def _encode(target: Wspecifier, name: str, matrix: Rows, compress: int) -> Iterator[bytes]:
    if compress and target.text:
        raise InputError(f"{target.ark}: text cannot be compressed: write binary, or leave out --compress")
    if compress and not is_finite(matrix):
        raise InputError(f"{target.ark}: cannot compress {name}, which has NaN or infinite values")
    return encode_in_blocks(matrix, text=target.text, compress=compress)


def _read_scp(
    source: Rspecifier, look_up: Callable[[Archive, str], np.ndarray], outputs: Sequence[str] = ()
) -> Iterator[tuple[str, np.ndarray]]:
    with source.listing() as path:
        archive = Archive(path)
        check_not_inputs(outputs, archive.files)
        for key in archive:
            try:
                yield key, look_up(archive, key)
            except InputError as error:
                if not source.permissive:
                    raise
                log.warning("%s", error)


def _read_key(file: BufferedIOBase, name: str, previous: str | None) -> tuple[str, bool] | None:
    """Read the next key and the space after it, and tell if that ends the line. None ends the archive."""
    word = b""
    while (byte := file.read(1)) and len(word) <= _MAX_KEY_BYTES:
        if not byte.isspace():
            word = (word + byte).removeprefix(codecs.BOM_UTF8)
        elif word:
            break
    if not word:
        return None
    if len(word) <= _MAX_KEY_BYTES and not re.search(b"[\x00-\x1f\xff]", word):
        return word.decode(errors="surrogateescape"), byte == b"\n"
    if previous is None:
        raise InputError(f"{name}: is not a Kaldi archive: it starts with no key")
    raise InputError(f'{name}: is corrupt after the entry of "{previous}": write or copy the archive again')


def _describe_damage(name: str, what: str, key: str, error: Damaged) -> str:
    return f'{name}: the {what} of "{key}" {error}: write or copy the archive again'
