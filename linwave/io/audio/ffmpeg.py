"""From a sound track's frames to float32 samples at one rate, each at the time that its container gives it.

Only the process of worker.py imports this, and PyAV.
"""

from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import av
import av.filter

from linwave.io.audio.containers import Part
from linwave.io.audio.demuxing import JITTER, Track, open_track
from linwave.util.errors import InputError

# Seconds between a frame's time and the end of the frame before it.
BREAK = 0.25  # the sound has broken off, or its clock has been set back. Less is left to the resampler
MAX_GAP = 600

_PIECE = 1 << 18  # samples, of all channels together


def decode(links: list[Part], name: str, number: int | None) -> Generator[Any, None, None]:
    """Yield a description of a sound track, and then its samples, with the channels interleaved.

    The `links` follow one another. All get the highest rate and the most channels that any starts with.
    """
    firsts = []
    for link in links[1:]:
        with open_track(link, name) as track:
            firsts.append(next(track.frames()))
    with open_track(links[0], name, number) as track:
        firsts.append(first := next(frames := track.frames()))
        rate = max(frame.sample_rate for frame in firsts)
        layout = max((frame.layout for frame in firsts), key=lambda layout: layout.nb_channels)
        yield {
            "rate": rate,
            "channels": layout.nb_channels,
            "surround": layout.name[0] in "567" and layout.name[1] == ".",
            # Lossless codecs decode to wider integers if 16 bits are too few.
            "subtype": "PCM_24" if first.format.name.startswith(("s32", "s64")) else "PCM_16",
            "track": track.streams.index(track.stream),
            "tracks": [stream.metadata.get("title") or stream.language for stream in track.streams],
        }
        yield from _keep_time(track, chain([first], frames), rate, layout)
    for link in links[1:]:
        with open_track(link, name) as track:
            yield from _keep_time(track, track.frames(), rate, layout)


def _keep_time(track: Track, frames: Iterable[av.AudioFrame], rate: int, layout: Any) -> Iterator[bytes]:
    """Resample each run of frames that are alike and unbroken, and put silence in the gaps between them."""
    due, has_gap, resampler, width = track.start, False, None, 4 * layout.nb_channels
    for frame in frames:
        late = 0.0 if (time := frame.time) is None else time - due
        # Sound may break off, but not where the data is bad, nor to come back to an earlier time.
        if resampler and ((late > JITTER and track.has_complained()) or (late < -BREAK and has_gap)):
            raise track.damaged(due)
        if not resampler or abs(late) > BREAK or not resampler.takes(frame):
            if resampler:
                has_gap = has_gap or late > BREAK
                yield resampler.finish()
            missing = round(_measure_gap(track, due, late) * rate)
            yield from (bytes(width * min(rate, missing - done)) for done in range(0, missing, rate))
            resampler = _Resampler(frame, rate, layout)
        if resampler.waiting >= _PIECE:
            yield resampler.pull()
        resampler.push(frame)
        due += late + frame.samples / frame.sample_rate
    assert resampler
    rest = resampler.finish()
    # Codecs fill up their last frame, and these containers say how much of that is sound.
    padding = due - (track.stated_end() or due) if track.format in ("mov", "ogg") else 0
    padded = 0 < padding < frame.samples / frame.sample_rate
    yield rest[: len(rest) - width * round(padding * rate)] if padded else rest


def _measure_gap(track: Track, due: float, late: float) -> float:
    """Return the seconds of silence before a frame that is `late`. MPEG's streams may reset their clocks."""
    if late > MAX_GAP and track.format not in ("mpeg", "mpegts"):
        times = f"from {due - track.start:.0f} s to {due + late - track.start:.0f} s"
        raise InputError(f"{track.name}: has no sound {times}: cut it into the parts that have some")
    return late if JITTER < late <= MAX_GAP else 0


class _Resampler:
    """FFmpeg's `aresample`, which also adds or drops samples where the frames' times call for it."""

    def __init__(self, first: av.AudioFrame, rate: int, layout: Any) -> None:
        self._first, self._width = first, 4 * layout.nb_channels
        self.waiting = 0  # samples that have been pushed since the last pull
        source = {
            "time_base": str(first.time_base or f"1/{first.sample_rate}"),
            "sample_rate": str(first.sample_rate),
            "sample_fmt": first.format.name,
            "channel_layout": first.layout.name,
        }
        target = f"osr={rate}:osf=flt:async=1:min_hard_comp={JITTER}"
        if (channels := first.layout.nb_channels) != layout.nb_channels:
            # These keep the level of the channels' mean, where FFmpeg would keep the sum of their powers.
            target += (
                f":ochl={layout.name}:rematrix_maxval=1:rematrix_volume={2**0.5 if channels == 1 else 1}"
            )
        self._graph: Any = av.filter.Graph()
        add = self._graph.add
        self._graph.link_nodes(add("abuffer", **source), add("aresample", target), add("abuffersink"))
        self._graph.configure()

    def takes(self, frame: av.AudioFrame) -> bool:
        """Tell whether a frame has the rate, the format and the layout of the first."""
        first = self._first
        same_samples = frame.sample_rate == first.sample_rate and frame.format.name == first.format.name
        return same_samples and frame.layout == first.layout

    def push(self, frame: av.AudioFrame) -> None:
        self.waiting += frame.samples * self._width // 4
        self._graph.push(frame)

    def pull(self, until: type[Exception] = av.BlockingIOError) -> bytes:
        """Return the samples that are ready."""
        self.waiting, pieces = 0, []
        with suppress(until):
            while True:
                frame = self._graph.pull()
                pieces.append(memoryview(frame.planes[0])[: frame.samples * self._width])
        return b"".join(pieces)

    def finish(self) -> bytes:
        self._graph.push(None)
        return self.pull(until=av.EOFError)
