"""What libsndfile cannot read: m4a, WebM and the sound of video files, through PyAV.

FFmpeg gets an open file and the name of one demuxer, which is chosen here. So it never probes for a
playlist, and has no protocol by which to reach another file or the network.
"""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from linwave.io.audio import containers
from linwave.util.errors import InputError, truncated

if TYPE_CHECKING:
    from av import AudioFrame

log = logging.getLogger(__name__)

MAGIC_BYTES = 400
# Seconds by which a frame comes late. Less is rounding, and more is a clock that was set anew.
MIN_GAP, MAX_GAP = 0.05, 600

_DEMUXERS = {
    "mov": rb"....(ftyp|moov|mdat|wide|free|skip|styp)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "avi": rb"RIFF....AVI ",
    "wav": rb"(RIFF|RF64)....WAVE",
    "ogg": rb"OggS",
    "caf": rb"caff",
    "asf": rb"\x30\x26\xb2\x75",
    "flv": rb"FLV\x01",
    "amr": rb"#!AMR",
    "aac": rb"\xff[\xf0\xf1\xf8\xf9]",
    "mpeg": rb"\0\0\x01\xba",
    "mpegts": rb"(G.{187}){2}G|(....G.{187}){2}....G",
}
_SUBTYPES = {"s32": "PCM_24", "s32p": "PCM_24"}  # lossless codecs decode to these if 16 bits are too few


def demuxer_of(file: IO[bytes]) -> str | None:
    file.seek(containers.id3_size(file))
    magic = file.read(MAGIC_BYTES)
    return next((name for name, start in _DEMUXERS.items() if re.match(start, magic, re.DOTALL)), None)


class Track:
    """The main sound track of a file."""

    def __init__(self, file: IO[bytes], demuxer: str, name: str) -> None:
        import av

        self._name, self._demuxer = name, demuxer
        containers.check_whole(file, demuxer, name)
        with self._blamed("it cannot be opened"):
            only_this_file: Any = containers.View(file)
            options = {"protocol_whitelist": "none", "format_whitelist": demuxer}
            # Before version 19, PyAV fails on tags that are not UTF-8 unless it is told otherwise.
            tags: Any = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
            self._container = av.open(only_this_file, "r", demuxer, container_options=options, **tags)
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    def pieces(self) -> Iterator[tuple[np.ndarray, int]]:
        """Yield (samples, channels) and their rate. Sound that starts late, or breaks off, gets zeros."""
        due, frame = (self._container.start_time or 0) / 1e6, self._first
        while frame:
            samples, rate = _samples(frame), frame.sample_rate
            if frame.time is not None and abs(gap := frame.time - due) > MIN_GAP:
                due, missing = frame.time, round(gap * rate) if gap <= MAX_GAP else 0
                for done in range(0, missing, rate):
                    yield np.zeros((min(rate, missing - done), samples.shape[1]), np.float32), rate
            frame = next(self._frames, None)
            yield samples if frame else samples[: self._unpadded(due, len(samples), rate)], rate
            due += len(samples) / rate

    def close(self) -> None:
        self._container.close()

    def _start(self) -> None:
        if not (tracks := [track for track in self._container.streams.audio if track.codec_context]):
            cause = "in a codec that can be read" if self._container.streams.audio else "at all"
            raise InputError(f"{self._name}: has no sound track {cause}")
        self._track = max(tracks, key=lambda track: bool(track.disposition & track.disposition.default))
        if tracks[1:]:
            number = tracks.index(self._track) + 1
            log.warning("%s: has %d sound tracks, and only track %d is read", self._name, len(tracks), number)
        self._frames = self._decoded()
        self._first: AudioFrame | None = next(self._frames, None)
        if not self._first:
            raise InputError(f"{self._name}: has no samples")
        self.rate, self.channels = self._first.sample_rate, len(self._first.layout.channels)
        self.subtype = _SUBTYPES.get(self._first.format.name, "PCM_16")

    def _decoded(self) -> Iterator["AudioFrame"]:
        with self._blamed("it cannot be decoded to its end"):
            yield from self._container.decode(self._track)

    def _unpadded(self, start: float, length: int, rate: int) -> int:
        """AAC fills up its last frame, and MP4 says how much of that is sound."""
        track = self._track
        if track.duration is None or track.time_base is None or self._demuxer != "mov":
            return length
        left = round((float(((track.start_time or 0) + track.duration) * track.time_base) - start) * rate)
        return left if 0 < left < length else length

    @contextmanager
    def _blamed(self, evidence: str) -> Iterator[None]:
        import av

        try:
            yield
        except av.FFmpegError:
            raise truncated(self._name, evidence) from None


def _samples(frame: "AudioFrame") -> np.ndarray:
    """Return (samples, channels), with full scale at 1."""
    values = frame.to_ndarray()
    values = values.T if frame.format.is_planar else values.reshape(frame.samples, -1)
    if values.dtype.kind == "f":
        return values.astype(np.float32)
    return (values / 2.0 ** (8 * values.itemsize - 1) - (values.dtype.kind == "u")).astype(np.float32)
