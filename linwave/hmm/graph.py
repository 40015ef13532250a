"""The network that the recursions search: phones, joined through null nodes that take no time."""

from typing import NamedTuple

import numpy as np

from linwave.hmm.topology import monophone_states

NULL = -1  # the phone of a null node
NO_LABEL = -1
PAUSE = -2  # the label of an optional silence: it ends the word before it, and is no word itself
WORD_START = -3  # the label of a first phone that several words share: a later node says which it is
PLACES = 9
FIRST_PLACES = 3  # the places below this begin a word
CUT_START = 1


def find_places(lengths: np.ndarray) -> np.ndarray:
    """Tell the phones of some words apart by how many come before and after: none, one or more."""
    ends = np.repeat(np.cumsum(lengths), lengths)
    after = ends - 1 - np.arange(len(ends))
    return 3 * np.minimum(np.repeat(lengths, lengths) - 1 - after, 2) + np.minimum(after, 2)


class Graph(NamedTuple):
    """A network of phones. Every path starts in the null node `start`, and ends in a null node too.

    An arc from one null node to another leads to a higher number, so one sweep settles them all.
    It is a tuple, so that the compiled loops can take it whole.
    """

    phones: np.ndarray  # (nodes,)
    places: np.ndarray  # (nodes,): of each phone in its word
    states: np.ndarray  # (nodes, 3): columns of the log-likelihoods; negative in null nodes
    labels: np.ndarray  # (nodes,): a word, PAUSE, WORD_START or NO_LABEL
    final: np.ndarray  # the log-probability of ending in each of the null nodes, which come first
    first_arc: np.ndarray  # (nodes + 1,): node n has the arcs from first_arc[n] up to first_arc[n + 1]
    targets: np.ndarray  # (arcs,)
    logprobs: np.ndarray  # (arcs,)
    cut_final: np.ndarray = np.zeros(0, np.float32)
    start: int = 0

    @property
    def cut(self) -> "Graph":
        """The graph of speech that was cut out of more: triphones take any context beyond its ends."""
        return self._replace(start=CUT_START, final=self.cut_final) if len(self.cut_final) else self


def build_graph(
    phones: np.ndarray, places: np.ndarray, labels: np.ndarray, final: np.ndarray,
    sources: np.ndarray, targets: np.ndarray, logprobs: np.ndarray,
) -> Graph:  # fmt: skip
    """Return a graph of monophones, given its arcs in any order."""
    order = np.argsort(sources, kind="stable")
    return Graph(
        phones=phones.astype(np.int16),
        places=places.astype(np.int8),
        states=monophone_states(phones),
        labels=labels.astype(np.int32),
        final=final.astype(np.float32),
        first_arc=np.append(0, np.cumsum(np.bincount(sources, minlength=len(phones)))).astype(np.int32),
        targets=targets[order].astype(np.int32),
        logprobs=logprobs[order].astype(np.float32),
    )


def chain(phones: np.ndarray) -> Graph:
    """Return the graph that allows these phones, in this order, and nothing else."""
    nodes, inner = np.concatenate([[NULL, NULL], phones]).astype(int), np.arange(len(phones)) + 2
    arcs = np.append(0, inner), np.append(inner, 1), np.zeros(len(phones) + 1)
    return build_graph(nodes, 0 * nodes, np.full(len(nodes), NO_LABEL), np.array([-np.inf, 0]), *arcs)


def renumber(graph: Graph) -> tuple[Graph, np.ndarray]:
    """Number the states that a graph uses from 0. Return it, and their numbers in the model."""
    emitting = graph.phones != NULL
    used, numbers = np.unique(graph.states[emitting], return_inverse=True)
    states = graph.states.copy()
    states[emitting] = numbers.reshape(-1, states.shape[1])
    return graph._replace(states=states), used
