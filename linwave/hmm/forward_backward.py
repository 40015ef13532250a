"""The forward-backward recursions, in the log domain."""

from dataclasses import dataclass

import numpy as np

from linwave.hmm.graph import Graph
from linwave.util.compiled import kernel

TRAINING_BEAM = 60.0
MAX_CELLS = 1 << 23  # of the trellis, in memory at once


@dataclass(frozen=True, eq=False)
class Posteriors:
    loglike: float  # of all paths together; -inf if there is none
    occupancy: np.ndarray  # (frames, states): the probability of each state in each frame
    visits: np.ndarray  # (states,): the expected number of times that each is entered


def forward_backward(
    graph: Graph, loglikes: np.ndarray, transitions: np.ndarray, beam: float = np.inf
) -> Posteriors:
    """Sum over the paths through `graph`.

    `loglikes` is (frames, states), and -inf rules a state out. `transitions` is (states, 2): the
    log-probabilities of staying and leaving. The forward pass drops what is `beam` behind its
    best, unless that leaves no path.

    A long utterance is taken in spans. The forward pass keeps only where each starts, and is run again.
    """
    length = max(MAX_CELLS // graph.states.size, 1)
    spans = [slice(first, first + length) for first in range(0, max(len(loglikes), 1), length)]
    alpha = np.full((min(length, len(loglikes)) + 1, *graph.states.shape), -np.inf)
    rows = [np.full(graph.states.shape, -np.inf)]  # of alpha, before each span

    def forward(number: int) -> float:
        alpha[0] = rows[number]
        return _forward(graph, loglikes[spans[number]], transitions, beam, alpha, number == 0)

    for number, span in enumerate(spans):
        total = forward(number)
        rows.append(alpha[len(loglikes[span])].copy())
    if total == -np.inf and beam < np.inf:
        return forward_backward(graph, loglikes, transitions)

    occupancy, visits = np.zeros(loglikes.shape, np.float32), np.zeros(loglikes.shape[1])
    ahead, network = np.full(graph.states.shape, -np.inf), graph
    for number, span in reversed(list(enumerate(spans))):
        if span is not spans[-1]:
            forward(number)
            network = graph._replace(final=np.full_like(graph.final, -np.inf))  # no path ends in this span
        _backward(network, loglikes[span], transitions, alpha, total, ahead, occupancy[span], visits)
    return Posteriors(total, occupancy, visits)


@kernel
def log_add(a: float, b: float) -> float:
    """Return log(exp(a) + exp(b))."""
    high, low = max(a, b), min(a, b)
    return high if low <= high - 25 else high + np.log1p(np.exp(low - high))


@kernel
def _forward(
    graph: Graph, loglikes: np.ndarray, transitions: np.ndarray, beam: float, alpha: np.ndarray, first: bool
) -> float:
    """Fill `alpha`, (frames + 1, nodes, 3), from row 1, and return the total of the paths that end."""
    states, first_arc, targets, logprobs = graph.states, graph.first_arc, graph.targets, graph.logprobs
    final, (nodes, length) = graph.final, states.shape
    entry = np.full(nodes, -np.inf)  # of arriving at each node after the frames so far
    entry[0] = 0.0 if first else -np.inf  # paths start only in the first span
    for t in range(len(loglikes) + 1):
        if t > 0:
            best = -np.inf
            for n in range(nodes):
                if states[n, 0] >= 0:
                    arriving = entry[n]
                    for k in range(length):
                        state, before = states[n, k], alpha[t - 1, n, k]
                        alpha[t, n, k] = (
                            log_add(arriving, before + transitions[state, 0]) + loglikes[t - 1, state]
                        )
                        arriving = before + transitions[state, 1]
                        best = max(best, alpha[t, n, k])
                entry[n] = -np.inf
            for n in range(nodes):
                for k in range(length):
                    if alpha[t, n, k] < best - beam:
                        alpha[t, n, k] = -np.inf
        for null in (False, True):
            for n in range(nodes):
                if (states[n, 0] < 0) == null:
                    leaving = entry[n] if null else alpha[t, n, -1] + transitions[states[n, -1], 1]
                    if leaving > -np.inf:
                        for arc in range(first_arc[n], first_arc[n + 1]):
                            entry[targets[arc]] = log_add(entry[targets[arc]], leaving + logprobs[arc])
    total = -np.inf
    for n in range(len(final)):
        total = log_add(total, entry[n] + final[n])
    return total


@kernel
def _backward(
    graph: Graph,
    loglikes: np.ndarray,
    transitions: np.ndarray,
    alpha: np.ndarray,
    total: float,
    ahead: np.ndarray,
    occupancy: np.ndarray,
    visits: np.ndarray,
) -> None:
    """Add to the `occupancy` and `visits`. Only what the forward pass kept is looked at.

    `ahead`, (nodes, 3), is the log-likelihood of the later frames, if the next one is in each state.
    """
    states, first_arc, targets, logprobs = graph.states, graph.first_arc, graph.targets, graph.logprobs
    final, (nodes, length) = graph.final, states.shape
    entry = np.full(nodes, -np.inf)  # of the frames after t, on arriving at this node
    for t in range(len(loglikes) if total > -np.inf else 0, 0, -1):
        for n in range(nodes - 1, -1, -1):
            entry[n] = ahead[n, 0] if states[n, 0] >= 0 else final[n] if t == len(loglikes) else -np.inf
        for n in range(nodes - 1, -1, -1):
            if states[n, 0] < 0:
                for arc in range(first_arc[n], first_arc[n + 1]):
                    entry[n] = log_add(entry[n], logprobs[arc] + entry[targets[arc]])
        for n in range(nodes):
            for k in range(length):
                if alpha[t, n, k] == -np.inf:
                    ahead[n, k] = -np.inf
                    continue
                state, leaving = states[n, k], -np.inf
                if k + 1 < length:
                    leaving = ahead[n, k + 1]
                else:
                    for arc in range(first_arc[n], first_arc[n + 1]):
                        leaving = log_add(leaving, logprobs[arc] + entry[targets[arc]])
                leaving += transitions[state, 1]
                beta = log_add(ahead[n, k] + transitions[state, 0], leaving)
                share = alpha[t, n, k] - total
                if share + beta > -25:
                    occupancy[t - 1, state] += np.exp(share + beta)
                    visits[state] += np.exp(share + leaving)
                ahead[n, k] = beta + loglikes[t - 1, state]
