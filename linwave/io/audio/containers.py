"""Checks that demuxers leave out: for a file that is shorter than its header says, or has more after it."""

import io
import os
import re
import struct
from collections.abc import Iterator
from itertools import pairwise
from typing import IO, Any, Literal, NamedTuple

from linwave.util import limits
from linwave.util.errors import InputError, truncated

MPEG_FRAME = re.compile(rb"\xff[\xe2-\xfd]")  # how a frame of MP3 or AAC starts

_BLOCK = 1 << 20
_TAG = re.compile(rb"(?:TAG.{125})?(?:ID3...(?P<id3>....)|APETAGEX....(?P<ape>....).{16})|TAG|LYRICS", re.S)
_MAX_OGG_PAGE = 65307
_FIRST_OGG_PAGE = re.compile(rb"OggS\0\x02\0{8}....\0{4}", re.DOTALL)
_MPEG_IN_WAV = (b"\x50\0", b"\x55\0")
_WAV_FORMAT = struct.Struct("<HHI4xHH")  # encoding, channels, rate, bytes for all channels, bits for one
_CHUNK_OR_TAG = re.compile(rb"\0?[\w ]{3}")
# Where AVI, Wave64, ASF, AIFF, AU and CAF state their sizes. An empty group marks whence each counts.
_SIZES: dict[Literal["little", "big"], bytes] = {
    "little": rb"()RIFF(....)AVI |()riff\.\x91.{10}(.{8})|()0&\xb2u.*?\xa1\xdc\xab\x8c.{36}(.{8})",
    "big": rb"()FORM(....)AIF|()\.snd\0...(....)|caff\0.*?data()(.{8})",
}
# How files start in the formats whose demuxers stop at the end that the header gives.
_STARTS = [
    re.compile(start, re.DOTALL)
    for start in (
        rb"RIFF....(WAVE|AVI )",
        rb"fLaC.\0\0\x22",
        rb"NIST_1A\n",
        rb"FORM....AIF",
        rb"\.snd\0\0\0",
        rb"ftyp(?<=\0\0\0.ftyp)[\w ]{4}",
        rb"FLV\x01.\0\0\0\t",
        rb"0&\xb2u\x8ef\xcf\x11",
        rb"caff\0\x01\0\0",
    )
]


class NotAudio(InputError):
    """A file of some other kind, as against a recording that cannot be read."""


