"""WAV files inside an archive, as wav-copy and extract-segments write them: a key, a space, the file."""

import io
import os
import struct
from collections.abc import Iterator
from itertools import chain

from linwave.io.audio.containers import Part, is_unknown_size
from linwave.io.kaldi.matrices import Damaged, read_exactly
from linwave.io.kaldi.specifiers import Rspecifier
from linwave.io.kaldi.tables import read_ark
from linwave.util.atomic import SpoolFile
from linwave.util.errors import InputError

_HEADERS = {b"RIFF": struct.Struct("<4xI4x"), b"RIFX": struct.Struct(">4xI4x")}
_HEADER_BYTES = 12
_BLOCK = 1 << 20


class WaveEntry(Part):
    """The WAV file at `offset` of an open archive, as a file of its own. Threads may share the archive."""

    def __init__(self, descriptor: int, offset: int, name: str) -> None:
        present = os.fstat(descriptor).st_size - offset
        try:
            size = _parse_size(os.pread(descriptor, _HEADER_BYTES, offset))
        except (Damaged, OSError):
            raise InputError(
                f"{name}: no WAV file of stated size starts here: write the archive and its index again"
            ) from None
        super().__init__(descriptor, offset, min(size, present))


def index_waves(source: Rspecifier) -> Iterator[tuple[str, tuple[int, SpoolFile | None]]]:
    """Yield each key, and the offset of its WAV file: in the archive if that can seek, or else in a spool."""
    spool = None

    def skip(file: io.BufferedIOBase) -> tuple[int, SpoolFile | None]:
        nonlocal spool
        header = read_exactly(file, _HEADER_BYTES)
        size = _parse_size(header)
        if source.source != "-" and isinstance(file, io.BufferedReader) and file.seekable():
            return file.seek(size - len(header), os.SEEK_CUR) - size, None
        spool = spool or SpoolFile()
        rest = (file.read(min(size - done, _BLOCK)) for done in range(len(header), size, _BLOCK))
        return spool.append(chain([header], rest))[0], spool

    return read_ark(source, skip, "recording")


def _parse_size(header: bytes) -> int:
    """Return the size of the whole file. One that does not state it would hide the entries after it."""
    if header[:4] not in _HEADERS or header[8:] != b"WAVE":
        raise Damaged("is not a WAV file")
    size = _HEADERS[header[:4]].unpack(header)[0] + 8
    if size <= _HEADER_BYTES or is_unknown_size(size - 8):
        raise Damaged("does not state its size")
    return size
