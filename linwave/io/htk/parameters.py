"""HTK's parameter files: a 12-byte header, then frames of floats or of compressed 16-bit integers."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path
from typing import Generic, Literal, TypeVar

import numpy as np

from linwave.io.kaldi.matrices import Damaged, read_array, read_exactly
from linwave.io.text import unreadable
from linwave.util import limits
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError
from linwave.util.long_arrays import Rows, find_range, is_finite, split_blocks

ByteOrder = Literal["big", "little"]
Matrix = TypeVar("Matrix", bound=Rows)

BASES = (
    "WAVEFORM", "LPC", "LPREFC", "LPCEPSTRA", "LPDELCEP", "IREFC",
    "MFCC", "FBANK", "MELSPEC", "USER", "DISCRETE", "PLP",
)  # fmt: skip
_BITS = {letter: 0o100 << place for place, letter in enumerate("ENDACZK0VT")}
_SPELLING = "EDNATCKZ0V"  # the order in which HTK prints qualifiers
_INTEGERS = ("WAVEFORM", "IREFC", "DISCRETE")
_HEADER = "iihH"  # frames, period, bytes in a frame, kind
_MARKS = {"big": ">", "little": "<"}
_FULL_SCALE = 32767
_SCALE_FRAMES = 4  # a compressed file counts its two rows of floats as four frames
_CHECKSUM_MODULUS = 36897
# HTK's tools take a header with more for no header at all.
_MAX_FRAME_BYTES, _MAX_PERIOD = 5000, 1_000_000


@dataclass(frozen=True)
class Kind:
    """What a file holds, such as MFCC_0_D_A. The qualifier C means compressed, and K checksummed."""

    base: str = "USER"
    qualifiers: frozenset[str] = frozenset()

    @classmethod
    def parse(cls, name: str) -> "Kind":
        base, *qualifiers = name.upper().split("_")
        if base not in BASES or not _BITS.keys() >= set(qualifiers):
            raise InputError(f'"{name}" is not one of HTK\'s parameter kinds, such as MFCC_0_D_A or USER')
        return cls(base, frozenset(qualifiers))

    @property
    def code(self) -> int:
        return BASES.index(self.base) + sum(_BITS[letter] for letter in self.qualifiers)

    def having(self, qualifier: str, present: bool = True) -> "Kind":
        return Kind(self.base, self.qualifiers | {qualifier} if present else self.qualifiers - {qualifier})

    def __contains__(self, qualifier: str) -> bool:
        return qualifier in self.qualifiers

    def __str__(self) -> str:
        return "_".join([self.base, *(letter for letter in _SPELLING if letter in self)])


@dataclass(frozen=True, eq=False)
class Parameters(Generic[Matrix]):
    frames: Matrix  # (frames, dims)
    kind: Kind = Kind()
    period: int = 100_000  # from one frame to the next, in 100 ns


def read_htk(path: str | Path) -> Parameters[np.ndarray]:
    """Read a file of either byte order as float32, and verify its checksum if it has one."""
    try:
        with Path(path).open("rb") as file:
            start, size = file.read(12), file.seek(0, 2)
            headers = [header for order in _MARKS if (header := _Header.parse(start, order))]
            if not headers:
                raise Damaged("has no HTK header")
            header = next((header for header in headers if header.file_size == size), headers[0])
            if header.file_size != size:
                raise Damaged(f"has {size} bytes, where its HTK header promises {header.file_size}")
            file.seek(len(start))
            return header.read_body(file)
    except OSError as error:
        raise unreadable(path, error) from None
    except Damaged as error:
        raise InputError(f"{path}: {error}: it is damaged, or is not an HTK parameter file") from None


def read_htk_entry(file: BufferedIOBase) -> Parameters:
    """Read the big-endian file that starts here, inside one of Kaldi's archives."""
    header = _Header.parse(read_exactly(file, 12), "big")
    if header is None:
        raise Damaged("has no HTK header")
    return header.read_body(file)


def write_htk(path: str | Path, parameters: Parameters, byte_order: ByteOrder = "big") -> None:
    """Write a file, compressed if its kind has _C, and with a checksum if it has _K."""
    frames, kind, mark = parameters.frames, parameters.kind, _MARKS[byte_order]
    if not frames.shape[1]:
        frames = np.zeros((0, 1))  # HTK has no frames of no size
    width = frames.shape[1] * _value_bytes(kind)
    if width > _FULL_SCALE:
        most = _FULL_SCALE // _value_bytes(kind)
        raise InputError(f"{path}: an HTK file holds {most} values a frame at most, not {frames.shape[1]}")
    if _value_bytes(kind) == 2 and not is_finite(frames):
        raise InputError(f"{path}: NaN and infinite values cannot be stored as {kind}")
    count, checksum = len(frames) + (_SCALE_FRAMES if _has_scales(kind) else 0), 0
    with atomic_write(path, "wb") as file:
        file.write(struct.pack(mark + _HEADER, count, parameters.period, width, kind.code))
        for data in _encode_frames(frames, kind, mark):
            file.write(data)
            if "K" in kind:
                checksum = _checksum(data, mark, checksum)
        if "K" in kind:
            file.write(struct.pack(f"{mark}H", checksum))


