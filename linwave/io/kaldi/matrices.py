"""One matrix as Kaldi stores it: binary, text or compressed.

kaldi-native-io does the compression. The plain forms are a header and the numbers, and are handled here:
that library cannot take float64 beside float32, or no rows, and it reports damage only on standard error.
"""

import os
import struct
import tempfile
from collections.abc import Iterator
from io import BufferedIOBase
from typing import IO

import kaldi_native_io
import numpy as np

from linwave.util import limits
from linwave.util.long_arrays import LongArray, Rows, find_range, join_blocks, read_columns, split_blocks

_BINARY = b"\0B"
_PLAIN: dict[bytes, np.dtype] = {b"FM": np.dtype("<f4"), b"DM": np.dtype("<f8")}
_PLAIN_HEADER = struct.Struct("<bibi")  # each of rows and columns follows its own size in bytes
_COMPRESSED = {b"CM": (1, 8), b"CM2": (2, 0), b"CM3": (1, 0)}  # bytes for each value, and for each column
_COMPRESSED_HEADER = struct.Struct("<ffii")  # least value, range, rows, columns
_SPEECH_FEATURES = 2  # the method that Kaldi's default takes for all but the shortest matrices


class Damaged(Exception):
    """The bytes are not a whole matrix or vector. The message completes "the matrix ..."."""


def read_matrix(file: BufferedIOBase) -> np.ndarray:
    """Read the matrix that starts here: float64 if it is stored so, else float32."""
    first = read_exactly(file, 1)
    if first != _BINARY[:1]:
        return _read_text(first + read_line(file), file)
    start = first + read_exactly(file, 4)
    kind = start[2:].rstrip()
    if not start.startswith(_BINARY) or kind not in _PLAIN | _COMPRESSED:
        raise Damaged("is corrupt, or is some other Kaldi object, such as a vector or an alignment")
    if kind in _PLAIN:
        row_bytes, rows, column_bytes, columns = _PLAIN_HEADER.unpack(read_exactly(file, _PLAIN_HEADER.size))
        if (row_bytes, column_bytes) != (4, 4):
            raise Damaged("has a corrupt header")
        _check_shape(rows, columns)
        return read_array(file, (rows, columns), _PLAIN[kind])

    start += read_exactly(file, len(kind) - 2)
    header = read_exactly(file, _COMPRESSED_HEADER.size)
    _, _, rows, columns = _COMPRESSED_HEADER.unpack(header)
    _check_shape(rows, columns)
    if not start.endswith(b" "):
        raise Damaged("has a corrupt header")
    if rows * columns == 0:
        file.read(4)  # Kaldi writes this one header four bytes too long, and then trips over them itself
        return np.zeros((0, 0), np.float32)
    value_bytes, column_bytes = _COMPRESSED[kind]
    body = read_array(file, (columns, rows * value_bytes + column_bytes), np.dtype(np.uint8))
    return _decompress(start + header + body.tobytes())


def encode_matrix(matrix: np.ndarray, *, text: bool = False, compress: int = 0) -> bytes:
    """Return the bytes that Kaldi writes for a matrix: float64 if it is that, else float32.

    `compress` is one of Kaldi's methods, from 1 to 7, or 0 for none. True is 1, which is Kaldi's default.
    """
    return b"".join(encode_in_blocks(matrix, text=text, compress=compress))


def encode_in_blocks(matrix: Rows, *, text: bool = False, compress: int = 0) -> Iterator[bytes]:
    """Yield the bytes of `encode_matrix` a few at a time. A long array has only the default compression."""
    if len(matrix.shape) != 2:
        raise ValueError(f"expected a matrix, not an array of shape {matrix.shape}")
    kind = b"DM" if matrix.dtype == np.float64 else b"FM"
    # Kaldi has one empty matrix, 0 by 0, and aborts on any other.
    rows, columns = matrix.shape if all(matrix.shape) else (0, 0)
    blocks = (block.astype(_PLAIN[kind], copy=False) for block in split_blocks(matrix) if rows)
    if text:
        row_format = "\n  " + "%.7g " * columns
        yield b" ["
        yield from ("".join(row_format % tuple(row) for row in block.tolist()).encode() for block in blocks)
        yield b"]\n" if rows else b" ]\n"
    elif not (compress and rows):
        yield _BINARY + kind + b" " + _PLAIN_HEADER.pack(4, rows, 4, columns)
        yield from (block.tobytes() for block in blocks)
    elif isinstance(matrix, LongArray):
        yield from _compress_by_column(matrix)
    else:
        yield _compress(np.ascontiguousarray(matrix, _PLAIN[kind]), compress)


def read_exactly(file: BufferedIOBase, size: int) -> bytes:
    data = file.read(size)
    if len(data) < size:
        raise Damaged("is truncated")
    return data


