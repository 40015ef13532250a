"""What a search leaves: the paths near the best one, as phones with the durations of their states."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from linwave.decoder import tokens
from linwave.decoder.lattice import Lattice
from linwave.hmm.graph import FIRST_PLACES, NO_LABEL, WORD_START, Graph
from linwave.hmm.state_path import StatePath
from linwave.util.compiled import kernel

# The ways through a word so far, shared among a lattice's states. Their number may grow as its square.
MAX_WAYS = 1 << 21


@dataclass(frozen=True, eq=False)
class BestPath:
    score: float  # -inf if no path reached an end; the rest then describes the best unfinished one
    labels: np.ndarray  # the words and pauses on the path
    starts: np.ndarray  # the frame at which each begins
    phones: StatePath
    states: np.ndarray  # of each frame


@dataclass(frozen=True, eq=False)
class PhoneLattice:
    """Arcs in the order of their targets. Of those into one state, the last is on its best path.

    An arc is a phone, or has a negative node, and takes no time.
    """

    graph: Graph
    score: float
    penalty: float  # for each word: the search's, which is part of the `logprobs`
    times: np.ndarray  # of each state
    sources: np.ndarray
    targets: np.ndarray
    nodes: np.ndarray
    durations: np.ndarray  # (arcs, 3)
    logprobs: np.ndarray  # the graph's
    transitions: np.ndarray
    loglikes: np.ndarray  # unscaled
    scores: np.ndarray  # all three together, as the search weighed them

    @classmethod
    def of(
        cls, graph: Graph, records: np.ndarray, transitions: np.ndarray, scale: float, penalty: float,
        *, finished: bool,
    ) -> "PhoneLattice":  # fmt: skip
        """Read the arcs off a search's records. It has `finished` if some path reached an end."""
        is_state = records["node"] != tokens.LOSER
        states, arcs = np.cumsum(is_state) - is_state, records[1:]
        before = records[arcs["trace"] >> tokens.RECORD_BITS]
        entered = (arcs["trace"][:, None] >> [tokens.FRAME_BITS, 0]) - before["frame"][:, None]
        bounds = np.column_stack([entered & tokens.FRAME_MASK, arcs["frame"] - before["frame"]])
        durations = np.diff(bounds, prepend=0) * (arcs["node"][:, None] >= 0)
        used = transitions[graph.states[np.maximum(arcs["node"], 0)].clip(0)]
        moves = (np.maximum(durations - 1, 0) * used[..., 0] + (durations > 0) * used[..., 1]).sum(axis=1)
        logprobs, scores = arcs["graph"] - before["graph"], arcs["score"] - before["score"]
        return cls(
            graph=graph,
            score=float(records["score"][-1]) if finished else -np.inf,
            penalty=penalty,
            times=records["frame"][is_state],
            sources=states[arcs["trace"] >> tokens.RECORD_BITS],
            targets=states[1:],
            nodes=arcs["node"].copy(),
            durations=durations,
            logprobs=logprobs,
            transitions=moves,
            loglikes=(scores - logprobs - moves) / scale,
            scores=scores,
        )

    def best_path(self) -> BestPath:
        arcs, entering = [], (np.searchsorted(self.targets, np.arange(len(self.times)), "right") - 1).tolist()
        state, sources = len(self.times) - 1, self.sources.tolist()
        while state:
            arcs.append(entering[state])
            state = sources[arcs[-1]]
        path = np.array(arcs[::-1], int)
        path = path[self.nodes[path] >= 0]
        nodes, graph = self.nodes[path], self.graph
        phones = StatePath(graph.phones[nodes], self.durations[path], graph.places[nodes])
        labels, starts = graph.labels[nodes], self.times[self.sources[path]]
        labels, starts = labels[labels != NO_LABEL], starts[labels != NO_LABEL]
        unnamed = labels == WORD_START
        starts[1:][unnamed[:-1]] = starts[:-1][unnamed[:-1]]
        return BestPath(
            self.score, labels[~unnamed], starts[~unnamed], phones, phones.by_frame(graph.states[nodes])
        )

    def segments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the state of the HMM, the first frame and the end of each third of each arc: (arcs, 3)."""
        ends = self.times[self.sources, None] + np.cumsum(self.durations, axis=1)
        return self.graph.states[np.maximum(self.nodes, 0)].clip(0), ends - self.durations, ends

    def sum_scores(self, blocks: Iterable[np.ndarray]) -> np.ndarray:
        """Return each arc's log-likelihood under other scores, given in `blocks` of frames."""
        segments, sums, first = self.segments(), np.zeros(len(self.nodes)), 0
        for block in blocks:
            _add_scores(sums, *segments, np.ascontiguousarray(block, np.float32), first)
            first += len(block)
        return sums

    def words(self, loglikes: np.ndarray) -> Lattice:
        """Join the phones into words. `loglikes` is (arcs, parts)."""
        nodes = np.maximum(self.nodes, 0)
        labels = np.where(self.nodes >= 0, self.graph.labels[nodes], NO_LABEL).astype(np.int64)
        labels[labels == WORD_START] = NO_LABEL
        between = np.zeros(len(self.times), bool)
        between[self.sources[(self.nodes >= 0) & (self.graph.places[nodes] < FIRST_PLACES)]] = True
        between[[0, -1]] = True
        values = np.column_stack([self.logprobs + self.penalty * (labels >= 0), self.transitions, loglikes])
        room = max(MAX_WAYS // len(self.times), 1)
        arcs, values = _join_phones(self.sources, self.targets, labels, self.scores, values, between, room)
        numbers = np.cumsum(between) - 1
        ends = numbers[arcs[:, 0]], numbers[arcs[:, 1]], arcs[:, 2].copy()
        return Lattice(
            self.times[between], *ends, values[:, 0].copy(), values[:, 1].copy(), values[:, 2:].copy()
        )


@kernel
def _add_scores(
    sums: np.ndarray, states: np.ndarray, starts: np.ndarray, ends: np.ndarray, block: np.ndarray, first: int
) -> None:
    for arc in range(len(sums)):
        for k in range(3):
            for t in range(max(starts[arc, k] - first, 0), min(ends[arc, k] - first, len(block))):
                sums[arc] += block[t, states[arc, k]]


@kernel
def _join_phones(
    sources: np.ndarray, targets: np.ndarray, labels: np.ndarray, scores: np.ndarray, values: np.ndarray,
    between: np.ndarray, room: int,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """Return the source, target and label of each word, and the sums of its `values`.

    Each state gathers the best way to it for each start and label. `between` words, those are the arcs.
    A state that has no more `room` keeps the ways that lie on the best paths to it.
    """
    ways = [(0, NO_LABEL, 0.0, -1, -1)]  # a start, a label, a score, the last arc, and the way before that
    first, last = np.zeros(len(between), np.int64), np.zeros(len(between), np.int64)
    forward = np.zeros(len(between))  # the score of the best path to each state
    for arc in range(len(sources)):
        source, target = sources[arc], targets[arc]
        forward[target] = forward[source] + scores[arc]  # the last arc into a state is on that path
        if arc == 0 or targets[arc - 1] != target:
            first[target] = len(ways)
        for way in range(-1, 0) if between[source] else range(first[source], last[source]):
            start, label, score = (source, NO_LABEL, 0.0) if way < 0 else ways[way][:3]
            new = start, label if labels[arc] == NO_LABEL else labels[arc], score + scores[arc], arc, way
            place = first[target]
            while place < len(ways) and (ways[place][0] != new[0] or ways[place][1] != new[1]):
                place += 1
            if place < len(ways):
                if new[2] > ways[place][2]:
                    ways[place] = new
            elif place - first[target] < room:
                ways.append(new)
            else:
                worst, lowest = -1, forward[start] + new[2]
                for place in range(first[target], len(ways)):
                    if forward[ways[place][0]] + ways[place][2] < lowest:
                        worst, lowest = place, forward[ways[place][0]] + ways[place][2]
                if worst >= 0:
                    ways[worst] = new
        last[target] = len(ways)

    arcs, sums, count = np.empty((len(ways), 3), np.int64), np.zeros((len(ways), values.shape[1])), 0
    for number in range(1, len(ways)):
        if between[targets[ways[number][3]]]:
            start, label, _, arc, _ = ways[number]
            arcs[count, 0], arcs[count, 1], arcs[count, 2] = start, targets[arc], label
            way = number
            while way >= 0:
                for column in range(values.shape[1]):
                    sums[count, column] += values[ways[way][3], column]
                way = ways[way][4]
            count += 1
    return arcs[:count], sums[:count]
