"""Kaldi's names for tables, such as "ark,t:-" or "ark:gunzip -c ali.gz |", and the streams behind them."""

import codecs
import gzip
import io
import re
import subprocess
import sys
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

from linwave.io.kaldi.pipes import check_allowed, find_command_files
from linwave.io.text import split_offset, unreadable
from linwave.util import limits
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError

# All but "t" and "b" in writing, and "p" and "np" in reading, change nothing here.
_READ_HINTS = {"b", "t", "o", "no", "s", "ns", "cs", "ncs", "p", "np", "bg"}
_WRITE_HINTS = {"b", "t", "f", "nf", "p"}
_SIGPIPE = (141, -13)


@dataclass(frozen=True)
class Rspecifier:
    """Where a table is read from.

    `kind` is "ark" or "scp", and `source` is a file, "<file>:<offset>", "-" or "<command> |".
    """

    kind: str
    source: str
    permissive: bool = False  # what cannot be read is left out, with a warning

    @property
    def name(self) -> str:
        """What messages call the table."""
        if _is_command(self.source):
            return f'the output of "{self.source.strip()}"'
        return "standard input" if self.source == "-" else self.source

    @property
    def files(self) -> list[Path]:
        """What is read, short of the files that an scp file lists."""
        if _is_command(self.source):
            return find_command_files(self.source)
        return [Path("/dev/stdin" if self.source == "-" else split_offset(self.source)[0])]

    @contextmanager
    def open(self) -> Iterator[io.BufferedIOBase]:
        """Open the bytes, less any gzip, and in UTF-8 if they are UTF-16 text."""
        try:
            with ExitStack() as stack:
                file: Any = (
                    sys.stdin.buffer if self.source == "-" else stack.enter_context(self._open_bytes())
                )
                file = file if hasattr(file, "peek") else io.BufferedReader(file)
                if file.peek(2).startswith(b"\x1f\x8b"):
                    file = gzip.GzipFile(fileobj=file)
                if file.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                    data = file.read(limits.TEXT_BYTES + 1)
                    limits.check_limit(self.name, len(data), limits.TEXT_BYTES, "bytes", "save it as UTF-8")
                    file = io.BytesIO(data.decode("utf-16", "replace").encode())
                yield file
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError(f"{self.name}: the gzip data is truncated or corrupt: copy it again") from None
        except OSError as error:
            raise unreadable(self.name, error) from None

    @contextmanager
    def listing(self) -> Iterator[Path]:
        """Yield a path from which an scp file can be read, once."""
        if not _is_command(self.source):
            yield Path("/dev/stdin" if self.source == "-" else self.source)
            return
        with self._open_bytes() as output:
            path = f"/dev/fd/{output.fileno()}"
            try:
                yield Path(path)
            except InputError as error:
                raise InputError(str(error).replace(path, self.name)) from None

    def _open_bytes(self) -> AbstractContextManager[IO[bytes]]:
        if _is_command(self.source):
            return _open_pipe(self.source.strip()[:-1].strip(), writing=False)
        return self._open_file()

    @contextmanager
    def _open_file(self) -> Iterator[IO[bytes]]:
        path, offset = split_offset(self.source)
        with Path(path).open("rb") as file:
            if offset:
                file.seek(offset)
            yield file


@dataclass(frozen=True)
class Wspecifier:
    """Where a table or a single matrix is written. Each place is a file, "-" or "| <command>"."""

    ark: str
    scp: str | None
    text: bool

    @property
    def files(self) -> list[str]:
        return [place for place in (self.ark, self.scp) if place and place != "-" and not _is_sink(place)]


def parse_rspecifier(rspecifier: str) -> Rspecifier:
    """Parse "ark:FILE" or "scp:FILE", with any of Kaldi's hints, as in "ark,s,cs:-". No name means "-"."""
    options, name = _split(rspecifier)
    kinds = [option for option in options if option not in _READ_HINTS]
    if kinds not in (["ark"], ["scp"]) or name.isspace() or _is_sink(name):
        raise InputError(
            f'"{rspecifier}" does not name a table to read: write ark:FILE, scp:FILE or "ark:COMMAND |"'
        )
    return Rspecifier(kinds[0], name or "-", _is_set(options, "p", "np"))


