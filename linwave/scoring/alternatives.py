"""Errors against a reference that has alternatives and optional words, as `sclite -D` counts them."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from linwave.io.nist import Alternatives, OptionalWord, Transcript
from linwave.scoring.counts import Counts
from linwave.util.compiled import kernel

# What each step adds to an entry of a row: sclite's cost, and then the fields of `Counts`.
# sclite sums in single precision, and that decides some ties.
_MATCH, _SUBSTITUTE, _DELETE, _INSERT, _OPTIONAL, _NULL = range(6)
_STEPS = np.array(
    [
        [0, 1, 0, 0, 0],
        [4, 1, 1, 0, 0],
        [3, 1, 0, 1, 0],
        [3, 0, 0, 0, 1],
        [2, 1, 0, 0, 0],  # an optional word that the other side lacks
        [0.001, 0, 0, 0, 0],  # the alternative "@"
    ],
    np.float32,
)


def count_with_alternatives(ref: Transcript, hyp: Transcript) -> Counts:
    """Return the errors of one utterance, against the alternatives that suit it best. `hyp` has none.

    The reference is a graph, so there is no table of edits to trace back. Instead each of its words advances
    a row, which holds the cost and the counts of the best alignment with each beginning of the hypothesis.
    """
    numbers: dict[object, int] = {}

    def number(words: Sequence[object], gap: int) -> np.ndarray:
        """Return each word's number, and the step that leaves it unmatched."""
        steps = [(each.word, _OPTIONAL) if isinstance(each, OptionalWord) else (each, gap) for each in words]
        rows = [(numbers.setdefault(word, len(numbers)), step) for word, step in steps]
        return np.array(rows, np.int64).reshape(-1, 2)

    def advance(row: np.ndarray, items: Transcript) -> np.ndarray:
        for are_alternatives, run in groupby(items, lambda item: isinstance(item, Alternatives)):
            if not are_alternatives:
                row = _advance(row, number(list(run), _DELETE), heard)
                continue
            for alternatives in run:
                assert isinstance(alternatives, Alternatives)
                row = merge(row, alternatives)
        return row

    def merge(row: np.ndarray, alternatives: Alternatives) -> np.ndarray:
        best = np.full_like(row, np.inf)
        for choice in alternatives.choices:
            after = advance(row, choice) if choice else _advance(row, number([None], _NULL), heard)
            best = np.where(after[:, :1] < best[:, :1], after, best)
        return best

    heard = number(hyp, _INSERT)
    first_row = np.cumsum(_STEPS[np.append(_INSERT, heard[:, 1])], axis=0) - _STEPS[_INSERT]
    return Counts(*map(int, advance(first_row, ref)[-1, 1:]))


@kernel
def _advance(row: np.ndarray, said: np.ndarray, heard: np.ndarray) -> np.ndarray:
    """Return the (heard + 1, 5) row after the words `said`. Ties go to the diagonal, then to an insertion."""
    rows = np.stack((row, row))
    for i in range(len(said)):
        old, new = i % 2, 1 - i % 2
        for j in range(len(row)):
            source, column, step = old, j, said[i, 1]
            if j:
                if rows[new, j - 1, 0] + _STEPS[heard[j - 1, 1], 0] <= rows[old, j, 0] + _STEPS[step, 0]:
                    source, column, step = new, j - 1, heard[j - 1, 1]
                diagonal = _MATCH if said[i, 0] == heard[j - 1, 0] else _SUBSTITUTE
                if rows[old, j - 1, 0] + _STEPS[diagonal, 0] <= rows[source, column, 0] + _STEPS[step, 0]:
                    source, column, step = old, j - 1, diagonal
            for k in range(_STEPS.shape[1]):
                rows[new, j, k] = rows[source, column, k] + _STEPS[step, k]
    return rows[len(said) % 2]
