"""What `align` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from linwave.io.ctm import Segment

Status = Literal["found", "doubtful", "not found", "not speech"]
Kind = Literal["stray", "missing", "mismatch"]

MAX_QUOTED_WORDS = 8


@dataclass(frozen=True)
class AlignedToken:
    """A token of the transcript, as it was written. It has no times if it was not found, or is punctuation.

    `spoken` has the words that it was read as. `score` runs from 0 to 1, and is None for what is not speech.
    """

    text: str
    status: Status
    start: float | None = None
    end: float | None = None
    score: float | None = None
    spoken: tuple[str, ...] = ()


@dataclass(frozen=True)
class Doubt:
    """`stray` sound that has no words, words that are `missing` from the sound, or a `mismatch`."""

    kind: Kind
    start: float
    end: float
    words: tuple[str, ...] = ()

    def describe(self, offset: float = 0.0) -> str:
        """Say what is wrong, and where, in a recording that starts `offset` seconds before the utterance."""
        words, half = self.words, MAX_QUOTED_WORDS // 2
        quoted = f'"{" ".join(words)}"'
        if len(words) > MAX_QUOTED_WORDS:
            quoted = f'"{" ".join(words[:half])} ... {" ".join(words[-half:])}" ({len(words):,} words)'
        cause = {
            "stray": "speech or other sound that the transcript lacks",
            "missing": f"not found: {quoted}",
            "mismatch": f"does not sound like {quoted}",
        }[self.kind]
        return f"{offset + self.start:.2f} to {offset + self.end:.2f} s: {cause}"


@dataclass(frozen=True)
class AlignedUtterance:
    """Times are in seconds. The phones include the pauses.

    The `words` are those that were found, as they were said: "41." gives two. The `tokens` are the whole
    transcript, as it was written. `score` runs from 0 to 1. `guessed` has the words that no lexicon had,
    with their pronunciations.
    """

    id: str
    words: tuple[Segment, ...]
    phones: tuple[Segment, ...]
    duration: float
    tokens: tuple[AlignedToken, ...] = ()
    score: float = 1.0
    doubts: tuple[Doubt, ...] = ()
    guessed: Mapping[str, tuple[tuple[str, ...], ...]] = field(default_factory=dict, hash=False)

    @property
    def suspect(self) -> bool:
        """Whether there is any doubt."""
        return bool(self.doubts)