def explain_refusal(parameters: Parameters) -> str:
    """Return why HTK's own tools would not read this as a file, or "" if they would."""
    count, dims = parameters.frames.shape
    if not count:
        return "it has no frames"
    if parameters.period > _MAX_PERIOD:
        return "its frames are over 100 ms apart"
    if (width := dims * _value_bytes(parameters.kind)) <= _MAX_FRAME_BYTES:
        return ""
    if 2 * dims <= _MAX_FRAME_BYTES:
        remedy = f"with --compress=true it has {2 * dims:,}"
    else:
        remedy = f"write at most {_MAX_FRAME_BYTES // 2:,} values a frame, with --compress=true"
    return f"a frame has {width:,} bytes, and HTK's limit is {_MAX_FRAME_BYTES:,}: {remedy}"


@dataclass(frozen=True)
class _Header:
    count: int
    period: int
    width: int  # of a frame, in bytes
    kind: Kind
    mark: str

    @classmethod
    def parse(cls, data: bytes, order: str) -> "_Header | None":
        """Return the header that these bytes are in this byte order, if they are one."""
        if len(data) < 12:
            return None
        count, period, width, code = struct.unpack(_MARKS[order] + _HEADER, data)
        if code & 0o77 >= len(BASES):
            return None
        kind = Kind(BASES[code & 0o77], frozenset(letter for letter, bit in _BITS.items() if code & bit))
        min_count = _SCALE_FRAMES if _has_scales(kind) else 0
        if count < min_count or period < 0 or width <= 0 or width % _value_bytes(kind):
            return None
        if kind.base == "WAVEFORM" and width != 2:
            return None
        return cls(count, period, width, kind, _MARKS[order])

    @property
    def file_size(self) -> int:
        return 12 + self.count * self.width + (2 if "K" in self.kind else 0)

    def read_body(self, file: BufferedIOBase) -> Parameters:
        if self.count * self.width // _value_bytes(self.kind) > limits.MATRIX_VALUES:
            raise Damaged(f"has over {limits.MATRIX_VALUES:,} values")
        body = read_array(file, (self.count, self.width), np.dtype(np.uint8))
        if "K" in self.kind:
            (stated,) = struct.unpack(f"{self.mark}H", read_exactly(file, 2))
            if stated != _checksum(body.tobytes(), self.mark):
                raise Damaged("fails its checksum")
        if _has_scales(self.kind):
            scales, offsets = body[:_SCALE_FRAMES].reshape(2, -1).view(f"{self.mark}f4")
            if not (np.isfinite([scales, offsets]).all() and scales.all()):
                raise Damaged("has corrupt compression factors")
            frames = (body[_SCALE_FRAMES:].view(f"{self.mark}i2") + offsets.astype(float)) / scales
        elif self.kind.base in _INTEGERS:
            frames = body.view(f"{self.mark}i2") / (_FULL_SCALE if self.kind.base == "IREFC" else 1)
        else:
            frames = body.view(f"{self.mark}f4")
        return Parameters(frames.astype(np.float32), self.kind, self.period)


def _has_scales(kind: Kind) -> bool:
    return "C" in kind and kind.base not in _INTEGERS


def _value_bytes(kind: Kind) -> int:
    return 2 if "C" in kind or kind.base in _INTEGERS else 4


def _encode_frames(frames: Rows, kind: Kind, mark: str) -> Iterator[bytes]:
    """Yield a file's body, a block at a time. Compression stretches each column over the 16-bit integers."""
    blocks = (block.astype(np.float32, copy=False) for block in split_blocks(frames))
    if kind.base in _INTEGERS:
        scale = _FULL_SCALE if kind.base == "IREFC" else 1
        blocks = (np.clip(np.rint(block * scale), -_FULL_SCALE - 1, _FULL_SCALE) for block in blocks)
    elif "C" in kind:
        scales, offsets = _fit_scales(frames)
        yield np.array([scales, offsets], f"{mark}f4").tobytes()
        stretched = (block.astype(float) * scales - offsets for block in blocks)
        blocks = (np.clip(np.rint(block), -_FULL_SCALE, _FULL_SCALE) for block in stretched)
    stored = mark + ("i2" if _value_bytes(kind) == 2 else "f4")
    yield from (block.astype(stored).tobytes() for block in blocks)


def _fit_scales(frames: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's scale and offset: x is stored as scale x - offset."""
    ends = find_range(frames if len(frames) else np.zeros((1, frames.shape[1])))
    low, high = np.array(ends, np.float32).astype(float)
    scales = (2 * _FULL_SCALE / np.where(high - low > 1e-30, high - low, 2 * _FULL_SCALE)).astype(np.float32)
    return scales, (scales * (high + low) / 2).astype(np.float32)


def _checksum(body: bytes, mark: str, earlier: int = 0) -> int:
    """Return the remainder of the number whose digits, in base 65536, are the body's 16-bit words.

    `earlier` is that of any words before them.
    """
    words = np.frombuffer(body, f"{mark}u2").astype(">u2").tobytes()
    return int.from_bytes(earlier.to_bytes(2) + words) % _CHECKSUM_MODULUS
