"""Audio: read whole or block by block, and written as WAV."""

import os
import shutil
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from copy import copy
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO, Any, Self

import numpy as np
import soundfile
import soxr

from linwave.io.audio.containers import NotAudio
from linwave.io.audio.readers import BLOCK, AudioReader, choose_reader
from linwave.io.kaldi.waves import WaveEntry
from linwave.io.text import split_offset, unreadable
from linwave.util import limits
from linwave.util.atomic import atomic_write, scratch_file
from linwave.util.errors import InputError
from linwave.util.long_arrays import (
    BYTES_IN_MEMORY,
    LongArray,
    Rows,
    cut_pieces,
    join_blocks,
    map_blocks,
    map_pieces,
    split_blocks,
)

SUFFIXES = (
    ".wav", ".flac", ".sph", ".wv1", ".wv2", ".mp3", ".ogg", ".oga", ".opus", ".aif", ".aiff", ".aifc",
    ".au", ".caf", ".w64", ".m4a", ".m4b", ".aac", ".wma", ".amr", ".mka", ".weba",
    ".webm", ".mp4", ".m4v", ".mov", ".mkv", ".avi", ".wmv", ".3gp", ".ogv", ".mpg", ".mpeg", ".mts",
)  # fmt: skip
# Channels cancel, as when one is wired the wrong way round, if their mean keeps less than this share of
# the power that independent channels would leave in it.
_CANCELLED = 0.1
_RESAMPLED_SECONDS = 100  # at a time
_NO_SAMPLES = np.zeros(0, np.float32)

Resampler = Callable[[np.ndarray, int, int], np.ndarray]  # from samples, their rate and the new rate


@dataclass(frozen=True, eq=False)
class Audio:
    """One channel of sound: float32 samples, shape (samples,), with full scale at 1, and their rate in Hz."""

    samples: np.ndarray
    rate: int

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return len(self.samples) / self.rate

    def resampled(self, rate: int) -> "Audio":
        """Return the same sound at another rate."""
        if rate == self.rate:
            return self
        return Audio(soxr.resample(np.asarray(self.samples, np.float32), self.rate, rate), rate)


class LongAudio:
    """One channel of sound that waits in a file if it is long, so that it takes bounded memory.

    A `with` block frees the file at its end. Threads may share it.
    """

    def __init__(
        self, sound: Iterable[np.ndarray] | LongArray, rate: int, resample_to: int | None = None
    ) -> None:
        """Take blocks of samples, or a reader's view of them, which is left in its file if it is long."""
        self.rate, self.original_rate = resample_to or rate, rate
        self._peak = np.float32(1)
        if isinstance(sound, LongArray) and rate == self.rate:
            self.samples: Rows = sound if 4 * len(sound) > BYTES_IN_MEMORY else sound[:]
        else:
            blocks = split_blocks(sound) if isinstance(sound, LongArray) else map(self._note_peak, sound)
            self.samples = join_blocks(chain([_NO_SAMPLES], _resample(blocks, rate, self.rate)))
        if self._peak > 1:
            self.samples = map_blocks(lambda block: block / self._peak, self.samples)
        self.length = len(self.samples)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.length / self.rate

    def resampled(self, rate: int, resample: Resampler = soxr.resample) -> Self:
        """Return the same sound at another rate."""
        if rate == self.rate:
            return self
        seconds = cut_pieces(self.samples, _RESAMPLED_SECONDS, 1, self.rate, rate)
        other = copy(self)
        other.samples = map_pieces(lambda samples: resample(samples, self.rate, rate), seconds)
        other.rate, other.length = rate, len(other.samples)
        return other

    def read(self, first: int = 0, last: int | None = None) -> np.ndarray:
        """Return the float32 samples from `first` up to `last`. Both are kept within the recording."""
        return self.samples[max(first, 0) : None if last is None else max(last, 0)].copy()

    def blocks(self, size: int = BLOCK) -> Iterator[np.ndarray]:
        """Yield all the samples, `size` at a time. The last block may be shorter."""
        return (self.read(first, first + size) for first in range(0, self.length, size))

    def close(self) -> None:
        self.samples = _NO_SAMPLES

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _note_peak(self, block: np.ndarray) -> np.ndarray:
        block = np.asarray(block, np.float32)
        if not np.isfinite(peak := np.abs(block).max(initial=0)):
            raise ValueError("the samples are not all finite")
        self._peak = max(self._peak, peak)
        return block


def _resample(blocks: Iterable[np.ndarray], rate: int, new_rate: int) -> Iterator[np.ndarray]:
    if rate == new_rate:
        yield from blocks
        return
    resampler = soxr.ResampleStream(rate, new_rate, 1, "float32")
    yield from (resampler.resample_chunk(np.ascontiguousarray(block)) for block in blocks)
    yield resampler.resample_chunk(_NO_SAMPLES, last=True)


def read_audio(source: str | Path, start: float | None = None, end: float | None = None) -> Audio:
    """Read an audio file, whose format is told by its content, and average its channels.

    With `start` or `end`, in seconds, only that part is returned.
    """
    with open_reader(source) as reader:
        return gather_audio(reader, start, end, map(take_channel, reader.blocks(start, end)))


def audio_duration(source: str | Path) -> float:
    """Return a file's length in seconds, from its header if that gives it."""
    with open_reader(source) as reader:
        return (reader.length or sum(map(len, reader.blocks()))) / reader.rate


