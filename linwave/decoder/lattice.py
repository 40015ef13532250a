"""A lattice of words: its best path under any weights, its n best, and how likely each word is."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from linwave.decoder.weights import Weights
from linwave.hmm.forward_backward import log_add
from linwave.hmm.graph import NO_LABEL
from linwave.util.compiled import kernel

Word = tuple[int, int, int]  # a first frame, an end and a label
APPLIED = Weights(1.0, 0.0)  # the weights for scores that are weighted already
ROUNDING = 1e-6  # in the score of a path


@dataclass(frozen=True, eq=False)
class Lattice:
    """Paths lead from state 0 to the last state. Arcs lead upwards, and are in the order of their targets.

    The graph's look-ahead moves some of a word's log-probability to its neighbours: only sums over whole
    paths are exact.
    """

    times: np.ndarray  # the frame of each state
    sources: np.ndarray
    targets: np.ndarray
    labels: np.ndarray  # a word, PAUSE or NO_LABEL
    logprobs: np.ndarray  # the grammar's and the pauses', with no word penalty
    transitions: np.ndarray  # the log-probabilities of the HMMs' durations, already scaled
    loglikes: np.ndarray  # (arcs, parts)

    @classmethod
    def empty(cls, frames: int = 0, parts: int = 1) -> "Lattice":
        """Return the lattice of a stretch with no words."""
        arc = np.array([0]), np.array([1]), np.array([NO_LABEL]), np.zeros(1), np.zeros(1)
        return cls(np.array([0, frames]), *arc, np.zeros((1, parts)))

    @classmethod
    def join(cls, lattices: Sequence["Lattice"]) -> "Lattice":
        """Return the lattices one after the other."""
        states = np.cumsum([0, *(len(each.times) - 1 for each in lattices)])
        frames = np.cumsum([0, *(each.times[-1] for each in lattices)])
        moved = [
            replace(
                each,
                times=each.times[bool(n) :] + frames[n],
                sources=each.sources + states[n],
                targets=each.targets + states[n],
            )
            for n, each in enumerate(lattices)
        ]
        return cls(*(np.concatenate([getattr(each, field.name) for each in moved]) for field in fields(cls)))

    def scores(self, weights: Weights) -> np.ndarray:
        acoustic = weights.scale * weights.combine(list(self.loglikes.T))
        return acoustic + self.logprobs + self.transitions - weights.penalty * (self.labels >= 0)

    def apply_weights(self, weights: Weights) -> "Lattice":
        """Apply the weights for good. The result has one part."""
        acoustic = weights.scale * weights.combine(list(self.loglikes.T))
        logprobs = self.logprobs - weights.penalty * (self.labels >= 0)
        return replace(self, logprobs=logprobs, loglikes=acoustic[:, None])

    def best_arcs(self, weights: Weights) -> np.ndarray:
        return _best_arcs(self.sources, self.targets, self.scores(weights))

    def best_words(self, weights: Weights) -> list[Word]:
        return self.words(self.best_arcs(weights))

    def words(self, arcs: np.ndarray) -> list[Word]:
        """Return the words among a path's arcs. Each lasts until the next word or pause."""
        arcs = arcs[self.labels[arcs] >= 0]
        columns = self.times[self.sources[arcs]], self.times[self.targets[arcs]], self.labels[arcs]
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def word_posteriors(self, words: Sequence[Word], weights: Weights, sharpness: float) -> np.ndarray:
        """Return the probability that each word is being said, at the frame of it where that is highest."""
        arcs, found = posteriors(self.sources, self.targets, sharpness * self.scores(weights))[0], []
        starts, ends = self.times[self.sources], self.times[self.targets]
        for start, end, label in words:
            own = np.flatnonzero((self.labels == label) & (starts < end) & (ends > start))
            changes = np.append(np.maximum(starts[own] - start, 0), ends[own] - start)
            found.append(np.cumsum(np.bincount(changes, np.append(arcs[own], -arcs[own]))).max(initial=0))
        return np.minimum(found, 1.0)

    def rank_paths(self, weights: Weights) -> Iterator[tuple[float, np.ndarray]]:
        """Yield the score and the arcs of the best path of each sequence of words, likeliest first.

        The search runs backwards. It knows the best score to every state, so it takes no wrong step.
        """
        scores = self.scores(weights)
        forward = _best_scores(self.sources, self.targets, scores)[0].tolist()
        entering = np.searchsorted(self.targets, np.arange(len(self.times) + 1)).tolist()
        sources, labels, own = self.sources.tolist(), self.labels.tolist(), scores.tolist()
        steps, endings, seen = [(-1, -1)], dict[tuple[int, int], int](), set()
        waiting = [(-forward[-1], len(forward) - 1, 0, 0)]  # a path's cost, state, ending and last step
        while waiting:
            cost, state, ending, step = heapq.heappop(waiting)
            if (state, ending) in seen:
                continue
            seen.add((state, ending))
            for arc in range(entering[state], entering[state + 1]):
                longer = ending
                if labels[arc] >= 0:
                    longer = endings.setdefault((labels[arc], ending), len(endings) + 1)
                loss = forward[state] - (forward[sources[arc]] + own[arc])  # exactly 0 for the best arc
                steps.append((arc, step))
                heapq.heappush(waiting, (cost + loss, sources[arc], longer, len(steps) - 1))
            if state == 0:
                arcs = []
                while step:
                    arc, step = steps[step]
                    arcs.append(arc)
                yield -cost, np.array(arcs, int)

    def prune(self, weights: Weights, max_arcs: int) -> "Lattice":
        """Narrow the beam until about so many arcs are left. The best path stays, however long."""
        if len(self.labels) <= max_arcs:
            return self
        if max_arcs == 0:
            return self._select(self.best_arcs(weights))
        scores = self.scores(weights)
        forward = _best_scores(self.sources, self.targets, scores)[0]
        backward = _best_scores_to_end(self.sources, self.targets, scores)
        through = forward[self.sources] + scores + backward[self.targets]
        return self._select(np.flatnonzero(through >= np.partition(through, -max_arcs)[-max_arcs] - ROUNDING))

    def cut_at(self, frame: int, weights: Weights) -> "Lattice":
        """Cut it at a frame: keep the paths that join the best one where its last word before that ends."""
        best = self.best_arcs(weights)
        best = best[(self.labels[best] >= 0) & (self.times[self.sources[best]] < frame)]
        state = self.targets[best[-1]] if len(best) else 0
        if state == 0:
            return Lattice.empty(frame, self.loglikes.shape[1])
        arcs = np.flatnonzero(self.targets <= state)
        backward = _best_scores_to_end(self.sources[arcs], self.targets[arcs], np.zeros(len(arcs)))
        kept = self._select(arcs[backward[self.targets[arcs]] == 0])
        rest = Lattice.empty(max(frame - self.times[state], 0), self.loglikes.shape[1])
        return Lattice.join([replace(kept, times=np.minimum(kept.times, frame)), rest])

    def _select(self, arcs: np.ndarray) -> "Lattice":
        states, ends = np.unique(np.append(self.sources[arcs], self.targets[arcs]), return_inverse=True)
        rest = self.labels[arcs], self.logprobs[arcs], self.transitions[arcs], self.loglikes[arcs]
        return Lattice(self.times[states], ends[: len(arcs)], ends[len(arcs) :], *rest)


