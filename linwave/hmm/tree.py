"""Grow the decision trees that tie triphone states, with questions found from the data.

A set of frames is summed up by a row of moments: its count, its sums and its sums of squares.
"""

import heapq

import numpy as np

from linwave.hmm.graph import PLACES
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.hmm.tying import LEAF, LEFT, PLACE, RIGHT, Tying

MIN_FRAMES = 60  # in a leaf
MIN_GAIN = 5.0  # of a split, in nats for each dimension
VARIANCE_FLOOR = 0.01  # as a share of the variance of all frames


def grow_tying(
    triphones: np.ndarray, moments: np.ndarray, num_phones: int, leaves: int, pause: int | None
) -> Tying:
    """Make the splits that gain the most likelihood, until there are `leaves` states or none gains enough.

    `moments`, (triphones, 3 positions, 1 + 2 dims), belong to `triphones`, (triphones, 4).
    A pause is not split.
    """
    floor = VARIANCE_FLOOR * _variances(moments.sum(axis=(0, 1))) + 1e-12
    by_phone = np.zeros((num_phones + 1, *moments.shape[1:]))
    np.add.at(by_phone, triphones[:, 1], moments)
    # A left neighbour acts through how it ends, and a right one through how it begins.
    sets = [_cluster(by_phone[:, position], floor) for position in range(STATES_PER_PHONE)]
    questions = np.unique(np.concatenate([np.eye(num_phones + 1, dtype=bool), *sets]), axis=0)

    places = _make_place_questions()
    asked = [(side, question) for side in (LEFT, RIGHT) for question in range(len(questions))]
    asked += [(PLACE, int(bits)) for bits in places @ 2 ** np.arange(PLACES)]

    nodes = [[LEAF, 0, 0, 0] for _ in range(num_phones * STATES_PER_PHONE)]
    candidates: list[tuple[float, int, int, int, np.ndarray, np.ndarray]] = []

    def consider(node: int, position: int, members: np.ndarray) -> None:
        contexts, rows = triphones[members], moments[members, position]
        left, _, right, place = contexts.T
        answers = np.concatenate([questions[:, left], questions[:, right], places[:, place]])
        yes = answers @ rows
        no = rows.sum(axis=0) - yes
        gains = _loglike(yes, floor) + _loglike(no, floor) - _loglike(rows.sum(axis=0), floor)
        gains[np.minimum(yes[:, 0], no[:, 0]) < MIN_FRAMES] = 0
        if gains.max() > MIN_GAIN * len(floor):
            best = int(gains.argmax())
            heapq.heappush(candidates, (-gains[best], node, position, best, members, answers[best].copy()))

    for root in range(len(nodes)):
        phone, position = divmod(root, STATES_PER_PHONE)
        if phone != pause:
            consider(root, position, np.flatnonzero(triphones[:, 1] == phone))
    for _ in range(leaves - len(nodes)):
        if not candidates:
            break
        _, node, position, best, members, answers = heapq.heappop(candidates)
        nodes[node] = [*asked[best], len(nodes), len(nodes) + 1]
        for chosen in (answers, ~answers):
            nodes.append([LEAF, 0, 0, 0])
            consider(len(nodes) - 1, position, members[chosen])
    table = np.array(nodes)
    table[table[:, 0] == LEAF, 1] = np.arange(np.sum(table[:, 0] == LEAF))
    return Tying(table, questions, num_phones if pause is None else pause)


def _make_place_questions() -> np.ndarray:
    """Ask for each place, and whether the word's start or end is near: (questions, places) booleans."""
    distances = np.divmod(np.arange(PLACES), 3)
    return np.vstack([np.eye(PLACES, dtype=bool), *(each <= most for each in distances for most in (0, 1))])


def _cluster(moments: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Merge the two most alike sets of phones, again and again. Return every set that arose, as booleans."""
    seen = moments[:, 0] > 0
    members, rows = np.eye(len(moments), dtype=bool)[seen], moments[seen]
    found = [members[:0]]
    while len(rows) > 2:
        # Each set counts alike, or the rare phones would all merge first, whatever they sound like.
        shapes = rows / rows[:, :1]
        own = _loglike(shapes, floor)
        losses = own[:, None] + own - _loglike(shapes[:, None] + shapes, floor)
        np.fill_diagonal(losses, np.inf)
        i, j = sorted(np.unravel_index(losses.argmin(), losses.shape))
        members[i] |= members[j]
        rows[i] += rows[j]
        found.append(members[i : i + 1].copy())
        members, rows = np.delete(members, j, axis=0), np.delete(rows, j, axis=0)
    return np.concatenate(found)


def _variances(moments: np.ndarray) -> np.ndarray:
    means, squares = np.split(moments[..., 1:] / np.maximum(moments[..., :1], 1e-10), 2, axis=-1)
    return squares - means**2


def _loglike(moments: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Return the frames' log-likelihood under their own Gaussian, less what is the same for any split."""
    return -moments[..., 0] / 2 * np.log(np.maximum(_variances(moments), floor)).sum(axis=-1)
