"""Shorten, the lossless compression inside many of LDC's SPHERE files (Robinson, 1994): versions 1 and 2.

After a short header, the stream is a series of commands. Most give the next block of one channel, the
channels taking turns, as a predictor and its errors. Every number is a Rice code.
"""

from collections import deque
from collections.abc import Iterator
from functools import cache

import numpy as np

from linwave.io.audio.containers import Part
from linwave.util.compiled import kernel
from linwave.util.errors import InputError, truncated

_DIFF0, _DIFF1, _DIFF2, _DIFF3, _QUIT, _BLOCK_SIZE, _BIT_SHIFT, _LPC, _ZERO = range(9)
# The types of sample. The second kind of mu-law keeps a place for its negative zero.
_MU_LAW, _PCM_BIG_ENDIAN, _PCM_LITTLE_ENDIAN, _MU_LAW_TWO_ZEROS = 0, 3, 5, 8
_POLYNOMIALS = [np.array(weights, np.int64) for weights in ([], [1], [2, -1], [3, -3, 1])]
_LPC_FRACTION_BITS = 5
_MAX_BLOCK, _MAX_ORDER, _MAX_MEANS = 65535, 1024, 1024
_READ_BYTES = 1 << 18


def decode_shorten(file: Part, channels: int, name: str) -> Iterator[np.ndarray]:
    """Yield short blocks of 16-bit samples, of shape (samples, channels), from where `file` stands."""
    magic = file.read(5)
    if magic not in (b"ajkg\1", b"ajkg\2"):
        raise truncated(name, "its header says shorten, and no stream of version 1 or 2 follows")
    codes = _Codes(file, name)
    kind = codes.long(255)
    if kind not in (_MU_LAW, _MU_LAW_TWO_ZEROS, _PCM_BIG_ENDIAN, _PCM_LITTLE_ENDIAN):
        raise InputError(f"{name}: is shorten of neither 16-bit PCM nor mu-law: convert it with sph2pipe")
    if codes.long(channels) != channels:
        raise truncated(name, "its header has more channels than its samples")
    size, order, means = codes.long(_MAX_BLOCK), codes.long(_MAX_ORDER), codes.long(_MAX_MEANS)
    codes.read(codes.long(_MAX_BLOCK), 7)  # bytes that were not samples
    states = [_Channel(order, means, version=magic[4]) for _ in range(channels)]
    shift = 0
    blocks: list[np.ndarray] = []
    while (command := codes.number(2, _ZERO)) != _QUIT:
        if command == _BLOCK_SIZE and not blocks:
            size = codes.long(_MAX_BLOCK)
        elif command == _BIT_SHIFT:
            shift = codes.number(2, 32)
        elif command == _BLOCK_SIZE or size == 0:
            raise codes.corrupt()
        else:
            values = states[len(blocks)].decode(codes, command, size, shift)
            blocks.append(_make_samples(values, kind, shift, codes))
            if len(blocks) == channels:
                yield np.array(blocks, np.int16).T
                blocks = []