def pack_lattices(lattices: Sequence[Lattice]) -> dict[str, np.ndarray]:
    sizes = {"sizes": np.array([(len(each.times), len(each.labels)) for each in lattices])}
    return sizes | {
        f.name: np.concatenate([getattr(each, f.name) for each in lattices]) for f in fields(Lattice)
    }


def unpack_lattices(arrays: Mapping[str, np.ndarray]) -> list[Lattice]:
    states, arcs = np.cumsum(arrays["sizes"], axis=0)[:-1].T
    pieces = (np.split(arrays[f.name], states if f.name == "times" else arcs) for f in fields(Lattice))
    return list(map(Lattice, *pieces))


def _best_scores_to_end(sources: np.ndarray, targets: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return the score of the best path from each state to the last, by turning the arcs round."""
    last = targets[-1]
    return _best_scores(last - targets[::-1], last - sources[::-1], scores[::-1].copy())[0][::-1]


@kernel
def _best_scores(
    sources: np.ndarray, targets: np.ndarray, scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the score of the best path to each state, and its last arc."""
    size = targets.max() + 1
    best, entering = np.full(size, -np.inf), np.zeros(size, np.int64)
    best[0] = 0.0
    for arc in range(len(scores)):
        if best[sources[arc]] + scores[arc] >= best[targets[arc]]:
            best[targets[arc]], entering[targets[arc]] = best[sources[arc]] + scores[arc], arc
    return best, entering


@kernel
def _best_arcs(sources: np.ndarray, targets: np.ndarray, scores: np.ndarray) -> np.ndarray:
    entering = _best_scores(sources, targets, scores)[1]
    state, first, arcs = targets[-1], len(entering), np.empty(len(entering), np.int64)
    while state:
        first -= 1
        arcs[first] = entering[state]
        state = sources[entering[state]]
    return arcs[first:]


@kernel
def posteriors(sources: np.ndarray, targets: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the probability of each arc of a lattice, and the log of the sum over its paths."""
    forward, backward = np.full(targets[-1] + 1, -np.inf), np.full(targets[-1] + 1, -np.inf)
    forward[0] = backward[-1] = 0.0
    for arc in range(len(scores)):
        forward[targets[arc]] = log_add(forward[targets[arc]], forward[sources[arc]] + scores[arc])
    found = np.empty(len(scores))
    for arc in range(len(scores) - 1, -1, -1):
        after = scores[arc] + backward[targets[arc]]
        backward[sources[arc]] = log_add(backward[sources[arc]], after)
        found[arc] = np.exp(forward[sources[arc]] + after - forward[-1])
    return found, forward[-1]
