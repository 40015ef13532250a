"""The edits of sclite's alignment, for transcripts of any length.

sclite's costs are 4 for a substitution and 3 for a gap. So its cheapest alignment is the one that gains the
most, where a match gains 3, a substitution 1 and a gap nothing. Neighbours in the table of gains then differ
by 0 to 3, which a byte holds, and the cells of an anti-diagonal can be filled many at a time.
"""

import numpy as np

from linwave.util.compiled import kernel

MATCH, SUBSTITUTE, DELETE, INSERT = range(4)

_MIN_STRIDE = 256


@kernel
def find_edits(ref: np.ndarray, hyp: np.ndarray) -> np.ndarray:
    """Return the (edits,) that turn the numbers `ref` into `hyp`.

    The table is not kept, but only every `stride`th anti-diagonal. On the way back, the part between the
    path and the one before it is filled again.
    """
    i, j = len(ref), len(hyp)
    stride = max(_MIN_STRIDE, int((i + j) ** (2 / 3)))  # at which `kept` and `table` take the same memory
    backwards, table = hyp[::-1].copy(), np.empty((min(stride, i + j), min(stride, i, j)), np.int8)
    kept, unused = [np.zeros(i + j, np.int8)], np.empty(min(i, j), np.int8)
    for end in range(stride, i + j - 1, stride):
        kept.append(kept[-1].copy())
        for diagonal in range(end - stride, end):
            _fill(ref, backwards, kept[-1], diagonal, i, j, unused)

    edits, first = np.empty(i + j, np.int8), i + j
    while i and j:
        part, rows, columns = (i + j - 2) // stride, i, j
        start = part * stride
        for diagonal in range(start, i + j - 1):
            _fill(ref, backwards, kept[part], diagonal, rows, columns, table[diagonal - start])
        while i and j and i + j - 2 >= start:
            first -= 1
            edits[first] = table[i + j - 2 - start, min(i - 1, columns - j)]
            i -= edits[first] != INSERT
            j -= edits[first] != DELETE
    edits[first - i - j : first] = DELETE if i else INSERT
    return edits[first - i - j :]


@kernel
def _fill(
    ref: np.ndarray, backwards: np.ndarray, differences: np.ndarray, diagonal: int, rows: int, columns: int,
    edits: np.ndarray,
) -> None:  # fmt: skip
    """Fill an anti-diagonal of the table's first `rows` and `columns`, and give each cell's last edit.

    `differences` has what each row gains over the one above it, and then what each column gains over the one
    on its left, from the last column `backwards`. Ties go to the diagonal, then to an insertion.
    """
    top, bottom = max(0, diagonal - columns + 1), min(rows, diagonal + 1)
    place = len(backwards) - 1 - diagonal + top
    said, heard = ref[top:bottom], backwards[place:]
    down, across = differences[top:], differences[len(ref) + place :]
    for k in range(len(said)):
        gain, edit = (np.int8(3), MATCH) if said[k] == heard[k] else (np.int8(1), SUBSTITUTE)
        left, above = down[k], across[k]
        best = max(gain, left, above)
        edits[k] = edit if best == gain else INSERT if best == left else DELETE
        down[k], across[k] = best - above, best - left