class _Codes:
    """A stream of Rice codes: the high part in unary, then `width` low bits."""

    def __init__(self, file: Part, name: str) -> None:
        self._file, self._name = file, name
        self._data, self._bit = np.zeros(0, np.uint8), 0

    def read(self, count: int, width: int, signed: bool = False) -> np.ndarray:
        values = np.empty(count, np.int64)
        while (end := _read_rice(self._data, self._bit, width + signed, signed, values)) < 0:
            rest, more = self._data[self._bit // 8 :], self._file.read(_READ_BYTES)
            if not more or len(rest) > 8 * _MAX_BLOCK:
                raise self.corrupt()
            self._data, self._bit = np.concatenate([rest, np.frombuffer(more, np.uint8)]), self._bit % 8
        self._bit = end
        return values

    def number(self, width: int, largest: int) -> int:
        if not 0 <= (value := int(self.read(1, width)[0])) <= largest:
            raise self.corrupt()
        return value

    def long(self, largest: int) -> int:
        """Read a number that comes after its own width."""
        return self.number(self.number(2, 32), largest)

    def corrupt(self) -> InputError:
        return truncated(self._name, "its shorten stream breaks off")


class _Channel:
    """What a block is predicted from: the latest samples, and the means of the latest blocks."""

    def __init__(self, order: int, means: int, version: int) -> None:
        self._history = np.zeros(max(order, 3), np.int64)
        self._means = deque([0] * means, maxlen=means)
        self._version = version

    def decode(self, codes: _Codes, command: int, size: int, shift: int) -> np.ndarray:
        """Return the next block, still without its lowest `shift` bits."""
        shift = shift if self._version > 1 else 0
        known = len(self._history)
        if command == _ZERO:
            samples = np.concatenate([self._history, np.zeros(size, np.int64)])
        else:
            width = codes.number(3, 31)
            if command == _LPC:
                weights = codes.read(codes.number(2, known), _LPC_FRACTION_BITS, signed=True)
                bits, bias = _LPC_FRACTION_BITS, 1 << _LPC_FRACTION_BITS if self._version > 1 else 0
            else:
                weights, bits, bias = _POLYNOMIALS[command], 0, 0
            # The mean cancels in every polynomial but the empty one.
            mean = self._mean(sum(self._means), len(self._means)) >> shift if self._means else 0
            samples = np.concatenate([self._history, codes.read(size, width, signed=True)])
            _add_predictions(samples, known, weights, mean, bias, bits)
        self._means.append(self._mean(int(samples[known:].sum()), size) << shift)
        self._history = samples[-known:]
        return samples[known:]

    def _mean(self, total: int, count: int) -> int:
        """Divide as C does, towards zero."""
        total += count // 2 if self._version > 1 else 0
        return total // count if total >= 0 else -(-total // count)


def _make_samples(values: np.ndarray, kind: int, shift: int, codes: _Codes) -> np.ndarray:
    """Turn a block's numbers into 16-bit samples. Of mu-law, they are ranks among the levels in use."""
    if kind in (_PCM_BIG_ENDIAN, _PCM_LITTLE_ENDIAN):
        if values.min() < -(32768 >> shift) or values.max() > 32767 >> shift:
            raise codes.corrupt()
        return values << shift
    ranks = values + (values < 0) if kind == _MU_LAW_TWO_ZEROS else np.where(values == -128, 0, values)
    magnitudes = _mu_law_magnitudes(shift)
    if ranks.min() <= -len(magnitudes) or ranks.max() >= len(magnitudes):
        raise codes.corrupt()
    return np.sign(ranks) * magnitudes[np.abs(ranks)]


@cache
def _mu_law_magnitudes(shift: int) -> np.ndarray:
    """Return the levels of G.711 that the multiples of 2 ** shift, on a scale of 12 bits, fall into."""
    segment, step = np.divmod(np.arange(128), 16)
    starts = ((16 + step) << segment) - 16
    used = np.unique(np.searchsorted(starts, np.arange(0, 4097, 1 << shift), side="right") - 1)
    return (((132 + 8 * step) << segment) - 132)[used]


@kernel
def _read_rice(data: np.ndarray, bit: int, width: int, signed: bool, values: np.ndarray) -> int:
    """Fill `values`, and return the bit after them, or -1 if the data ends first."""
    end = 8 * len(data)
    for index in range(len(values)):
        value = 0
        while bit < end and not data[bit >> 3] & (128 >> (bit & 7)):
            value += 1
            bit += 1
        if bit + 1 + width > end:
            return -1
        for low in range(bit + 1, bit + 1 + width):
            value = value << 1 | data[low >> 3] >> (7 - (low & 7)) & 1
        bit += 1 + width
        values[index] = (value >> 1) ^ -(value & 1) if signed else value
    return bit


@kernel
def _add_predictions(
    samples: np.ndarray, known: int, weights: np.ndarray, mean: int, bias: int, bits: int
) -> None:
    """Turn the errors after the first `known` samples into samples. The weights have `bits` of fraction."""
    for index in range(known, len(samples)):
        total = bias
        for lag in range(len(weights)):
            total += weights[lag] * (samples[index - 1 - lag] - mean)
        samples[index] += mean + (total >> bits)
