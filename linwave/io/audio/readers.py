"""The readers, which turn the bytes of an audio file into blocks of samples."""

import io
import os
import re
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import IO

import numpy as np
import soundfile

from linwave.io.audio import containers, sphere
from linwave.io.audio.containers import NotAudio, Part
from linwave.io.audio.tracks import choose_track
from linwave.util import limits
from linwave.util.errors import InputError, truncated
from linwave.util.long_arrays import LongArray

BLOCK = 1 << 18  # samples, of all channels together
# Segment times are rounded, often up. This is how far past the end Kaldi lets them run, in seconds.
MAX_OVERSHOOT = 0.5

_NO_END = 1 << 62
_READ_AHEAD = 1 << 14  # bytes that libFLAC may have read past its last frame


class AudioReader(ABC):
    """An open audio file, to be read once and closed. Messages call it `name`.

    `length` counts the samples of one channel, or is None if it is not known. `subtype` is libsndfile's name
    for the encoding. Unless it `seeks`, a late span costs all that comes before it. The channels of
    `surround` sound are one programme.
    """

    subtype, seeks, surround = "PCM_16", False, False

    def __init__(self, name: str, rate: int, channels: int, length: int | None) -> None:
        self.name, self.rate, self.channels, self.length = name, rate, channels, length
        if not limits.MIN_RATE <= rate <= limits.MAX_RATE or not channels:
            rates = f"{limits.MIN_RATE:,} to {limits.MAX_RATE:,} Hz"
            cause = f"has {channels} channels at {rate} Hz, and the limits are {rates}"
            raise InputError(f"{name}: {cause}: correct its header")
        limits.check_limit(name, channels, limits.CHANNELS, "channels", "keep those with the speech")
        self._check_hours(length or 0)

    def span(self, start: float | None, end: float | None) -> tuple[int, int | None]:
        """Turn times into the first sample and the one past the last, which is None if it is not known."""
        first = round(min((start or 0) * self.rate, _NO_END))
        last = self.length if end is None else round(min(end * self.rate, _NO_END))
        if self.length:
            self._check_span(self.length, start, end)
            last = min(last or 0, self.length)
        return first, last

    def blocks(self, start: float | None = None, end: float | None = None) -> Iterator[np.ndarray]:
        """Yield the samples between two times in seconds, as finite float32 of shape (samples, channels)."""
        first, last = self.span(start, end)
        last = _NO_END if last is None else last
        position = first if self.seeks else 0
        for block in self._read(position, last):
            wanted = block[max(first - position, 0) : last - position]
            if not np.isfinite(wanted).all():
                cause = "has samples that are NaN or infinite: export it again from its source"
                raise InputError(f"{self.name}: {cause}")
            self._check_hours(position := min(position + len(block), last))
            if len(wanted):
                yield wanted
            if position == last:
                break
        if self.length and position < last:
            raise truncated(self.name, f"{(self.length - position) / self.rate:.2f} s of it are missing")
        if position <= first:
            raise InputError(
                f"{self.name}: has no samples" + (f" {_format_times(start, end)}" if start or end else "")
            )
        self._check_span(position, start, end)

    def view(self, start: float | None, end: float | None, channel: int | None) -> LongArray | None:
        """Return a `channel`, or the only one, if it needs no decoding or check. It outlives the reader."""
        return None

    def close(self) -> None:  # noqa: B027
        """Free what the reader holds. The file is its caller's to close."""

    @abstractmethod
    def _read(self, first: int, last: int) -> Iterator[np.ndarray]:
        """Yield blocks from `first`, which is 0 unless the reader seeks. They may go on past `last`."""

    def _check_span(self, length: int, start: float | None, end: float | None) -> None:
        seconds = length / self.rate
        if (start or 0) >= seconds or (end or 0) > seconds + MAX_OVERSHOOT:
            cause = (
                f"lasts {seconds:g} s, so it has no segment {_format_times(start, end)}: correct the times"
            )
            raise InputError(f"{self.name}: {cause}")

    def _check_hours(self, length: int) -> None:
        limits.check_limit(self.name, length / self.rate / 3600, limits.RECORDING_HOURS, "hours", "split it")


def choose_reader(opened: IO[bytes] | Part, name: str) -> AudioReader:
    """Choose by the file's content: libsndfile if it reads all of the file, and otherwise FFmpeg.

    A WAV file that ends with its 16-bit samples needs neither.
    """
    file = containers.skip_tags(Part.of(opened))
    if not (magic := file.read_at(0, 12)):
        raise NotAudio(f"{name}: is empty, where audio is expected")
    containers.check_size(file, name)
    links, length = [file], None
    if magic.startswith(sphere.MAGIC):
        if (header := sphere.read_sphere_header(file, name)).shortened:
            return _ShortenReader(file, name, header)
        plain, length = True, header.length
    elif re.match(rb"(RIFF|RIFX|RF64)....WAVE", magic, re.DOTALL):
        wav = containers.read_wav_header(file, name)
        if (
            (plain := wav.is_plain)
            and wav.start + wav.size == file.size
            and (layout := wav.find_pcm_layout())
        ):
            return RawReader(Part(file.descriptor, file.start + wav.start, wav.size), name, *layout, "<i2")
    elif magic.startswith(b"OggS"):
        links, streams = containers.split_ogg(file)
        plain = streams == 1
    else:
        plain = not magic.startswith((b"ID3", b"\xff"))  # libsndfile stops where it guesses that MP3 ends
    if plain:
        with suppress(soundfile.LibsndfileError):
            source = opened if isinstance(opened, io.FileIO) and not file.start else file
            return _SndfileReader(source, file, name, length)
    containers.check_not_joined(file, name)
    reader = _FFmpegReader(links, name)
    if reader.tracks[1:]:
        with closing(reader):
            number = choose_track(
                lambda number: _FFmpegReader(links, name, number), reader.tracks, reader.track
            )
        return _FFmpegReader(links, name, number)
    return reader