def is_recording(path: Path) -> bool:
    """Whether a file is audio or video: by its suffix, so that even an empty one counts, or by content."""
    if path.suffix.lower() in SUFFIXES:
        return True
    # libsndfile would take any of MATLAB's matrices for sound.
    if path.suffix.lower() == ".mat" or not (path.is_file() and os.access(path, os.R_OK)):
        return False
    try:
        with open_reader(path):
            return True
    except InputError as error:
        return not isinstance(error, NotAudio)


@contextmanager
def open_reader(source: str | Path) -> Iterator[AudioReader]:
    """Open audio for one pass over its blocks, with the channels apart."""
    with open_bytes(source) as file, closing(choose_reader(file, str(source))) as reader:
        yield reader


@contextmanager
def open_bytes(source: str | Path) -> Iterator[IO[bytes]]:
    """Open a file, a named pipe or Kaldi's "<archive>:<offset>", as something that can seek."""
    path, offset = split_offset(str(source))
    with ExitStack() as stack:
        try:
            file: Any = stack.enter_context(Path(path).open("rb", buffering=0))
        except (OSError, ValueError) as error:
            raise unreadable(path, error) from None
        if offset is not None:
            file = WaveEntry(file.fileno(), offset, str(source))
        elif not file.seekable():
            pipe, file = file, stack.enter_context(scratch_file())
            shutil.copyfileobj(pipe, file)
        yield file


def gather_audio(
    reader: AudioReader, start: float | None, end: float | None, mono: Iterable[np.ndarray]
) -> Audio:
    """Gather in memory the blocks of `mono`, which are one channel of the part between two times."""

    def check(length: int) -> None:
        remedy = "split it, or list its parts in a segments file"
        limits.check_limit(reader.name, length, limits.SAMPLES_IN_MEMORY, "samples at once", remedy)

    first, last = reader.span(start, end)
    check((last or 0) - first if reader.length else 0)
    blocks, length = [], 0
    for block in mono:
        check(length := length + len(block))
        blocks.append(block)
    samples = np.concatenate(blocks)
    peak = np.abs(samples).max()
    return Audio(samples / peak if peak > 1 else samples, reader.rate)


def take_channel(block: np.ndarray, channel: int | None = None) -> np.ndarray:
    """Take a `channel` of (samples, channels), or else their mean. If they cancel, take the first."""
    length, channels = block.shape
    if channels == 1 or channel is not None:
        return block[:, channel or 0]
    wide = block.astype(np.float64)
    mean = wide @ np.full(channels, 1 / channels)
    # In a few samples, any channels may cancel by chance.
    if length >= 1000 and np.vdot(mean, mean) < _CANCELLED * np.vdot(wide, wide) / channels**2:
        return block[:, 0]
    return mean.astype(np.float32)


def write_wav(path: str | Path, audio: Audio) -> None:
    """Write 16-bit PCM. Audio that passes full scale is turned down, never clipped."""
    write_wav_blocks(path, [audio.samples], audio.rate)


def write_wav_blocks(path: str | Path, blocks: Iterable[np.ndarray], rate: int, channels: int = 1) -> None:
    """Like `write_wav`, in bounded memory, for samples that come in blocks, with channels interleaved."""
    with LongAudio(blocks, rate) as audio, atomic_write(path, "wb") as file:
        # Past 4 GB no size fits, and readers take the largest to mean "to the end of the file".
        whole, data = (min(2 * audio.length + extra, 0xFFFFFFFF) for extra in (36, 0))
        file.write(struct.pack("<4sI4s", b"RIFF", whole, b"WAVE"))
        layout = channels, rate, 2 * channels * rate, 2 * channels
        file.write(struct.pack("<4sIHHIIHH4sI", b"fmt ", 16, 1, *layout, 16, b"data", data))
        for block in audio.blocks():
            file.write(np.rint(block * 32768).clip(max=32767).astype("<i2").tobytes())


def write_audio_blocks(
    path: Path, blocks: Iterable[np.ndarray], rate: int, like: str, channels: int = 1
) -> None:
    """Write WAV, or FLAC if the suffix says so: of 16 bits, unless `like`, a reader's subtype, is finer."""
    flac, fine = path.suffix.lower() == ".flac", like in ("PCM_24", "PCM_32", "FLOAT", "DOUBLE")
    if not (flac or fine):
        return write_wav_blocks(path, blocks, rate, channels)
    subtype = "PCM_16"
    if fine:
        subtype = "PCM_24" if flac or like.startswith("PCM") else "FLOAT"
    # libsndfile would swallow the error of a full disk, so it writes to a file of its own first.
    with LongAudio(blocks, rate) as audio, scratch_file() as coded:
        try:
            with soundfile.SoundFile(
                coded, "w", rate, channels, subtype, format="FLAC" if flac else "WAV"
            ) as sound:
                for block in audio.blocks(BLOCK // channels * channels):
                    sound.write(block.reshape(-1, channels))
        except soundfile.LibsndfileError as error:
            layout = f"at {rate} Hz with {channels} channels" if channels > 1 else f"at {rate} Hz"
            raise InputError(f"{path}: cannot be written {layout}: {error.error_string}") from None
        coded.seek(0)
        with atomic_write(path, "wb") as file:
            shutil.copyfileobj(coded, file)
