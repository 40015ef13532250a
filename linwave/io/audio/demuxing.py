"""A sound track's frames, from FFmpeg's demuxers and decoders, and the signs that some are missing.

FFmpeg gets an open file with no name, no protocol, and no demuxer that reads playlists. So it cannot reach
another file or the network.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

import av
import av.logging

from linwave.io.audio.containers import MPEG_FRAME, NotAudio, Part, measure_tag
from linwave.util.errors import InputError, truncated

DEMUXERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dss,dts,dv,eac3,flac,flv,loas,matroska,mov,mp3,mpc,mpc8,mpeg,mpegts,"
    "mxf,nut,ogg,oma,qcp,rm,shn,tak,truehd,tta,w64,wav,wtv,wv"
)
JITTER = 0.04  # seconds by which a container's times may be off, through rounding

_CLOCKLESS = ("mp3", "aac")  # each frame follows the last, and starts with 0xFF
_TRACKS_STATED = ("mov", "avi")
# Seconds by which the stated length may be too great, if the demuxer has not complained. Matroska from a pipe
# states a guess, and its demuxer notices any cut.
_SLACK = {"mp3": JITTER, "mov": 0.25, "avi": 0.25, "matroska": math.inf}
_UNCOUNTED = 1 << 30  # frames, in an AVI file that was written to a pipe

Log = list[tuple[int, str, str]]  # the level, the source and the text of each of FFmpeg's messages


@contextmanager
def open_track(file: Part, name: str, number: int | None = None) -> Iterator["Track"]:
    """Open the sound track of this `number`, counted from 0, or else the default one."""
    av.logging.set_level(av.logging.WARNING)
    av.logging.set_skip_repeated(False)
    options = {"protocol_whitelist": "none", "format_whitelist": DEMUXERS}
    # Before version 19, PyAV fails on tags that are not UTF-8 unless it is told otherwise.
    tags: Any = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    if re.fullmatch(rb"RF64.{24}\0{8}", file.read_at(0, 36), re.DOTALL):  # written to a pipe
        options["ignore_length"] = "1"
    nameless: Any = file
    nameless.seek(0)
    with av.logging.Capture() as log:
        try:
            container = av.open(nameless, "r", container_options=options, **tags)
        except av.FFmpegError:
            if any(source in av.formats_available for _, source, _ in log) and not _is_guessed(file, log):
                raise truncated(name, "it cannot be opened") from None
            raise _not_audio(name) from None
        with container:
            if _is_guessed(file, log):
                raise _not_audio(name)
            yield Track(container, file, name, number, log)


class Track:
    """One of the sound `streams` of a container. Times are in seconds, on a clock that begins at `start`."""

    def __init__(self, container: Any, file: Part, name: str, number: int | None, log: Log) -> None:
        self._container, self._file, self.name, self._log = container, file, name, log
        self.streams = [stream for stream in container.streams.audio if stream.codec_context]
        if not container.streams.audio and not container.streams.video:
            raise truncated(name, "it has neither sound nor pictures")
        if not container.streams.audio:
            raise NotAudio(f"{name}: has no sound track at all")
        if not self.streams:
            raise InputError(f"{name}: has no sound track in a codec that can be read")
        default = max(self.streams, key=lambda stream: bool(stream.disposition & stream.disposition.default))
        self.stream = default if number is None else self.streams[number]
        self.format = container.format.name.split(",")[0]
        self.start = (container.start_time or 0) / av.time_base

    def frames(self) -> Iterator[av.AudioFrame]:
        """Yield the frames. Only a broadcast, which is joined anywhere, may start with some that fail."""
        packets = self._skip_tags(self._read_packets()) if self.format in _CLOCKLESS else self._read_packets()
        self.stream.codec_context.thread_count = 1
        if self.stream.codec_context.codec.lossless:
            self.stream.codec_context.options = {"err_detect": "crccheck+explode"}
        started = False
        for packet in chain(packets, [None]):
            try:
                frames = self.stream.decode(packet)
            except av.error.PatchWelcomeError:
                codec = self.stream.codec_context.codec.long_name
                feature = "silence frames (DTX)" if "AMR" in codec else "damage or a rare feature"
                cause = f"is {codec} with {feature}, which FFmpeg cannot decode"
                raise InputError(f"{self.name}: {cause}: convert it, as with `sox IN OUT.wav`") from None
            except av.FFmpegError:
                if started or self.format not in (*_CLOCKLESS, "mpegts"):
                    raise self.damaged(_time(packet)) from None
                continue
            for frame in frames:
                if self.format == "ogg" and not started and 0 < (frame.time or 0) - self.start < JITTER:
                    self.start = frame.time  # FFmpeg's times are late in a stream of one page
                started = True
                if self.format in _CLOCKLESS:  # FFmpeg counts their times at the first frame's rate
                    frame.pts = None
                yield frame
        if not started:
            raise InputError(f"{self.name}: has no samples")

    def stated_end(self) -> float | None:
        """Return when the file says that the track ends: or, outside MP4 and AVI, that the longest does."""
        if _has_logged(self._log, "Estimating duration") or self.stream.frames >= _UNCOUNTED:
            return None
        if self.format in _TRACKS_STATED and self.stream.duration:
            return float(((self.stream.start_time or 0) + self.stream.duration) * self.stream.time_base)
        origin = self.start if self.format == "ogg" else min(self.start, 0)
        return self._container.duration and origin + self._container.duration / av.time_base

    def has_complained(self) -> bool:
        """Whether the demuxer has met bad data. It goes on from the next good data, and only logs that."""
        if self.format == "mov":  # which follows an index, and logs errors about pictures and chapters
            return False
        own = ((level, text) for level, source, text in self._log if source == self._container.format.name)
        return any(level <= av.logging.ERROR or "corrupt" in text for level, text in own)

    def damaged(self, time: float) -> InputError:
        return truncated(self.name, f"its sound is missing or damaged at {max(time - self.start, 0):.2f} s")

    def _read_packets(self) -> Iterator[av.Packet]:
        """Yield the track's packets, and then hold their length against the stated one."""
        streams, own = self._container.streams, self.stream.index
        ends = {own: 0} if self.format in _TRACKS_STATED else {s.index: 0 for s in streams if s.time_base}
        try:
            for packet in self._container.demux():
                if not packet.size:  # PyAV's mark for the end of a stream
                    continue
                if (index := packet.stream_index) in ends and packet.pts is not None:
                    ends[index] = max(ends[index], packet.pts + (packet.duration or 0))
                if index == own:
                    yield packet
        except IndexError:  # PyAV's, at the end, if a broken packet has passed for a new stream
            pass
        except av.FFmpegError:
            raise truncated(self.name, "it cannot be read to its end") from None
        reached = max(float(end * streams[index].time_base) for index, end in ends.items())
        usual = math.inf if streams.video else 1  # a last picture may stay for any time
        slack = JITTER if self.has_complained() else _SLACK.get(self.format, usual)
        if (stated := self.stated_end()) and reached < stated - slack:
            missing = f"{stated - reached:.2f} s of its {stated - self.start:.2f} s are missing"
            raise truncated(self.name, missing)

    def _skip_tags(self, packets: Iterator[av.Packet]) -> Iterator[av.Packet]:
        """Files that were joined have tags between their frames. Anything else there has replaced sound."""
        due, tag_end = None, 0
        for packet in packets:
            is_frame, first = memoryview(packet)[0] == 0xFF, packet.pos or 0
            if due is not None and not (is_frame and first == due):
                if size := measure_tag(self._file, due):
                    tag_end = due + size
                elif first + packet.size < self._file.size:
                    raise self.damaged(_time(packet))
            due = None
            if is_frame and first >= tag_end:  # a tag's picture may look like frames
                due = first + packet.size
                yield packet


def _is_guessed(file: Part, log: Log) -> bool:
    """Whether the file is of no format of ours. A few of any bytes may look like frames."""
    head = file.read_at(0, 3)
    unlikely = _has_logged(log, "low score") and not (head == b"ID3" or MPEG_FRAME.match(head))
    return unlikely or _has_logged(log, "not on whitelist")


def _has_logged(log: Log, words: str) -> bool:
    return any(words in text for _, _, text in log)


def _time(packet: av.Packet | None) -> float:
    return 0 if packet is None else float((packet.pts or 0) * (packet.time_base or 0))


def _not_audio(name: str) -> NotAudio:
    formats = "WAV, FLAC, NIST SPHERE, MP3, Ogg, m4a, WebM or a video"
    return NotAudio(f"{name}: is not audio that can be read: give {formats}")
