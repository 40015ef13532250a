"""The one place where bytes become text, so that a file means the same however it was saved."""

import gzip
import io
import logging
import math
import os
import re
import unicodedata
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import IO

from linwave.util import limits
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

_UNICODE = (
    "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be",
)  # fmt: skip
# Only the first is read. The others are there so that text in one of them is not taken for it. Cyrillic
# Windows is listed in its Kazakh form, since the Russian one claims the French "à" and the Italian "è".
_CODE_PAGES = (
    "cp1252", "cp1250", "iso8859-2", "cp1253", "cp1254", "kz1048", "koi8-r", "mac-roman", "cp850",
    "shift_jis", "gb18030", "euc-kr",
)  # fmt: skip
_TIE = 0.02  # in chardet's confidence: a few words fit several code pages about as well
_SOME_UTF8 = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|\xe2\x80|\xef\xbb\xbf")  # the sign of a damaged UTF-8 file
_NOT_ASCII = re.compile(r"[^\0-\x7f]")
_LINE_END = re.compile(r"\r{1,3}\n|\r")
_SPACES = filter(str.isspace, map(chr, range(0x3001)))
_INVISIBLE = "\u00ad\u200b\u200e\u200f\u2060"
_PLAIN = {space: " " for space in _SPACES if space not in " \t\n"} | dict.fromkeys(_INVISIBLE, "")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_OFFSET = re.compile(r"(.+):([0-9]{1,18})")
_BLOCK = 1 << 20


def read_text(
    path: str | Path, *, verbatim: bool = False, declaration: re.Pattern[bytes] | None = None,
    any_lines: bool = False,
) -> str:  # fmt: skip
    """Return a file's text, with "\\n" for every line end, and `normalise_text` unless `verbatim`.

    The file may be UTF-8, UTF-16, UTF-32 or Windows-1252, and gzipped or not. If its format can declare
    another encoding, `declaration` matches the start of such a file, with the name as its first group.
    `any_lines` lifts the limit on lines, for a reader that keeps little of each.
    """
    data = _read_bytes(path)
    declared = declaration and declaration.match(data)
    text = _tidy(_decode(data, path, declared[1].decode("ascii", "replace") if declared else None))
    if not any_lines:
        _check_lines(text, path)
    return text if verbatim else normalise_text(text)


def read_lines(path: str | Path, *, verbatim: bool = False) -> Iterator[tuple[int, str]]:
    """Yield the `number_lines` of a file."""
    yield from number_lines(read_text(path, verbatim=verbatim))


def number_lines(text: str) -> Iterator[tuple[int, str]]:
    """Return each line that is not blank, stripped, with its number counted from 1."""
    return filter(itemgetter(1), enumerate(map(str.strip, text.split("\n")), 1))


def read_keyed(path: str | Path, *, verbatim: bool = False) -> dict[str, tuple[int, str]]:
    """Map each line's first field to the line's number and the rest of it, in file order.

    `verbatim` is for paths and commands, where two spellings name two files. Keys are always normalised.
    """
    rows = ((number, line.split(maxsplit=1)) for number, line in read_lines(path, verbatim=verbatim))
    return gather_keyed(path, ((number, normalise_text(key), "".join(rest)) for number, (key, *rest) in rows))


def read_keyed_exactly(path: str | Path) -> dict[str, tuple[int, str]]:
    """Like `read_keyed`, for ids that go back to Kaldi, which compares their bytes.

    Nothing is normalised, no code page is applied, and only ASCII white space parts the fields.
    """
    text = _tidy(_decode(_read_bytes(path), path, "utf-8", "surrogateescape"))
    _check_lines(text, path)
    lines = enumerate(text.split("\n"), 1)
    rows = ((number, split_exactly(line, 1)) for number, line in lines if line.strip())
    return gather_keyed(path, ((number, key, "".join(rest)) for number, (key, *rest) in rows))


def gather_keyed(path: str | Path, rows: Iterable[tuple[int, str, str]]) -> dict[str, tuple[int, str]]:
    """Gather rows of a line's number, a key and the rest. A key may come only once."""
    entries: dict[str, tuple[int, str]] = {}
    for number, key, rest in rows:
        if key in entries:
            cause = f'"{key}" is on line {entries[key][0]} already: remove or rename one of the two'
            raise InputError.at(path, number, cause)
        entries[key] = number, rest
    return entries


def split_exactly(text: str, maxsplit: int = -1) -> list[str]:
    """Split at ASCII white space alone, as Kaldi does."""
    fields = encode_exactly(text).strip().split(None, maxsplit)
    return [field.decode(errors="surrogateescape") for field in fields]


def encode_exactly(text: str) -> bytes:
    """Encode as UTF-8, and give back any bytes that were read although they were not UTF-8."""
    return text.encode(errors="surrogateescape")


def normalise_text(text: str) -> str:
    """Spell alike what looks alike: composed accents (NFC), plain spaces, and no invisible marks."""
    for odd in filter(text.__contains__, _PLAIN):  # far quicker than a pattern, or `translate`
        text = text.replace(odd, _PLAIN[odd])
    return unicodedata.normalize("NFC", text)


def is_number(field: str) -> bool:
    """Tell whether a field is a finite decimal number. `float` alone also takes "nan" and "1_0"."""
    try:
        return math.isfinite(float(field)) and "_" not in field
    except ValueError:
        return False


