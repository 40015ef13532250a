"""Take recordings of any length through a model, told nothing about the noise.

A speaker's short utterances are heard together, and adapted to together. A long recording is heard
a window at a time, and each window starts at a pause that the search found in the one before.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import chain
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from linwave.cluster.jobs import default_jobs, run_jobs
from linwave.data.utterance import Utterance
from linwave.decoder.decoder import Decoder
from linwave.frontends import grid
from linwave.frontends.dct import Dct
from linwave.io.audio.files import LongAudio
from linwave.io.ctm import Segment
from linwave.model.model import Model
from linwave.noise.spectrum import blind_spectrum
from linwave.recognition.scorer import Recogniser, snr_source, speaker_groups
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

Result = TypeVar("Result")
OnError = Callable[[InputError], object]

# All in frames.
MAX_UNCUT_FRAMES = 3000
WINDOW = 2000
UNSETTLED = 200  # the end of a window, where the words may yet change with what follows
CLEAR_PAUSE = 30
MAX_BATCH_FRAMES = 15_000  # their scores are in memory at once


class Span(NamedTuple):
    """A label, from one frame up to another."""

    start: int
    end: int
    label: str


@dataclass(frozen=True, eq=False)
class Window:
    """A part of a recording, or all of it. `first` is the number of its first frame there."""

    samples: np.ndarray
    first: int
    frames: int
    last: bool

    @cached_property
    def silent(self) -> bool:
        return not self.frames or self.samples.min() == self.samples.max()

    def settled(self, words: Sequence[Span]) -> int:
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

    def kept(self, spans: Iterable[Span], settled: int) -> list[Span]:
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

    def segments(self, spans: Iterable[Span]) -> tuple[Segment, ...]:
        times = ((self._seconds(span.start), self._seconds(span.end), span.label) for span in spans)
        return tuple(Segment(start, round(end - start, 7), label) for start, end, label in times)

    def _seconds(self, frame: int) -> float:
        if frame >= grid.num_frames(self.length, self.rate):
            return self.duration
        return round(frame * grid.frame_shift(self.rate) / self.rate, 7)


@dataclass(frozen=True, eq=False)
class Scores:
    """What the model makes of a window."""

    parts: Sequence[np.ndarray]  # each (frames, states)
    model_snr: float  # on the model's own scale, which its weights follow
    snr: float  # the power of the speech over that of the noise, in dB


class Task(ABC, Generic[Result]):
    """What is to be made of one recording. Any method may give it up, with an InputError."""

    @abstractmethod
    def decoder(self, window: Window) -> Decoder:
        """Return what may be said in the next window that is not silent."""

    @abstractmethod
    def advance(self, window: Window, decoder: Decoder, scores: Scores) -> int:
        """Search the window's scores, keep what is settled, and return its number of frames."""

    @abstractmethod
    def result(self, clock: Clock) -> Result: ...


def listen(
    model: Model,
    utterances: Sequence[Utterance],
    task_for: Callable[[Utterance], Task[Result]],
    label: str,
    jobs: int | None,
    on_error: OnError | None,
) -> Iterator[Result]:
    """Yield each utterance's result, in order. One that fails raises in its turn, or goes to `on_error`."""
    listener = _Listener(model, Recogniser(model), task_for)
    by_speaker = any(stream.hmm.unadapted or stream.config.cmvn == "speaker" for stream in model.streams)
    groups = speaker_groups(utterances) if by_speaker else [[utterance] for utterance in utterances]
    finished = chain.from_iterable(run_jobs(listener.outcomes, groups, jobs or default_jobs(), label))

    def in_order() -> Iterator[Result]:
        waiting: dict[str, Result | InputError] = {}
        for utterance in utterances:
            while utterance.id not in waiting:
                waiting.update([next(finished)])
            if not isinstance(outcome := waiting.pop(utterance.id), InputError):
                yield outcome
            elif on_error:
                on_error(outcome)
            else:
                raise outcome

    return in_order()


@dataclass(frozen=True, eq=False)
class _Turn(Generic[Result]):
    utterance: Utterance
    task: Task[Result]
    window: Window
    decoder: Decoder
    clock: Clock


