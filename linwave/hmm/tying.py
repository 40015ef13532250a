"""Which state a phone uses between two others: a decision tree for each phone and position."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.hmm.topology import STATES_PER_PHONE
from linwave.util.compiled import kernel

LEFT, RIGHT, PLACE, LEAF = 0, 1, 2, -1


@dataclass(frozen=True, eq=False)
class Tying:
    """The trees that give each triphone its states. Their questions cover every context, seen or not.

    Node 3p + k is the root for position k of phone p.
    A node is a row of `nodes`: (LEFT or RIGHT, question, node if yes, node if no), or (LEAF, state, 0, 0).
    A node that asks for the phone's PLACE in its word holds the set of places itself, as bits.
    """

    nodes: np.ndarray  # (nodes, 4)
    questions: np.ndarray  # (questions, phones + 1) booleans: whether each context is in the set
    edge: int  # the context beyond an utterance's ends: the pause, or else the extra last one

    @property
    def num_phones(self) -> int:
        return self.questions.shape[1] - 1

    @cached_property
    def roots(self) -> np.ndarray:
        """The monophone state that each state was split from."""
        root_of = np.arange(len(self.nodes))
        for node, (side, _, yes, no) in enumerate(self.nodes):  # children come after their parents
            if side != LEAF:
                root_of[[yes, no]] = root_of[node]
        leaves = self.nodes[:, 0] == LEAF
        return root_of[leaves][np.argsort(self.nodes[leaves, 1])]

    @cached_property
    def spoken(self) -> np.ndarray:
        """Whether each state is part of something other than the pause."""
        return self.roots // STATES_PER_PHONE != self.edge

    def states(self, triphones: np.ndarray) -> np.ndarray:
        """Map rows of left context, phone, right context and place to (triphones, 3) states."""
        return _descend(self.nodes, self.questions, np.ascontiguousarray(triphones, np.int64))


def make_triphones(phones: np.ndarray, edge: int, places: np.ndarray | None = None) -> np.ndarray:
    """Return each phone of an utterance between its neighbours, and its place in its word: (phones, 4)."""
    padded = np.concatenate([[edge], phones, [edge]])
    return np.stack([padded[:-2], padded[1:-1], padded[2:], 0 * phones if places is None else places], axis=1)


@kernel
def leaf_of(nodes: np.ndarray, questions: np.ndarray, root: int, left: int, right: int, place: int) -> int:
    node = root
    while nodes[node, 0] != LEAF:
        if nodes[node, 0] == PLACE:
            yes = nodes[node, 1] >> place & 1 == 1
        else:
            yes = questions[nodes[node, 1], left if nodes[node, 0] == LEFT else right]
        node = nodes[node, 2] if yes else nodes[node, 3]
    return nodes[node, 1]


@kernel
def _descend(nodes: np.ndarray, questions: np.ndarray, triphones: np.ndarray) -> np.ndarray:
    states = np.empty((len(triphones), STATES_PER_PHONE), np.int32)
    for i in range(len(triphones)):
        left, phone, right, place = triphones[i, 0], triphones[i, 1], triphones[i, 2], triphones[i, 3]
        for k in range(STATES_PER_PHONE):
            states[i, k] = leaf_of(nodes, questions, phone * STATES_PER_PHONE + k, left, right, place)
    return states
