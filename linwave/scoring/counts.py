"""Substitutions, deletions and insertions, counted as NIST's sclite counts them.

Its costs are not Levenshtein's, so the total can exceed the plain edit distance.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, count

import numpy as np

from linwave.scoring.batches import MAX_TOKENS, count_in_batches

Pair = tuple[Sequence[str], Sequence[str]]  # the tokens of a reference, and of its hypothesis


@dataclass(frozen=True)
class Counts:
    """The errors made on `tokens` reference tokens. `Counts()` is the zero of a sum."""

    tokens: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.tokens + other.tokens,
            self.substitutions + other.substitutions,
            self.deletions + other.deletions,
            self.insertions + other.insertions,
        )

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def rate(self) -> float:
        """Errors for each 100 reference tokens. With no tokens, any insertion makes it infinite."""
        if self.tokens == 0:
            return math.inf if self.errors else 0.0
        return 100 * self.errors / self.tokens

    @property
    def correct(self) -> float:
        """The recognition rate: tokens recognised, for each 100. Insertions do not count against it."""
        return 100 * (self.tokens - self.substitutions - self.deletions) / max(self.tokens, 1)

    def __str__(self) -> str:
        return self.summary("word")

    def summary(self, unit: str) -> str:
        """Return Kaldi's line, which starts with %WER for words, %CER for "char", and otherwise %PER."""
        name = {"word": "WER", "char": "CER"}.get(unit, "PER")
        return (
            f"%{name} {self.rate:.2f} [ {self.errors} / {self.tokens}, "
            f"{self.insertions} ins, {self.deletions} del, {self.substitutions} sub ]"
        )


def count_errors(ref: Sequence[str], hyp: Sequence[str]) -> Counts:
    """Return the errors of one utterance."""
    from linwave.scoring import edits  # which loads numba

    found = edits.find_edits(*_number_pair(ref, hyp)).tobytes()  # quicker to count than so small an array
    return Counts(len(ref), *map(found.count, (edits.SUBSTITUTE, edits.DELETE, edits.INSERT)))


def align(ref: Sequence[str], hyp: Sequence[str]) -> list[tuple[str | None, str | None]]:
    """Return (reference, hypothesis) pairs: a deletion is `(token, None)`, an insertion `(None, token)`."""
    from linwave.scoring import edits

    refs, hyps = iter(ref), iter(hyp)
    return [
        (None if edit == edits.INSERT else next(refs), None if edit == edits.DELETE else next(hyps))
        for edit in edits.find_edits(*_number_pair(ref, hyp)).tolist()
    ]


def sum_errors(pairs: Iterable[Pair]) -> Counts:
    """Return the errors of many utterances. The short ones are counted together."""
    numbers = defaultdict[str, int](count().__next__)
    counts, tokens, lengths = Counts(), list[int](), list[int]()
    flawless = 0  # tokens in the pairs that are equal
    for ref, hyp in pairs:
        if ref == hyp:
            flawless += len(ref)
        elif len(ref) > MAX_TOKENS or len(hyp) > MAX_TOKENS:
            counts += count_errors(ref, hyp)
        else:
            tokens += map(numbers.__getitem__, chain(ref, hyp))
            lengths += len(ref), len(hyp)
    matches, substitutions = count_in_batches(
        np.fromiter(tokens, np.int32), np.array(lengths, int).reshape(-1, 2)
    )
    said, heard, aligned = sum(lengths[::2]), sum(lengths[1::2]), matches + substitutions
    return counts + Counts(flawless + said, substitutions, said - aligned, heard - aligned)


def _number_pair(ref: Sequence[str], hyp: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    tokens = [*ref, *hyp]
    numbers = {token: number for number, token in enumerate(tokens)}
    numbered = np.fromiter(map(numbers.__getitem__, tokens), np.int32, len(tokens))
    return numbered[: len(ref)], numbered[len(ref) :]
