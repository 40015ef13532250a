"""What libsndfile lets pass in WAV, MP3 and Ogg files: one that is cut short, or that misstates its length.

Each check returns the file, or a view of it that libsndfile reads to its true end.
"""

import io
import os
import re
import struct
from typing import IO, Any

from linwave.util import limits
from linwave.util.errors import truncated

# A program that writes to a pipe cannot go back for the size, and leaves 0 or at least this.
UNKNOWN_SIZE = 0x7F000000
_MAX_OGG_PAGE = 65307


class View(io.RawIOBase):
    """A file that reads as if `patch` were written at `offset`, and claims `extra` zeros past its end.

    No seek fails, since an exception cannot pass through libsndfile.
    """

    def __init__(self, file: IO[bytes], offset: int = 0, patch: bytes = b"", extra: int = 0) -> None:
        self._file, self._offset, self._patch = file, offset, patch
        self._end = file.seek(0, os.SEEK_END)
        self._position, self._size = 0, self._end + extra

    def seek(self, position: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, position + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(min(self._position, self._end))
        data = bytearray(self._file.read(len(buffer)))
        if self._end < self._position < self._size:  # found by a seek, never by reading on
            data = bytearray(min(len(buffer), self._size - self._position))
        for place, byte in enumerate(self._patch, self._offset - self._position):
            if 0 <= place < len(data):
                data[place] = byte
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def check_size(name: str, stated: int, present: int) -> None:
    if present < stated < UNKNOWN_SIZE:
        raise truncated(name, f"its header promises {stated} bytes of samples, and {present} are there")


def checked_wav(file: IO[bytes], size: int, name: str) -> Any:
    file.seek(0)
    header = file.read(36)
    chunk = struct.Struct(">4sI" if header.startswith(b"RIFX") else "<4sI")
    position, kind, stated = 12, b"", 0
    for _ in range(limits.HEADER_CHUNKS):
        position += stated + stated % 2
        if position + chunk.size > size:
            raise truncated(name, "it ends inside its header")
        file.seek(position)
        kind, stated = chunk.unpack(file.read(chunk.size))
        position += chunk.size
        if kind == b"data":
            break
    else:
        raise truncated(name, f"no samples come in its first {limits.HEADER_CHUNKS} chunks")
    present = size - position
    if header[12:16] == b"ds64":  # RF64 keeps its sizes in this chunk
        if (stated := int.from_bytes(header[28:36], "little")) == 0:
            return View(file, 28, present.to_bytes(8, "little"))
    elif stated == 0 and present >= chunk.size:
        following, length = chunk.unpack(file.read(chunk.size))
        if not re.fullmatch(rb"[\w ]{4}", following) or length > present:
            return View(file, position - chunk.size, chunk.pack(kind, min(present, 0xFFFFFFFF)))
    check_size(name, stated, present)
    return file


def checked_mp3(file: IO[bytes], size: int, name: str) -> Any:
    """An MP3 file's length is in a tag in its first frame, which pipes leave out and `cat` makes wrong.

    Without the tag, libsndfile stops at a guess from the file's size, so it is shown a far larger file.
    """
    file.seek(0)
    id3 = file.read(10)
    start = 10 + sum(byte << 7 * (3 - n) for n, byte in enumerate(id3[6:])) if id3.startswith(b"ID3") else 0
    file.seek(start)
    frame = file.read(64)
    if not frame.startswith(b"\xff"):  # other formats may begin with ID3 too
        return file
    if not (tag := re.search(rb"(?:Xing|Info)\0\0\0[\3\7\13\17].{4}(.{4})", frame, re.DOTALL)):
        return View(file, extra=64 * size)
    stated, present = int.from_bytes(tag[1], "big"), size - start
    if present < stated * 0.99:  # encoders differ in whether they count their tags
        check_size(name, stated, present)
    if present > stated * 1.01 + 128:
        return View(file, start + tag.start(), bytes(4), extra=64 * size)
    return file


def checked_ogg(file: IO[bytes], size: int, name: str) -> Any:
    file.seek(max(0, size - _MAX_OGG_PAGE))
    page = file.read().rpartition(b"OggS\0")[2]
    # After those five bytes come 21 more, then the number of segments, and the size of each.
    if len(page) < 22 or len(page) < 22 + page[21] + sum(page[22 : 22 + page[21]]):
        raise truncated(name, "it ends inside a page")
    return file
