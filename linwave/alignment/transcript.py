"""A transcript with its pronunciations, and the search for the part of it that some speech resembles."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.alignment.filler import RelativeScores
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.lang.pronouncer import Pronouncer
from linwave.lang.prose import Token
from linwave.util.compiled import kernel

TYPICAL_PHONE_FRAMES = 8

# For matching phones, in standard deviations of their scores.
MATCH_COST = 0.7
GAP_COST = 1.5
DISTANCE_COST = 1e-4  # for each phone, so that of two passages that are alike the nearer is found


@dataclass(frozen=True, eq=False)
class GivenTranscript:
    tokens: Sequence[Token]
    pronounce: Pronouncer

    def __len__(self) -> int:
        return len(self.tokens)

    def variants(self, word: str) -> list[list[int]]:
        """Return a word's pronunciations as numbers. It may have none."""
        numbers = self.pronounce.lang.phone_numbers
        return [[numbers[phone] for phone in variant] for variant in self.pronounce(word)]

    def needed(self, start: int, end: int) -> list[int]:
        """Return the tokens in a range that must have been said."""
        return [index for index in range(start, end) if not self.tokens[index].optional]

    def num_phones(self, start: int, end: int) -> int:
        """Return the fewest phones that a range of tokens can be said with."""
        return int(self._offsets[end] - self._offsets[start])

    def reach(self, start: int, phones: int) -> int:
        """Return the token that lies some phones after another, or before it."""
        place = np.searchsorted(
            self._offsets, self._offsets[start] + phones, "right" if phones > 0 else "left"
        )
        return min(int(place), len(self))

    def locate(self, scores: RelativeScores, frames: np.ndarray, near: int) -> range:
        """Return the tokens around the passage that is most like the loop's phones in some `frames`."""
        heard = scores.loop[frames] // STATES_PER_PHONE
        by_phone = scores.monophones[frames].reshape(len(frames), -1, STATES_PER_PHONE).max(axis=2)
        segments = np.add.reduceat(by_phone, np.flatnonzero(np.diff(heard, prepend=-1)), dtype=float)
        if not len(phones := self._phones):
            return range(0)
        shares = np.bincount(phones, minlength=segments.shape[1]) / len(phones)
        segments -= (segments @ shares)[:, None]
        segments /= np.sqrt(segments**2 @ shares + 1e-9)[:, None]
        ends = _local_alignments(segments.clip(max=3) - MATCH_COST, phones)
        end = np.argmax(ends - DISTANCE_COST * np.abs(np.arange(len(phones)) - self._offsets[near]))
        middle = int(np.searchsorted(self._offsets, end, "right")) - 1
        return range(self.reach(middle, -3 * len(segments) // 2), self.reach(middle, len(segments) // 2))

    @cached_property
    def _shortest(self) -> list[list[int]]:
        """Each token's phones. A word that has no pronunciation counts as one."""

        def phones(token: Token) -> list[int]:
            ways = [
                [min(self.variants(word), key=len, default=[0]) for word in each] for each in token.readings
            ]
            return min(([phone for word in way for phone in word] for way in ways), key=len)

        by_token = {token: phones(token) for token in set(self.tokens)}
        return [by_token[token] for token in self.tokens]

    @cached_property
    def _offsets(self) -> np.ndarray:
        return np.cumsum([0, *map(len, self._shortest)])

    @cached_property
    def _phones(self) -> np.ndarray:
        return np.array([phone for phones in self._shortest for phone in phones], np.int64)


@kernel
def _local_alignments(segments: np.ndarray, phones: np.ndarray) -> np.ndarray:
    """Smith and Waterman's recursion. Return the best score of a match that ends at each of `phones`."""
    row, best = np.zeros(len(phones)), np.zeros(len(phones))
    for scores in segments:
        diagonal = left = 0.0
        for i in range(len(phones)):
            left = max(0.0, diagonal + scores[phones[i]], row[i] - GAP_COST, left - GAP_COST)
            diagonal, row[i], best[i] = row[i], left, max(best[i], left)
    return best
