"""An HMM with no words in it: any state may follow any other, as often as it did in some alignments."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from linwave.util.compiled import kernel

UNSEEN = -20.0  # the log probability of a step that no alignment took


@dataclass(frozen=True, eq=False)
class Ergodic:
    """The steps that were seen, each (steps,)."""

    sources: np.ndarray
    targets: np.ndarray
    logprobs: np.ndarray

    @classmethod
    def estimate(cls, runs: Iterable[np.ndarray], stay: np.ndarray) -> "Ergodic":
        """Count the steps in each sequence of states, which has no repeats. `stay` says how states repeat."""
        states = np.arange(len(stay))
        steps = np.concatenate([each[:-1].astype(np.int64) * len(stay) + each[1:] for each in runs])
        seen, counts = np.unique(steps, return_counts=True)
        sources, targets = np.divmod(seen, len(stay))
        leaving = (1 - stay[sources]) * counts / np.bincount(sources, counts, len(stay))[sources]
        return cls(np.append(sources, states), np.append(targets, states), np.log(np.append(leaving, stay)))

    def best_states(self, loglikes: np.ndarray) -> np.ndarray:
        """Map (frames, states), with one frame at least, to the state of each frame on the best path."""
        return _viterbi(np.ascontiguousarray(loglikes, np.float32), self.sources, self.targets, self.logprobs)


@kernel
def _viterbi(
    loglikes: np.ndarray, sources: np.ndarray, targets: np.ndarray, logprobs: np.ndarray
) -> np.ndarray:
    frames, states = loglikes.shape
    before = np.empty((frames, states), np.int32)
    scores, reached, best = np.zeros(states), np.zeros(states), 0
    for t in range(frames):  # with loops, since numpy's functions take long to compile
        for state in range(states if t else 0):
            before[t, state], reached[state] = best, scores[best] + UNSEEN
        for step in range(len(sources) if t else 0):
            score = scores[sources[step]] + logprobs[step]
            if score > reached[targets[step]]:
                reached[targets[step]], before[t, targets[step]] = score, sources[step]
        best = 0
        for state in range(states):
            scores[state] = reached[state] + loglikes[t, state]
            best = state if scores[state] > scores[best] else best
    path = np.empty(frames, np.int32)
    path[-1] = best
    for t in range(frames - 1, 0, -1):
        path[t - 1] = before[t, path[t]]
    return path