def parse_number(field: str, meaning: str, path: str | Path, line: int) -> float:
    """Return a field as a number, or say that it is not the `meaning` expected on that line."""
    if not is_number(field):
        hint = ": write decimals with a point" if is_number(field.replace(",", ".")) else ""
        raise InputError.at(path, line, f'expected {meaning}, but "{field}" is not a number{hint}')
    return float(field)


def locate(name: str, listing: str | Path) -> str:
    """Find a file that `listing` names: from the current directory, as Kaldi does, or else beside it.

    The name may end in an offset. If it is not UTF-8, it is tried as Latin-1 too.
    """
    if Path(name).is_absolute() and name.isascii():
        return name
    spellings = [name]
    if _ESCAPED_BYTE.search(name):
        spellings.append(encode_exactly(name).decode("cp1252", "replace"))
    places = (place for each in spellings for place in (each, str(Path(listing).parent / each)))
    return next((place for place in places if is_present(split_offset(place)[0])), name)


def split_offset(name: str) -> tuple[str, int | None]:
    """Split Kaldi's "<archive>:<offset in bytes>". A file that has this very name comes first."""
    match = _OFFSET.fullmatch(name)
    return (match[1], int(match[2])) if match and not is_present(name) else (name, None)


def is_present(path: str | Path) -> bool:
    """Like `Path.exists`, but a name that is too long or out of bounds is just not there."""
    return os.path.exists(Path(path))  # noqa: PTH110


def unreadable(path: str | Path, error: OSError | ValueError) -> InputError:
    """Return the message for a file that the system would not open or read."""
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path}: no such file")
    if isinstance(error, IsADirectoryError):
        return InputError(f"{path}: is a directory, where a file is expected")
    return InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}")


def _tidy(text: str) -> str:
    text = text.replace("\ufeff", "")  # files joined with `cat` have byte-order marks inside them
    text = text.rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    return _LINE_END.sub("\n", text) if "\r" in text else text


def _read_bytes(path: str | Path) -> bytes:
    try:
        with Path(path).open("rb") as file:
            _check_size(os.fstat(file.fileno()).st_size, path)
            data = b"".join(_read_blocks(file, path))
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        # Once without keeping it, since a small file may unpack to any size.
        deque(_read_blocks(gzip.GzipFile(fileobj=io.BytesIO(data)), path), maxlen=0)
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is truncated or corrupt: copy the file again") from None


def _read_blocks(file: IO[bytes] | gzip.GzipFile, path: str | Path) -> Iterator[bytes]:
    size = 0
    while block := file.read(_BLOCK):
        if size == 0 and bytes(32) in block and not block.startswith(b"\x1f\x8b"):
            raise _not_text(path)
        _check_size(size := size + len(block), path)
        yield block


def _check_size(size: int, path: str | Path) -> None:
    limits.check_limit(path, size, limits.TEXT_BYTES, "bytes of text", "check that it is the right file")


def _check_lines(text: str, path: str | Path) -> None:
    limits.check_limit(path, text.count("\n"), limits.TEXT_LINES, "lines", "split it")


def _decode(data: bytes, path: str | Path, code_page: str | None, errors: str = "strict") -> str:
    """Decode in the form of Unicode that chardet finds, or else in the `code_page`, or as Windows-1252."""
    if b"\0" not in data:  # which UTF-16 has
        with suppress(UnicodeError):
            return data.decode()
    import chardet  # which is slow to load

    guesses = chardet.detect_all(
        data,
        ignore_threshold=True,
        max_bytes=len(data) + 1,
        include_encodings=_UNICODE + _CODE_PAGES,
        compat_names=False,
    )
    least = guesses[0]["confidence"] - _TIE
    likely = [guess["encoding"] or "utf-8" for guess in guesses if guess["confidence"] >= least]
    encoding = likely[0] if likely[0] in _UNICODE else code_page or "cp1252"
    try:
        text = data.decode(encoding, errors)
    except LookupError:
        raise InputError(f'{path}: declares the encoding "{encoding}", which is unknown') from None
    except UnicodeError:
        raise _not_utf8(data, path) from None
    if "\0" in text:
        raise _not_text(path)
    if encoding == "cp1252" and not code_page and (letter := _NOT_ASCII.search(text)):
        if _SOME_UTF8.search(data) or all(data.decode(each, "replace") != text for each in likely):
            raise _not_utf8(data, path)
        line = text.count("\n", 0, letter.start()) + 1
        cause = f'is not UTF-8, so it is read as Windows-1252, with "{letter[0]}"'
        log.warning("%s, line %d: %s: if not, save it as UTF-8", path, line, cause)
    return text


def _not_utf8(data: bytes, path: str | Path) -> InputError:
    text = data.decode(errors="surrogateescape")
    if "\0" in text or not (byte := _ESCAPED_BYTE.search(text)):
        return _not_text(path)
    line = text.count("\n", 0, byte.start()) + 1
    cause = f"byte 0x{encode_exactly(byte[0]).hex()} is not UTF-8, and the file's code page cannot be told"
    return InputError.at(path, line, f"{cause}: save it as UTF-8 (iconv -f <code page> -t utf-8)")


def _not_text(path: str | Path) -> InputError:
    return InputError(f"{path}: is not a text file, or is damaged: expected UTF-8 or UTF-16 text")