@dataclass(frozen=True, eq=False)
class _Listener(Generic[Result]):
    model: Model
    recogniser: Recogniser
    task_for: Callable[[Utterance], Task[Result]]

    def outcomes(self, group: Sequence[Utterance]) -> list[tuple[str, Result | InputError]]:
        outcomes: dict[str, Result | InputError] = {}
        short: list[_Turn[Result]] = []
        for utterance in group:
            try:
                task = self.task_for(utterance)
                with utterance.open(self.model.rate) as audio:
                    _check_band(audio.original_rate, audio.rate)
                    window, clock = _window(audio, 0), Clock(audio.rate, audio.length)
                    if window.last and not window.silent:
                        short.append(_Turn(utterance, task, window, task.decoder(window), clock))
                    else:
                        outcomes[utterance.id] = self._through(utterance, task, audio, clock)
            except InputError as error:
                outcomes[utterance.id] = error.with_traceback(None)
        for turns in _even_parts(short):
            for turn, scores in zip(turns, self._scores(turns), strict=True):
                try:
                    turn.task.advance(turn.window, turn.decoder, scores)
                    outcomes[turn.utterance.id] = turn.task.result(turn.clock)
                except InputError as error:
                    outcomes[turn.utterance.id] = error.with_traceback(None)
        return list(outcomes.items())

    def _through(self, utterance: Utterance, task: Task[Result], audio: LongAudio, clock: Clock) -> Result:
        first = 0
        while (window := _window(audio, first)).frames:
            if window.silent:
                first += window.settled([])
            else:
                turn = _Turn(utterance, task, window, task.decoder(window), clock)
                first += task.advance(window, turn.decoder, self._scores([turn])[0])
        return task.result(clock)

    def _scores(self, turns: Sequence[_Turn[Result]]) -> list[Scores]:
        """Score windows of one speaker. Each front end runs once on each, though streams share it."""
        streams, utterances = self.model.streams, [turn.utterance for turn in turns]
        snr_frontend, estimate_snr = snr_source(self.model)
        raw = {
            frontend: {turn.utterance.id: frontend(turn.window.samples, self.model.rate) for turn in turns}
            for frontend in {Dct(), snr_frontend, *(stream.frontend for stream in streams)}
        }
        pipelines = [s.pipeline(utterances, partial(_frames, raw[s.frontend])) for s in streams]
        heard = []
        for utterance in utterances:
            frames = [raw[stream.frontend][utterance.id] for stream in streams]
            model_snr = estimate_snr(raw[snr_frontend][utterance.id])
            heard.append(self.recogniser.hear(frames, pipelines, utterance.speaker, model_snr))
        scores = self.recogniser.final_scores(heard, [turn.decoder for turn in turns])
        return [
            Scores(parts, each.snr, blind_spectrum(blocks).snr)
            for parts, each, blocks in zip(scores, heard, raw[Dct()].values(), strict=True)
        ]


@cache
def _check_band(rate: int, model_rate: int) -> None:
    if rate < model_rate:
        log.warning(
            "Audio at %d Hz lacks the upper band of this model's %d Hz: train at %d Hz for fewer errors",
            *(rate, model_rate, rate),
        )


def _frames(by_id: Mapping[str, np.ndarray], utterance: Utterance) -> np.ndarray:
    return by_id[utterance.id]


def _window(audio: LongAudio, first: int) -> Window:
    shift, left = grid.frame_shift(audio.rate), grid.num_frames(audio.length, audio.rate) - first
    if left <= MAX_UNCUT_FRAMES:
        return Window(audio.read(first * shift), first, left, last=True)
    return Window(audio.read(first * shift, (first + WINDOW) * shift), first, WINDOW, last=False)


def _even_parts(turns: Sequence[_Turn[Result]]) -> list[list[_Turn[Result]]]:
    total = sum(turn.window.frames for turn in turns)
    parts: list[list[_Turn[Result]]] = [[] for _ in range(-(-total // MAX_BATCH_FRAMES))]
    before = 0
    for turn in turns:
        parts[before * len(parts) // total].append(turn)
        before += turn.window.frames
    return parts
