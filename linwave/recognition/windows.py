"""A long recording is searched a window at a time. Each starts at a pause that the one before found."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linwave.frontends import grid
from linwave.io.audio.files import LongAudio
from linwave.io.ctm import Segment

# All in frames.
MAX_UNCUT_FRAMES = 3000
WINDOW = 2000
UNSETTLED = 200  # the end of a window, where the words may yet change with what follows
CLEAR_PAUSE = 30


class Span(NamedTuple):
    """A label, from one frame up to another."""

    start: int
    end: int
    label: str


@dataclass(frozen=True)
class Window:
    """A part of a recording, or all of it. `first` is the number of its first frame there."""

    first: int
    frames: int
    last: bool

    def read(self, audio: LongAudio) -> np.ndarray:
        shift = grid.frame_shift(audio.rate)
        return audio.read(self.first * shift, None if self.last else (self.first + self.frames) * shift)

    def settle(self, words: Sequence[Span]) -> int:
        """Return the frame at which the next window starts: in a late and clear pause, if there is one."""
        if self.last:
            return self.frames
        latest = self.frames - UNSETTLED
        gaps = zip([0, *(word.end for word in words)], [*(word.start for word in words), latest], strict=True)
        gaps_before = [(start, min(end, latest)) for start, end in gaps if start <= latest and end > 0]

        def merit(gap: tuple[int, int]) -> tuple[bool, int, int]:
            late = gap[1] > self.frames * 2 // 3
            return late, min(gap[1] - gap[0], CLEAR_PAUSE) if late else 0, gap[1]

        start, end = max(gaps_before, key=merit, default=(0, 0))
        frame = end - min(end - start, CLEAR_PAUSE) // 2
        return frame if frame > UNSETTLED else latest  # one word may fill the window

    def keep(self, spans: Iterable[Span], settled: int) -> list[Span]:
        """Return what starts before the frame `settled`, in the frames of the whole recording."""
        inside = (span for span in spans if span.start < settled)
        return [
            Span(self.first + start, self.first + min(end, settled), label) for start, end, label in inside
        ]


@dataclass(frozen=True)
class Clock:
    """Turns frames into seconds. At some rates, such as 22,050 Hz, a frame is not quite 10 ms."""

    rate: int
    length: int  # of the recording, in samples

    @property
    def duration(self) -> float:
        return round(self.length / self.rate, 7)

    @property
    def frames(self) -> int:
        return grid.num_frames(self.length, self.rate)

    def window_at(self, first: int) -> Window | None:
        """Return the window that starts at a frame, unless the recording has ended there."""
        left = self.frames - first
        if left > MAX_UNCUT_FRAMES:
            return Window(first, WINDOW, last=False)
        return Window(first, left, last=True) if left > 0 else None

    def segments(self, spans: Iterable[Span]) -> tuple[Segment, ...]:
        times = ((self._seconds(span.start), self._seconds(span.end), span.label) for span in spans)
        return tuple(Segment(start, round(end - start, 7), label) for start, end, label in times)

    def _seconds(self, frame: int) -> float:
        if frame >= self.frames:
            return self.duration
        return round(frame * grid.frame_shift(self.rate) / self.rate, 7)
