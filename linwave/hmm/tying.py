"""Which state a phone uses between two others: a decision tree for each phone and position."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.hmm.topology import STATES_PER_PHONE
from linwave.util.compiled import kernel

LEFT, RIGHT, PLACE, LEAF = 0, 1, 2, -1


@dataclass(frozen=True, eq=False)
class Tying:
    """Node 3p + k is the root for position k of phone p. The questions cover every context, seen or not.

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

    def by_right(self, left: int, phone: int, place: int) -> list[tuple[int, ...]]:
        """Return a phone's states before each right context."""
        if (left, phone, place) not in self._rows:
            triphones = np.tile([left, phone, 0, place], (self.num_phones + 1, 1))
            triphones[:, 2] = np.arange(len(triphones))
            self._rows[left, phone, place] = list(map(tuple, self.states(triphones).tolist()))
        return self._rows[left, phone, place]

    @cached_property
    def _rows(self) -> dict[tuple[int, int, int], list[tuple[int, ...]]]:
        return {}


def triphones_of(phones: np.ndarray, edge: int, places: np.ndarray | None = None) -> np.ndarray:
    """Return each phone of an utterance between its neighbours, and its place in its word: (phones, 4)."""
    padded = np.concatenate([[edge], phones, [edge]])
    return np.stack([padded[:-2], padded[1:-1], padded[2:], 0 * phones if places is None else places], axis=1)


@kernel
def _descend(nodes: np.ndarray, questions: np.ndarray, triphones: np.ndarray) -> np.ndarray:
    states = np.empty((len(triphones), STATES_PER_PHONE), np.int32)
    for i in range(len(triphones)):
        for position in range(STATES_PER_PHONE):
            node = triphones[i, 1] * STATES_PER_PHONE + position
            while nodes[node, 0] != LEAF:
                if nodes[node, 0] == PLACE:
                    yes = nodes[node, 1] >> triphones[i, 3] & 1 == 1
                else:
                    yes = questions[nodes[node, 1], triphones[i, 0 if nodes[node, 0] == LEFT else 2]]
                node = nodes[node, 2] if yes else nodes[node, 3]
            states[i, position] = nodes[node, 1]
    return states
