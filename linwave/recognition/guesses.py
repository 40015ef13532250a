"""What the verifier made of each stretch of an utterance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from linwave.recognition.verifier import REACH
from linwave.recognition.windows import Clock, Span


@dataclass(frozen=True)
class Guess:
    """The best words for a stretch, which is timed in seconds.

    With phrases or a grammar, `probability` is that they were said. Otherwise it is that anyone spoke.
    """

    words: tuple[str, ...]
    start: float
    end: float
    probability: float
    rejected: bool


class Judged(NamedTuple):
    words: list[Span]
    probability: float
    rejected: bool


def join_guesses(judged: Sequence[Judged], clock: Clock) -> tuple[Guess, ...]:
    """Join neighbours that had the same verdict. A stretch is as likely as its most doubtful part."""
    groups: list[list[Judged]] = []
    for each in judged:
        last = groups[-1][-1] if groups else None
        if not (last and last.rejected == each.rejected and each.words[0].start - last.words[-1].end < REACH):
            groups.append([])
        groups[-1].append(each)
    guesses = []
    for group in groups:
        words = clock.segments(word for each in group for word in each.words)
        labels, probability = tuple(w.label for w in words), round(min(each.probability for each in group), 4)
        guesses.append(Guess(labels, words[0].start, round(words[-1].end, 7), probability, group[0].rejected))
    return tuple(guesses)