class Part(io.RawIOBase):
    """A part of an open file, `size` bytes from `start`, as a file of its own.

    Threads may share the descriptor. No seek fails, since an exception cannot pass through libsndfile.
    """

    def __init__(self, descriptor: int, start: int, size: int) -> None:
        self.descriptor, self.start, self.size, self._position = descriptor, start, size, 0

    @classmethod
    def of(cls, file: "IO[bytes] | Part") -> "Part":
        if isinstance(file, Part):
            return file
        return cls(file.fileno(), 0, file.seek(0, os.SEEK_END))

    def read_at(self, offset: int, count: int) -> bytes:
        count = min(count, self.size - offset)
        return os.pread(self.descriptor, count, self.start + offset) if count > 0 else b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, position: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self.size}
        self._position = max(0, origins[whence] + position)
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self.read_at(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def measure_tag(file: Part, offset: int) -> int:
    """Return the size of the ID3 or APE tag at `offset`, or 0 if none is there."""
    if not (tag := _TAG.match(file.read_at(offset, 256))):
        return 0
    id3 = sum(byte << 7 * (3 - n) for n, byte in enumerate(tag["id3"] or b""))
    return tag.end() + id3 + int.from_bytes(tag["ape"] or b"", "little")


def skip_tags(file: Part) -> Part:
    """Leave out tags and padding at the start. After padding, FFmpeg would miss an MP3's stated delay."""
    start = 0
    while True:
        head = file.read_at(start, 512)
        padding = len(head) - len(head.lstrip(b"\0"))
        if not (size := measure_tag(file, start) or padding):
            break
        start += size
    if start and (MPEG_FRAME.match(head) or head.startswith((b"RIFF", b"FORM", b"fLaC"))):
        return Part(file.descriptor, file.start + start, file.size - start)
    return file


def is_unknown_size(size: int) -> bool:
    """Tell whether a stated size is the huge one that a program leaves when it writes to a pipe."""
    return size >> 24 in (0x7F, 0x80, 0xFF) or size >= 1 << 62


def check_size(file: Part, name: str) -> None:
    """Refuse a file that is shorter than its header says, in the formats whose demuxers would not."""
    head = file.read_at(0, 8192)
    for order, pattern in _SIZES.items():
        if (match := re.match(pattern, head, re.DOTALL)) and (group := match.lastindex):
            _check_present(name, int.from_bytes(match[group], order), file.size - match.start(group - 1))
    if head.startswith(b"OggS"):
        page = file.read_at(max(0, file.size - _MAX_OGG_PAGE), _MAX_OGG_PAGE).rpartition(b"OggS\0")[2]
        # After those five bytes come 21 more, then the number of segments, and the size of each.
        if len(page) < 22 or len(page) < 22 + page[21] + sum(page[22 : 22 + page[21]]):
            raise truncated(name, "it ends inside a page")


class WavHeader(NamedTuple):
    format: bytes  # the start of the chunk "fmt "
    start: int  # of the samples
    size: int  # their bytes, as stated

    @property
    def is_plain(self) -> bool:
        """Whether the size is stated, and the samples are not MP3."""
        return self.size > 0 and self.format[:2] not in _MPEG_IN_WAV

    def find_pcm_layout(self) -> tuple[int, int] | None:
        """Return the rate and the number of channels, if the samples are little-endian 16-bit integers."""
        tag, channels, rate, width, bits = _WAV_FORMAT.unpack(self.format.ljust(_WAV_FORMAT.size))
        return (rate, channels) if (tag, width, bits) == (1, 2 * channels, 16) and channels else None


def read_wav_header(file: Part, name: str) -> WavHeader:
    """Find the samples, and hold their size against the file's."""
    header = file.read_at(0, 36)
    chunk = struct.Struct(">4sI" if header.startswith(b"RIFX") else "<4sI")
    position, stated, encoding = 12, 0, b""
    for _ in range(limits.HEADER_CHUNKS):
        position += stated + stated % 2 + chunk.size
        if position > file.size:
            raise truncated(name, "it ends inside its header")
        kind, stated = chunk.unpack(file.read_at(position - chunk.size, chunk.size))
        if kind == b"fmt ":
            encoding = file.read_at(position, min(stated, _WAV_FORMAT.size))
        if kind == b"data":
            break
    else:
        raise truncated(name, f"no samples come in its first {limits.HEADER_CHUNKS} chunks")
    if header[12:16] == b"ds64":  # RF64 keeps its sizes in this chunk
        stated = int.from_bytes(header[28:36], "little")
    _check_present(name, stated, file.size - position)
    rest = file.read_at(position + stated, 4096)
    if _CHUNK_OR_TAG.match(rest) and not stated:
        raise InputError(f"{name}: has no samples")
    if stated and len(rest) == 4096 and len(set(rest)) > 2 and not _CHUNK_OR_TAG.match(rest):
        cause = f"its header states {stated} bytes of samples, and {file.size - position} are there"
        raise InputError(f"{name}: {cause}: correct it, as with `sox --ignore-length IN OUT.wav`")
    return WavHeader(encoding, position, stated)


def check_not_joined(file: Part, name: str, first: int = 0) -> None:
    """Refuse a file in which another of its kind starts, at the byte `first` or later, as after `cat`."""
    head = file.read_at(0, 16)
    for start in _STARTS:
        if (own := start.search(head)) and any(_find(file, start, max(first, own.end()))):
            raise InputError(f"{name}: is several files, one after another: join them with sox or ffmpeg")


def split_ogg(file: Part) -> tuple[list[Part], int]:
    """Return the parts of an Ogg file that follow one another, and the number of streams in them all."""
    starts, after_first_page, pages = [0], 0, list(_find(file, _FIRST_OGG_PAGE))
    for page in pages:
        if page != after_first_page:  # or else it plays at the same time, as video does
            starts.append(page)
        count = sum(file.read_at(page + 26, 1))
        after_first_page = page + 27 + count + sum(file.read_at(page + 27, count))
    links = [Part(file.descriptor, file.start + a, b - a) for a, b in pairwise([*starts, file.size])]
    return links, len(pages)


def _find(file: Part, pattern: re.Pattern[bytes], first: int = 0) -> Iterator[int]:
    for offset in range(first, file.size, _BLOCK):
        matches = pattern.finditer(file.read_at(offset, _BLOCK + 32))
        yield from (offset + match.start() for match in matches if match.start() < _BLOCK)


def _check_present(name: str, stated: int, present: int) -> None:
    if present < stated and not is_unknown_size(stated):
        raise truncated(name, f"its header promises {stated} bytes, and {present} are there")
