"""The beam search for the best path, by passing tokens between phones."""

from dataclasses import dataclass, replace

import numpy as np

from linwave.hmm.alignment import Alignment
from linwave.hmm.graph import NO_LABEL, PAUSE, WORD_START, Graph
from linwave.util.compiled import kernel


@dataclass(frozen=True, eq=False)
class BestPath:
    score: float  # -inf if no path reached an end; the rest then describes the best unfinished one
    labels: np.ndarray  # the words and pauses on the path
    starts: np.ndarray  # the frame at which each begins


def viterbi(
    graph: Graph,
    loglikes: np.ndarray,
    transitions: np.ndarray,
    *,
    scale: float = 1.0,
    penalty: float = 0.0,
    beam: float = np.inf,
) -> BestPath:
    """Find the path with the best sum of `scale` * loglikes, transitions and arcs, less `penalty` a word.

    `loglikes` is (frames, states), and `transitions` (states, 2): staying and leaving.
    """
    network = graph.states, graph.labels, graph.first_arc, graph.targets, graph.logprobs, graph.final
    score, path = _search(*network, loglikes, transitions, float(scale), float(penalty), float(beam))
    labels, starts = path.T
    unnamed = labels == WORD_START
    starts[1:][unnamed[:-1]] = starts[:-1][unnamed[:-1]]
    return BestPath(score, labels[~unnamed], starts[~unnamed])


@kernel
def _is_word(label: int) -> bool:
    return label != NO_LABEL and label != PAUSE


@kernel
def _search(
    states: np.ndarray,
    labels: np.ndarray,
    first_arc: np.ndarray,
    targets: np.ndarray,
    logprobs: np.ndarray,
    final: np.ndarray,
    loglikes: np.ndarray,
    transitions: np.ndarray,
    scale: float,
    penalty: float,
    beam: float,
) -> tuple[float, np.ndarray]:
    """Return the score, and the (label, frame) rows of the path.

    A token is a score and a trace: the number of the record of the last label that it passed.
    """
    nodes, frames = len(states), len(loglikes)
    score, trace = np.full((nodes, 3), -np.inf), np.full((nodes, 3), -1, np.int32)
    entry, entry_trace = np.full(nodes, -np.inf), np.full(nodes, -1, np.int32)  # tokens waiting to go in
    listed = np.full(nodes, 0, np.int32)  # 1: a phone in `active`, or a null node in `reached`
    active, num_active = np.full(nodes, 0, np.int32), 0
    reached, num_reached = np.full(nodes, 0, np.int32), 1
    records, num_records = np.full((4 * nodes, 3), 0, np.int32), 0  # label, frame, record before
    entry[0], listed[0] = 0.0, 1
    threshold, best_trace = -np.inf, -1

    for t in range(frames + 1):
        # Tokens leave their phones, and then the null nodes, lowest first, so that each is settled.
        survivors, settled = num_active, 0
        for i in range(survivors + nodes):
            if i < survivors:
                n = active[i]
                leaving, history = score[n, 2] + transitions[states[n, 2], 1], trace[n, 2]
            elif settled < num_reached:
                n = reached[settled]
                leaving, history = entry[n], entry_trace[n]
                settled += 1
            else:
                break
            if leaving == -np.inf:
                continue
            for arc in range(first_arc[n], first_arc[n + 1]):
                target = targets[arc]
                arriving = (
                    leaving
                    + logprobs[arc]
                    - (penalty if i >= survivors and _is_word(labels[target]) else 0.0)
                )
                if arriving > entry[target] and (arriving >= threshold or t == frames):
                    entry[target], entry_trace[target] = arriving, history
                    if listed[target] == 0 and states[target, 0] >= 0:
                        active[num_active] = target
                        num_active += 1
                    elif listed[target] == 0:
                        place = num_reached
                        while place > settled and reached[place - 1] > target:
                            reached[place] = reached[place - 1]
                            place -= 1
                        reached[place] = target
                        num_reached += 1
                    listed[target] = 1
        if t == frames:
            break
        for i in range(num_reached):
            entry[reached[i]], listed[reached[i]] = -np.inf, 0
        num_reached = 0

        if num_records + num_active > len(records):
            records = np.concatenate((records, records))
        best, frame = -np.inf, loglikes[t]
        for i in range(num_active):
            n = active[i]
            arriving, history = entry[n], entry_trace[n]
            entry[n] = -np.inf
            if labels[n] != NO_LABEL and arriving > score[n, 0] + transitions[states[n, 0], 0]:
                records[num_records, 0], records[num_records, 1] = labels[n], t
                records[num_records, 2], history = history, num_records
                num_records += 1
            for k in range(3):
                state, before, trace_before = states[n, k], score[n, k], trace[n, k]
                staying = before + transitions[state, 0]
                trace[n, k] = history if arriving > staying else trace_before
                score[n, k] = max(arriving, staying) + scale * frame[state]
                if score[n, k] > best:
                    best, best_trace = score[n, k], trace[n, k]
                arriving, history = before + transitions[state, 1], trace_before

        threshold, kept = best - beam, 0
        for i in range(num_active):
            n = active[i]
            if max(score[n, 0], score[n, 1], score[n, 2]) >= threshold:
                active[kept] = n
                kept += 1
            else:
                score[n, 0] = score[n, 1] = score[n, 2] = -np.inf
                listed[n] = 0
        num_active = kept

    best = -np.inf
    for i in range(num_reached):
        n = reached[i]
        if entry[n] + final[n] > best:
            best, best_trace = entry[n] + final[n], entry_trace[n]
    length, record = 0, best_trace
    while record >= 0:
        length, record = length + 1, records[record, 2]
    path = np.full((length, 2), 0, np.int32)
    for i in range(length - 1, -1, -1):
        path[i, 0], path[i, 1] = records[best_trace, 0], records[best_trace, 1]
        best_trace = records[best_trace, 2]
    return best, path


def align(graph: Graph, loglikes: np.ndarray, transitions: np.ndarray) -> Alignment | None:
    """Return the phones on the best path, or None if there is no path."""
    path = viterbi(replace(graph, labels=np.arange(len(graph.phones), dtype=np.int32)), loglikes, transitions)
    if path.score == -np.inf or not len(path.labels):
        return None
    return Alignment.along(graph, path.labels, path.starts, len(loglikes))
