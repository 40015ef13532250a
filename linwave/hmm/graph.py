"""The network that the recursions search: phones, joined through null nodes that take no time."""

from dataclasses import dataclass, field, replace

import numpy as np

from linwave.hmm.topology import monophone_states

NULL = -1  # the phone of a null node
NO_LABEL = -1
PAUSE = -2  # the label of an optional silence: it ends the word before it, and is no word itself
WORD_START = -3  # the label of a first phone that several words share: a later node says which it is
PLACES = 9


def places_in_word(length: int) -> list[int]:
    """Tell a word's phones apart by how many come before and after: none, one or more."""
    return [3 * min(index, 2) + min(length - 1 - index, 2) for index in range(length)]


@dataclass(frozen=True, eq=False)
class Graph:
    """Node 0 is null, and is where every path starts. Paths end in null nodes too.

    An arc from one null node to another leads to a higher number, so one sweep settles them all.
    """

    phones: np.ndarray  # (nodes,)
    places: np.ndarray  # (nodes,): of each phone in its word
    states: np.ndarray  # (nodes, 3): columns of the log-likelihoods; negative in null nodes
    labels: np.ndarray  # (nodes,): a word, PAUSE, WORD_START or NO_LABEL
    final: np.ndarray  # (nodes,): the log-probability of ending here
    first_arc: np.ndarray  # (nodes + 1,): node n has the arcs from first_arc[n] up to first_arc[n + 1]
    targets: np.ndarray  # (arcs,)
    logprobs: np.ndarray  # (arcs,)


@dataclass
class GraphBuilder:
    phones: list[int] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    labels: list[int] = field(default_factory=list)
    arcs: list[tuple[int, int, float]] = field(default_factory=list)
    final: dict[int, float] = field(default_factory=dict)

    def node(self, phone: int = NULL, label: int = NO_LABEL, place: int = 0) -> int:
        self.phones.append(phone)
        self.places.append(place)
        self.labels.append(label)
        return len(self.phones) - 1

    def arc(self, source: int, target: int, logprob: float = 0.0) -> None:
        self.arcs.append((source, target, logprob))

    def build(self) -> Graph:
        phones = np.array(self.phones, np.int32)
        arcs = np.array(self.arcs).reshape(-1, 3)
        sources, targets, logprobs = arcs[np.argsort(arcs[:, 0], kind="stable")].T
        final = np.full(len(phones), -np.inf)
        final[list(self.final)] = list(self.final.values())
        return Graph(
            phones=phones,
            places=np.array(self.places, np.int32),
            states=monophone_states(phones),
            labels=np.array(self.labels, np.int32),
            final=final,
            first_arc=np.searchsorted(sources, np.arange(len(phones) + 1)).astype(np.int32),
            targets=targets.astype(np.int32),
            logprobs=logprobs.copy(),
        )


def chain(phones: np.ndarray) -> Graph:
    """Return the graph that allows these phones, in this order, and nothing else."""
    count = len(phones) + 2
    nodes = np.concatenate([[NULL], phones, [NULL]]).astype(np.int32)
    return Graph(
        phones=nodes,
        places=np.zeros(count, np.int32),
        states=monophone_states(nodes),
        labels=np.full(count, NO_LABEL, np.int32),
        final=np.append(np.full(count - 1, -np.inf), 0.0),
        first_arc=np.minimum(np.arange(count + 1, dtype=np.int32), count - 1),
        targets=np.arange(1, count, dtype=np.int32),
        logprobs=np.zeros(count - 1),
    )


def renumbered(graph: Graph) -> tuple[Graph, np.ndarray]:
    """Number the states that a graph uses from 0. Return it, and their numbers in the model."""
    emitting = graph.phones != NULL
    used, numbers = np.unique(graph.states[emitting], return_inverse=True)
    states = graph.states.copy()
    states[emitting] = numbers.reshape(-1, states.shape[1])
    return replace(graph, states=states), used
