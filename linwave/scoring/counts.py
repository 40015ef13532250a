"""Substitutions, deletions and insertions, counted as NIST's sclite counts them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from linwave.io.nist import Alternatives, OptionalWord, Transcript
from linwave.util.compiled import kernel

# sclite's costs. They are not Levenshtein's, so the total can exceed the plain edit distance.
SUBSTITUTION_COST = 4
GAP_COST = 3

_MATCH, _SUBSTITUTE, _DELETE, _INSERT = range(4)

# What each step adds to an entry of `_next_row`: sclite's cost, and then the fields of `Counts`.
# sclite sums in single precision, and that decides some ties.
_ADD_MATCH = np.array([0, 1, 0, 0, 0], np.float32)
_ADD_SUBSTITUTION = np.array([SUBSTITUTION_COST, 1, 1, 0, 0], np.float32)
_ADD_DELETION = np.array([GAP_COST, 1, 0, 1, 0], np.float32)
_ADD_INSERTION = np.array([GAP_COST, 0, 0, 0, 1], np.float32)
_ADD_OPTIONAL = np.array([2, 1, 0, 0, 0], np.float32)  # an optional word that the other side lacks
_ADD_NULL = np.array([0.001, 0, 0, 0, 0], np.float32)  # the alternative "@"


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
    edits = _find_edits(ref, hyp)
    return Counts(len(ref), edits.count(_SUBSTITUTE), edits.count(_DELETE), edits.count(_INSERT))


def align(ref: Sequence[str], hyp: Sequence[str]) -> list[tuple[str | None, str | None]]:
    """Return (reference, hypothesis) pairs: a deletion is `(token, None)`, an insertion `(None, token)`."""
    refs, hyps = iter(ref), iter(hyp)
    return [
        (None if edit == _INSERT else next(refs), None if edit == _DELETE else next(hyps))
        for edit in _find_edits(ref, hyp)
    ]


def _find_edits(ref: Sequence[str], hyp: Sequence[str]) -> bytes:
    """Return the edits as bytes, which are quicker to count than so small an array."""
    tokens = [*ref, *hyp]
    numbers = {token: number for number, token in enumerate(tokens)}
    numbered = np.fromiter(map(numbers.__getitem__, tokens), np.int32, len(tokens))
    return _cheapest_edits(numbered[: len(ref)], numbered[len(ref) :]).tobytes()


@kernel
def _cheapest_edits(ref: np.ndarray, hyp: np.ndarray) -> np.ndarray:
    """Return the (edits,) that turn `ref` into `hyp`. Ties go to the diagonal, then to an insertion."""
    last_edit = np.empty((len(ref) + 1, len(hyp) + 1), np.uint8)
    last_edit[0, :] = _INSERT
    last_edit[:, 0] = _DELETE
    costs = GAP_COST * np.arange(len(hyp) + 1)  # one row of the table, overwritten from left to right
    for i in range(1, len(ref) + 1):
        diagonal = costs[0]
        costs[0] += GAP_COST
        for j in range(1, len(hyp) + 1):
            if ref[i - 1] == hyp[j - 1]:
                cost, edit = diagonal, _MATCH
            else:
                cost, edit = diagonal + SUBSTITUTION_COST, _SUBSTITUTE
            if costs[j - 1] + GAP_COST < cost:
                cost, edit = costs[j - 1] + GAP_COST, _INSERT
            if costs[j] + GAP_COST < cost:
                cost, edit = costs[j] + GAP_COST, _DELETE
            diagonal = costs[j]
            costs[j] = cost
            last_edit[i, j] = edit

    i, j = len(ref), len(hyp)
    edits = np.empty(i + j, np.uint8)
    first = len(edits)
    while i or j:
        first -= 1
        edits[first] = last_edit[i, j]
        if edits[first] != _INSERT:
            i -= 1
        if edits[first] != _DELETE:
            j -= 1
    return edits[first:]


def count_with_alternatives(ref: Transcript, hyp: Sequence[str | OptionalWord]) -> Counts:
    """Return the errors of one utterance, against the alternatives that suit it best, as `sclite -D` does.

    The reference is a graph, so there is no table of edits to trace back. Instead each of its words advances
    a row, which holds the cost and the counts of the best alignment with each beginning of the hypothesis.
    """
    words = np.array([each.word if isinstance(each, OptionalWord) else each for each in hyp], object)
    optional = np.array([isinstance(each, OptionalWord) for each in hyp], bool)
    insertions = np.where(optional[:, None], _ADD_OPTIONAL, _ADD_INSERTION)

    def advance(row: np.ndarray, items: Transcript) -> np.ndarray:
        for item in items:
            if isinstance(item, Alternatives):
                row = merge(row, item)
            elif isinstance(item, OptionalWord):
                row = _next_row(row, words == item.word, _ADD_OPTIONAL, insertions)
            else:
                row = _next_row(row, words == item, _ADD_DELETION, insertions)
        return row

    def merge(row: np.ndarray, alternatives: Alternatives) -> np.ndarray:
        best = np.full_like(row, np.inf)
        for choice in alternatives.choices:
            if choice:
                after = advance(row, choice)
            else:
                after = _next_row(row, np.zeros(len(hyp), bool), _ADD_NULL, insertions)
            best = np.where(after[:, :1] < best[:, :1], after, best)
        return best

    first_row = np.vstack([np.zeros_like(_ADD_INSERTION), np.cumsum(insertions, axis=0)])
    return Counts(*map(int, advance(first_row, ref)[-1, 1:]))


@kernel
def _next_row(row: np.ndarray, same: np.ndarray, deletion: np.ndarray, insertions: np.ndarray) -> np.ndarray:
    """Return the (hypothesis + 1, 5) row after a word, which equals the hypothesis's where `same` is true.

    Ties go to the diagonal, then to an insertion.
    """
    after = np.empty_like(row)
    after[0] = row[0] + deletion
    for j in range(1, len(row)):
        start, edit = row[j - 1], _ADD_MATCH if same[j - 1] else _ADD_SUBSTITUTION
        cost = start[0] + edit[0]
        if after[j - 1, 0] + insertions[j - 1, 0] < cost:
            start, edit = after[j - 1], insertions[j - 1]
            cost = start[0] + edit[0]
        if row[j, 0] + deletion[0] < cost:
            start, edit = row[j], deletion
        for k in range(len(edit)):
            after[j, k] = start[k] + edit[k]
    return after
