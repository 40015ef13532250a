"""A vector of integers, such as an alignment, or one number, as Kaldi stores it: binary, or as text."""

import struct
from io import BufferedIOBase

import numpy as np

from linwave.io.kaldi.matrices import Damaged, check_line_end, read_array, read_exactly, read_line
from linwave.util import limits

_ITEM = np.dtype([("size", "u1"), ("value", "<i4")])  # each integer follows its own size in bytes


def read_integers(file: BufferedIOBase) -> np.ndarray:
    """Read the vector that starts here, as int32."""
    first = file.read(1)
    if first != b"\0":
        line = first if first == b"\n" else first + read_line(file)
        check_line_end(line)
        try:
            return np.array(line.strip().removeprefix(b"[").removesuffix(b"]").split(), np.int32)
        except (ValueError, OverflowError):
            raise Damaged("has a value that is not a whole number") from None
    if read_exactly(file, 2) != b"B\4":
        raise Damaged("is corrupt, or is some other Kaldi object, such as a matrix")
    length = int.from_bytes(read_exactly(file, 4), "little")
    if length > limits.ALIGNMENT_FRAMES:
        raise Damaged(f"has a corrupt header, or over {limits.ALIGNMENT_FRAMES:,} values")
    items = read_array(file, (length, _ITEM.itemsize), np.dtype(np.uint8)).view(_ITEM).ravel()
    if (items["size"] != 4).any():
        raise Damaged("is corrupt")
    return items["value"].copy()


def encode_number(number: float, *, text: bool) -> bytes:
    """Return the bytes that Kaldi writes for an int, as int32, or for a float, as float64."""
    if isinstance(number, int):
        return f"{number} \n".encode() if text else b"\0B" + struct.pack("<bi", 4, number)
    return f"{number:.7g} \n".encode() if text else b"\0B" + struct.pack("<bd", 8, number)
