"""The matches and substitutions of many short utterances at once, in less time than it takes to load numba.

The gains and ties are those of `edits.py`. No path is traced back: each cell carries its own count.
"""

import numpy as np

MAX_TOKENS = 500  # of a transcript
BATCH = 500  # pairs

# A cell has three fields, so that the greatest of its candidates is the one that sclite takes: the gain,
# the preference among ties, and the number of substitutions.
_GAIN, _PREFERENCE = 1 << 12, 1 << 10
_MATCH = np.int32(3 * _GAIN + 2 * _PREFERENCE)
_SUBSTITUTE = np.int32(_GAIN + 2 * _PREFERENCE + 1)
_INSERT = np.int32(_PREFERENCE)


def count_in_batches(tokens: np.ndarray, lengths: np.ndarray) -> tuple[int, int]:
    """Return the matches and substitutions of some pairs of a reference and a hypothesis.

    `lengths` is (pairs, 2), and `tokens` has the numbers of all their tokens, end to end.
    """
    starts = np.cumsum(lengths).reshape(-1, 2) - lengths
    order = np.argsort(lengths.max(axis=1))
    corners = np.zeros(len(order), np.int64)
    for first in range(0, len(order), BATCH):
        batch = order[first : first + BATCH]
        # What follows a transcript pads it, since no cell depends on later ones.
        places = starts[batch].T[:, None] + np.arange(lengths[batch].max())[:, None]
        ref, hyp = tokens.take(places, mode="clip")
        corners[batch] = _find_corners(ref, hyp, lengths[batch])
    gain, substitutions = int((corners // _GAIN).sum()), int((corners % _GAIN).sum())
    return (gain - substitutions) // 3, substitutions


def _find_corners(ref: np.ndarray, hyp: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the last cell of each pair's table. `ref` and `hyp` are (longest, pairs)."""
    longest, pairs = ref.shape
    before, last = np.zeros((2, longest + 1, pairs), np.int32)  # two anti-diagonals, by their rows
    corners, ends = np.zeros(pairs, np.int32), lengths.sum(axis=1)
    for diagonal in range(2, ends.max() + 1):
        top, bottom = max(0, diagonal - 1 - longest), min(longest, diagonal - 1)
        above, own = slice(top, bottom), slice(top + 1, bottom + 1)
        same = ref[above] == hyp[above][::-1]
        best = before[above] + _SUBSTITUTE + same * (_MATCH - _SUBSTITUTE)
        best = np.maximum(best, np.maximum(last[own] + _INSERT, last[above]))
        before[own] = best & ~(3 * _PREFERENCE)
        before, last = last, before
        ended = np.flatnonzero(ends == diagonal)
        corners[ended] = last[lengths[ended, 0], ended]
    return corners