def read_array(file: BufferedIOBase, shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
    try:
        array = np.empty(shape, dtype)
    except MemoryError:
        raise Damaged("has a corrupt header, or is too large for the memory") from None
    if array.size and (present := file.readinto(array.data)) < array.nbytes:
        raise Damaged(f"is truncated, with {present} of its {array.nbytes} bytes")
    return array


def read_line(file: BufferedIOBase) -> bytes:
    line = file.readline(limits.TABLE_LINE_BYTES + 1)
    if len(line) > limits.TABLE_LINE_BYTES:
        raise Damaged(f"has a line of over {limits.TABLE_LINE_BYTES:,} bytes")
    return line


def check_line_end(line: bytes) -> None:
    """Refuse a line in which the next entry follows a carriage return."""
    if b"\r" in line.rstrip():
        raise Damaged("ends its line with a carriage return alone, where Kaldi needs a line feed")


def _check_shape(rows: int, columns: int) -> None:
    if min(rows, columns) < 0 or max(rows, columns, rows * columns) > limits.MATRIX_VALUES:
        raise Damaged(f"has a corrupt header, or over {limits.MATRIX_VALUES:,} values")


def _read_text(line: bytes, file: BufferedIOBase) -> np.ndarray:
    while line.isspace():
        line = read_line(file)
    if not line.lstrip().startswith(b"["):
        raise Damaged('starts with neither "[" nor a binary header' if line else "is truncated")
    lines, size = [line.lstrip()[1:]], 0
    while b"]" not in lines[-1]:
        lines.append(read_line(file))
        if not lines[-1]:
            raise Damaged('is truncated, with no closing "]"')
        if (size := size + len(lines[-1])) > limits.TEXT_BYTES:
            raise Damaged(f'has no closing "]" in {limits.TEXT_BYTES:,} bytes')
    lines[-1], _, after = lines[-1].partition(b"]")
    check_line_end(after)
    if after.strip():
        raise Damaged('does not end its line with "]"')
    rows = [fields for line in lines for row in line.splitlines() if (fields := row.split())]
    if len({len(row) for row in rows}) > 1:
        raise Damaged("has rows of different lengths")
    try:
        with np.errstate(over="raise"):
            return np.array(rows, np.float32) if rows else np.zeros((0, 0), np.float32)
    except FloatingPointError:
        return np.array(rows, np.float64)
    except ValueError:
        raise Damaged("has a value that is not a number") from None


def _open_scratch() -> IO[bytes]:
    """Open a file for kaldi-native-io, which works on files alone. On a disk, each would take milliseconds.

    Giving it one of ours also keeps it from taking a user's file name for a command.
    """
    if hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("matrix"), "w+b")
    return tempfile.TemporaryFile()


def _decompress(data: bytes) -> np.ndarray:
    with _open_scratch() as file:
        file.write(data)
        file.seek(0)
        matrix = kaldi_native_io.FloatMatrix.read(f"/dev/fd/{file.fileno()}")
        return matrix.numpy().copy()


def _compress(matrix: np.ndarray, method: int) -> bytes:
    with _open_scratch() as file:
        with kaldi_native_io.CompressedMatrixWriter(f"ark:/dev/fd/{file.fileno()}") as writer:
            writer.write("key", matrix, kaldi_native_io.CompressionMethod(int(method)))
        file.seek(0)
        return file.read().removeprefix(b"key ")


def _compress_by_column(matrix: LongArray) -> Iterator[bytes]:
    """Yield what `_compress` gives for features: a header, each column's quantiles, and each column's bytes.

    The quantiles share the range of the whole matrix, so each column is compressed beside one that spans it.
    """
    (rows, columns), (lows, highs) = matrix.shape, find_range(matrix)
    span = np.full(rows, lows.min())
    span[-1] = highs.max()
    start, quantiles = _BINARY + b"CM ", []
    header_end, quantile_bytes = len(start) + _COMPRESSED_HEADER.size, _COMPRESSED[b"CM"][1]

    def compress(column: np.ndarray) -> np.ndarray:
        data = _compress(np.column_stack([column, span]), _SPEECH_FEATURES)
        quantiles.append(data[header_end : header_end + quantile_bytes])
        return np.frombuffer(data[-2 * rows : -rows], np.uint8)

    values = join_blocks(map(compress, read_columns(matrix)))
    least, width, _, _ = _COMPRESSED_HEADER.unpack_from(
        _compress(span[-2:, None], _SPEECH_FEATURES), len(start)
    )
    yield start + _COMPRESSED_HEADER.pack(least, width, rows, columns) + b"".join(quantiles)
    yield from (block.tobytes() for block in split_blocks(values))