class RawReader(AudioReader):
    """Reads samples with no header, of a numpy `dtype`: float32 or 16-bit integers. Threads may share it."""

    seeks = True

    def __init__(self, file: Part, name: str, rate: int, channels: int, dtype: str) -> None:
        self._file, self._dtype = file, np.dtype(dtype)
        super().__init__(name, rate, channels, file.size // (channels * self._dtype.itemsize))

    def view(self, start: float | None, end: float | None, channel: int | None) -> LongArray | None:
        first, last = self.span(start, end)
        if self._dtype.kind == "f" or (channel is None and self.channels > 1) or not last or last <= first:
            return None
        width = self.channels * self._dtype.itemsize
        part = Part(os.dup(self._file.descriptor), self._file.start + first * width, (last - first) * width)
        weakref.finalize(part, os.close, part.descriptor)
        return _ChannelView(
            RawReader(part, self.name, self.rate, self.channels, self._dtype.str), channel or 0
        )

    def read_at(self, first: int, count: int) -> np.ndarray:
        """Return (count, channels) samples."""
        width = self.channels * self._dtype.itemsize
        if len(data := self._file.read_at(first * width, count * width)) < count * width:
            raise truncated(self.name, "it was cut short while it was being read")
        step = np.float32(1 if self._dtype.kind == "f" else 1 / 32768)
        return np.frombuffer(data, self._dtype).reshape(-1, self.channels) * step

    def _read(self, first: int, last: int) -> Iterator[np.ndarray]:
        last, step = min(last, self.length or 0), BLOCK // self.channels
        return (self.read_at(position, min(step, last - position)) for position in range(first, last, step))


class _ChannelView(LongArray):
    def __init__(self, reader: RawReader, channel: int) -> None:
        self._reader, self._channel = reader, channel
        self.shape, self.dtype = (reader.length or 0,), np.dtype(np.float32)

    def _read(self, first: int, count: int) -> np.ndarray:
        samples = np.empty(count, self.dtype)
        step = BLOCK // self._reader.channels
        for done in range(0, count, step):
            block = self._reader.read_at(first + done, min(step, count - done))
            samples[done : done + step] = block[:, self._channel]
        return samples


class _Sound(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after each read, which fails at the end of FLAC of unstated length.
        return False


class _SndfileReader(AudioReader):
    def __init__(self, source: io.FileIO | Part, file: Part, name: str, length: int | None) -> None:
        source.seek(0)
        # A descriptor has no suffix to mislead soundfile, and is read without the GIL.
        sound = _Sound(os.dup(source.fileno()) if isinstance(source, io.FileIO) else source)
        self._source, self._file, self._sound, self.subtype = source, file, sound, sound.subtype
        known = sound.frames < _NO_END  # libsndfile gives the largest integer for FLAC from a pipe
        # After a seek, the lossy codecs give other samples than they do when read straight through.
        self.seeks = known and bool(re.match("PCM|FLOAT|DOUBLE|.LAW", sound.subtype))
        super().__init__(name, sound.samplerate, sound.channels, length or (sound.frames if known else None))

    def close(self) -> None:
        self._sound.close()

    def _read(self, first: int, last: int) -> Iterator[np.ndarray]:
        step = BLOCK // self.channels
        try:
            if first:
                self._sound.seek(first)
            while len(block := self._sound.read(min(max(last - first, 0), step), "float32", True)):
                if (first := first + len(block)) == self.length:
                    containers.check_not_joined(self._file, self.name, self._source.tell() - _READ_AHEAD)
                yield block
        except soundfile.LibsndfileError:
            raise truncated(self.name, "it cannot be decoded to its end") from None


class _ShortenReader(AudioReader):
    """Reads shorten in SPHERE. FFmpeg does too, but not of mu-law, which LDC's telephone speech is."""

    def __init__(self, file: Part, name: str, header: sphere.SphereHeader) -> None:
        self._file, self._header_size = file, header.size
        super().__init__(name, header.rate, header.channels, header.length)

    def _read(self, first: int, last: int) -> Iterator[np.ndarray]:
        from linwave.io.audio.shorten import decode_shorten

        containers.check_not_joined(self._file, self.name)
        self._file.seek(self._header_size)
        blocks, waiting = [], 0
        for block in decode_shorten(self._file, self.channels, self.name):
            blocks.append(block)
            if (waiting := waiting + block.size) >= BLOCK:
                yield np.concatenate(blocks) / np.float32(32768)
                blocks, waiting = [], 0
        if blocks:
            yield np.concatenate(blocks) / np.float32(32768)


class _FFmpegReader(AudioReader):
    """Reads the `track` of that number with FFmpeg. `tracks` has each one's title or language, if stated."""

    def __init__(self, links: list[Part], name: str, number: int | None = None) -> None:
        from linwave.io.audio.worker import decode_apart

        self._pieces = decode_apart(links, name, number)
        found = next(self._pieces)
        self.subtype, self.surround = found["subtype"], found["surround"]
        self.track, self.tracks = found["track"], found["tracks"]
        super().__init__(name, found["rate"], found["channels"], None)

    def close(self) -> None:
        self._pieces.close()

    def _read(self, first: int, last: int) -> Iterator[np.ndarray]:
        return (np.frombuffer(piece, np.float32).reshape(-1, self.channels).copy() for piece in self._pieces)


def _format_times(start: float | None, end: float | None) -> str:
    return f"from {start or 0:g} s" + ("" if end is None else f" to {end:g} s")