def parse_wspecifier(wspecifier: str) -> Wspecifier:
    """Parse "ark:FILE", "ark,t:FILE" or "ark,scp:ARK,SCP". No name means "-"."""
    options, name = _split(wspecifier)
    kinds, text = [option for option in options if option not in _WRITE_HINTS], _is_set(options, "t", "b")
    if kinds == ["ark"] and _is_writable(name):
        return Wspecifier(name or "-", None, text)
    # The names may hold commas themselves. Most often both lie in one directory, and so hold as many.
    parts = name.split(",")
    if kinds == ["ark", "scp"] and len(parts) % 2 == 0:
        ark, scp = ",".join(parts[: len(parts) // 2]) or "-", ",".join(parts[len(parts) // 2 :]) or "-"
        is_file = ark != "-" and not _is_sink(ark) and Path(ark).resolve() != Path(scp).resolve()
        if is_file and _is_writable(ark) and _is_writable(scp):
            return Wspecifier(ark, scp, text)
    raise InputError(
        f'"{wspecifier}" does not name a table to write: '
        'write ark:FILE, ark,t:FILE, "ark:| COMMAND", or ark,scp:ARK,SCP with two different files'
    )


def parse_wxfilename(name: str, *, text: bool) -> Wspecifier:
    """Parse the place for a single matrix: a file, "-" or "| <command>". No name means "-"."""
    if is_specifier(name) or not _is_writable(name):
        raise InputError(f'"{name}" does not name a place for one matrix: write FILE, - or "| COMMAND"')
    return Wspecifier(name or "-", None, text)


def is_specifier(text: str) -> bool:
    """Tell a table's name from a file's or a directory's."""
    return not {"ark", "scp"}.isdisjoint(_split(text)[0])


def open_output(target: str) -> AbstractContextManager[IO[Any]]:
    """Open a place of a `Wspecifier`. A file appears whole or not at all."""
    if _is_sink(target):
        return _open_pipe(target.lstrip()[1:].strip(), writing=True)
    return nullcontext(sys.stdout.buffer) if target == "-" else atomic_write(target, "wb")


def _split(specifier: str) -> tuple[list[str], str]:
    options, colon, name = specifier.partition(":")
    return [option.strip() for option in options.split(",") if colon], name


def _is_set(options: list[str], on: str, off: str) -> bool:
    """Tell whether the option `on` holds. Of two opposite options, Kaldi takes the later."""
    return next((option == on for option in reversed(options) if option in (on, off)), False)


def _is_command(source: str) -> bool:
    return source.rstrip().endswith("|")


def _is_sink(target: str) -> bool:
    return target.lstrip().startswith("|")


def _is_writable(target: str) -> bool:
    """Tell whether Kaldi would write here: not to "<command> |", an offset, or a name edged with space."""
    if _is_command(target):
        return False
    return _is_sink(target) or not re.search(r"^\s|\s$|:\d+$", target)


@contextmanager
def _open_pipe(command: str, *, writing: bool) -> Iterator[IO[bytes]]:
    """Stream to or from a command. As in Kaldi, its standard error is ours."""
    check_allowed(command)
    ends: dict[str, Any] = {"stdin" if writing else "stdout": subprocess.PIPE}
    process = subprocess.Popen(["bash", "-o", "pipefail", "-c", command], **ends)
    failure = None
    try:
        with cast(IO[bytes], process.stdin or process.stdout) as stream:
            yield stream
    except BrokenPipeError:
        failure = InputError(f'the command "{command}" stopped reading before the end of the table')
    except InputError as error:
        failure = error
    finally:
        status = process.wait()
    # A command that failed is the cause of whatever was wrong with its output.
    if status and status not in _SIGPIPE and not (writing and failure):
        raise InputError(f'the command "{command}" failed with status {status}')
    if failure:
        raise failure
