"""Score what the search found, and name the stretches that are in doubt."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linwave.alignment.graph import Placed
from linwave.alignment.results import AlignedToken, AlignedUtterance, Doubt, Kind, Status
from linwave.alignment.transcript import TYPICAL_PHONE_FRAMES, GivenTranscript
from linwave.lang.lang import SPOKEN_NOISE
from linwave.recognition.windows import Clock, Span

# The evidence that a doubt needs in 10 s of audio, and how much more for each factor of e in length.
# A longer recording has more breaths and slurred words, and must not be suspect for that alone.
STRAY_FRAMES = 25.0, 10.0
MISMATCH_NATS = 24.0, 6.0
POOR_FIT = -0.25  # of a frame: words that fit so score a half, and worse ones are evidence of a mismatch
BACKGROUND_SOUND = 0.15  # of each frame: scattered blips do not add up to stray speech
MAX_STRAY_PAUSE = 200  # frames, inside one stretch
SCORE_SLOPE = 3.0


class _Gap(NamedTuple):
    """The frames between two tokens that were placed, and the tokens between them."""

    start: int
    end: int
    tokens: range


@dataclass(frozen=True, eq=False)
class Verdict:
    transcript: GivenTranscript
    placed: Sequence[Placed]
    sound: np.ndarray  # of each frame of the recording, from 0 to 1
    clock: Clock

    def utterance(self, id: str) -> AlignedUtterance:
        words = [word for each in self.placed for word in each.words]
        return AlignedUtterance(
            id,
            self.clock.segments(words),
            self.clock.segments(self._phones()),
            self.clock.duration,
            tuple(self._tokens()),
            round(self._score(), 3),
            tuple(sorted(self._doubts(), key=lambda doubt: (doubt.start, doubt.end))),
            self.transcript.pronounce.guessed(word.label for word in words),
        )

    def _score(self) -> float:
        """Return the mean of the words' scores, by length. Stray speech and missing words score 0."""
        missing = sum(self.transcript.num_phones(gap.tokens.start, gap.tokens.stop) for gap in self._gaps)
        stray = sum(self.sound[start:end].sum() for gap in self._gaps for start, end in self._untagged(gap))
        total = sum(each.frames for each in self.placed) + TYPICAL_PHONE_FRAMES * missing + float(stray)
        return sum(each.frames * _score(each) for each in self.placed) / total if total else 1.0

    def _doubts(self) -> Iterator[Doubt]:
        def doubt(kind: Kind, start: int, end: int, tokens: Sequence[int] = ()) -> Doubt:
            return Doubt(
                kind, *self._seconds(start, end), tuple(self.transcript.tokens[n].text for n in tokens)
            )

        for gap in self._gaps:
            yield from (doubt("stray", *stretch) for stretch in self._untagged(gap))
            if missing := self.transcript.needed(gap.tokens.start, gap.tokens.stop):
                yield doubt("missing", gap.start, gap.end, missing)
        for run in self._mismatches:
            yield doubt("mismatch", run[0].start, run[-1].end, [each.index for each in run])

    def _tokens(self) -> Iterator[AlignedToken]:
        doubtful, tokens = {each.index for run in self._mismatches for each in run}, self.transcript.tokens
        for gap, each in zip(self._gaps, [*self.placed, None], strict=True):
            tags = self._tags(gap)
            for index in gap.tokens:
                if index in tags:
                    yield AlignedToken(tokens[index].text, "not speech", *self._seconds(*tags[index]))
                elif tokens[index].optional:
                    yield AlignedToken(tokens[index].text, "not speech")
                else:
                    yield AlignedToken(tokens[index].text, "not found", score=0.0)
            if each:
                status: Status = "doubtful" if each.index in doubtful else "found"
                times, spoken = self._seconds(each.start, each.end), tuple(word.label for word in each.words)
                yield AlignedToken(tokens[each.index].text, status, *times, round(_score(each), 3), spoken)

    def _phones(self) -> Iterator[Span]:
        lang = self.transcript.pronounce.lang
        pause = SPOKEN_NOISE if lang.pause is None else lang.phones[lang.pause]
        for gap, each in zip(self._gaps, [*self.placed, None], strict=True):
            stray = self._stray[gap] if lang.pause is not None else []
            edges = [gap.start, *(edge for stretch in stray for edge in stretch), gap.end]
            spans = (
                Span(edges[n], edges[n + 1], SPOKEN_NOISE if n % 2 else pause) for n in range(len(edges) - 1)
            )
            yield from (span for span in spans if span.end > span.start)
            yield from each.phones if each else ()

    def _tags(self, gap: _Gap) -> dict[int, tuple[int, int]]:
        """Return the frames of each tag of a gap. They share its stray sound, or else the whole of it."""
        tags, stray = [index for index in gap.tokens if self.transcript.tokens[index].tag], self._stray[gap]
        start, end = (stray[0][0], stray[-1][1]) if stray else (gap.start, gap.end)
        if end - start < len(tags) or self.transcript.needed(gap.tokens.start, gap.tokens.stop):
            return {}
        edges = np.linspace(start, end, len(tags) + 1).astype(int).tolist()
        return {index: (edges[n], edges[n + 1]) for n, index in enumerate(tags)}

    def _untagged(self, gap: _Gap) -> list[tuple[int, int]]:
        return [] if self._tags(gap) else self._stray[gap]

    def _seconds(self, start: int, end: int) -> tuple[float, float]:
        (segment,) = self.clock.segments([Span(start, end, "")])
        return segment.start, round(segment.end, 7)

    def _threshold(self, base: float, growth: float) -> float:
        return base + growth * math.log(max(self.clock.duration / 10, 1))

    @cached_property
    def _gaps(self) -> list[_Gap]:
        """One before each token that was placed, and one after the last."""
        before = [(0, 0), *((each.end, each.index + 1) for each in self.placed)]
        after = [*((each.start, each.index) for each in self.placed), (len(self.sound), len(self.transcript))]
        return [_Gap(start, end, range(a, b)) for (start, a), (end, b) in zip(before, after, strict=True)]

    @cached_property
    def _stray(self) -> dict[_Gap, list[tuple[int, int]]]:
        found: dict[_Gap, list[tuple[int, int]]] = {gap: [] for gap in self._gaps}
        for gap, stretches in found.items():
            excess = (self.sound[gap.start : gap.end] - BACKGROUND_SOUND).tolist()
            for start, end in find_peaks(excess, self._threshold(*STRAY_FRAMES)):
                joined = stretches and gap.start + start - stretches[-1][1] <= MAX_STRAY_PAUSE
                stretches.append((stretches.pop()[0] if joined else gap.start + start, gap.start + end))
        return found

    @cached_property
    def _mismatches(self) -> list[Sequence[Placed]]:
        deficits = [POOR_FIT * each.frames - each.fit for each in self.placed]
        runs = [
            self.placed[start:end] for start, end in find_peaks(deficits, self._threshold(*MISMATCH_NATS))
        ]
        return runs or ([self.placed] if sum(deficits) > 0 else [])  # a short recording has little evidence


def _score(token: Placed) -> float:
    return 1 / (1 + math.exp(-SCORE_SLOPE * (token.fit / token.frames - POOR_FIT)))


def find_peaks(values: Sequence[float], threshold: float) -> Iterator[tuple[int, int]]:
    """Yield the stretches whose values add up to `threshold`. One ends where the sum falls that far again."""
    start = end = 0
    total = best = 0.0
    for place, value in enumerate([*values, -math.inf], 1):
        total += value
        if total > best:
            best, end = total, place
        elif total <= max(best - threshold, 0):
            if best >= threshold:
                yield start, end
            start, total, best = place, 0.0, 0.0
