"""Give a lattice's paths their exact probabilities under an n-gram model.

A graph lets a path back off although the longer n-gram exists, which overrates it. Here it may not.
"""

import math
from typing import NamedTuple

import numpy as np

from linwave.decoder.lattice import APPLIED, Lattice
from linwave.decoder.weights import Weights
from linwave.hmm.graph import NO_LABEL, PAUSE
from linwave.hmm.lexical_tree import PAUSE_LOGPROB
from linwave.lm.grammar import BACK_OFF, Grammar
from linwave.util.compiled import kernel

IMPOSSIBLE = -99 * math.log(10)  # as ARPA files write it
TIE_COST = 1e-10  # times a word's number, so that the first of equally likely homophones wins
MAX_COPIES = 1 << 20  # of a lattice's arcs: a long history multiplies them


class Ngrams(NamedTuple):
    """An n-gram grammar in arrays. A state's arcs are in the order of their words: any back-off is first."""

    first_arc: np.ndarray  # (states + 1,)
    words: np.ndarray  # (arcs,)
    targets: np.ndarray
    logprobs: np.ndarray
    final: np.ndarray  # (states,)

    @classmethod
    def of(cls, grammar: Grammar) -> "Ngrams":
        arcs = np.asarray(grammar.arcs, float).reshape(-1, 4)
        arcs = arcs[np.lexsort((arcs[:, 2], arcs[:, 0]))]
        sources, targets, words = arcs[:, :3].astype(np.int32).T.copy()
        final = np.full(grammar.num_states, np.nan, np.float32)
        final[list(grammar.final)] = np.maximum(list(grammar.final.values()), IMPOSSIBLE)
        first_arc = np.searchsorted(sources, np.arange(grammar.num_states + 1)).astype(np.int32)
        return cls(first_arc, words, targets, np.maximum(arcs[:, 3], IMPOSSIBLE).astype(np.float32), final)

    def rescore(
        self, lattice: Lattice, words: np.ndarray | None = None, weights: Weights = APPLIED
    ) -> Lattice:
        """Split each state by the words before it. `words` are the model's numbers for the labels.

        A lattice that would grow too large is first pruned, under the `weights`.
        """
        max_arcs = len(lattice.labels)
        while True:
            labels, limit = lattice.labels, MAX_COPIES + len(lattice.labels)
            said = labels if words is None else np.where(labels >= 0, words[labels.clip(0)], labels)
            origins, rows, logprobs = _compose(self, lattice.sources, lattice.targets, said, limit)
            if len(rows) <= limit:
                break
            max_arcs //= 2
            lattice = lattice.prune(weights, max_arcs)
        order = np.argsort(rows[:, 1], kind="stable")
        sources, targets, arcs = rows[order].T.copy()
        labels, copied = np.where(arcs < 0, NO_LABEL, labels[arcs]), arcs >= 0
        logprobs = logprobs[order] + PAUSE_LOGPROB * (labels == PAUSE) - TIE_COST * labels.clip(0)
        rest = lattice.transitions[arcs] * copied, lattice.loglikes[arcs] * copied[:, None]
        return Lattice(lattice.times[origins], sources, targets, labels, logprobs, *rest)


@kernel
def _compose(
    ngrams: Ngrams, sources: np.ndarray, targets: np.ndarray, labels: np.ndarray, limit: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each new state's old one, each new arc's source, target and old arc, and its log-probability.

    It gives up when there are more new arcs than the `limit`.
    """
    first_arc, words, following, logprobs, final = ngrams
    origins, histories, rows, found = [0], [following[0]], [(0, 0, 0)][:0], [0.0][:0]
    first, last = np.zeros(targets[-1] + 1, np.int64), np.ones(targets[-1] + 1, np.int64)  # of the copies
    for arc in range(len(sources)):
        if len(rows) > limit:
            break
        source, target, word = sources[arc], targets[arc], labels[arc]
        if arc == 0 or targets[arc - 1] != target:
            first[target] = len(origins)
        for state in range(first[source], last[source]):
            history, logprob = histories[state], 0.0 if state else np.float64(logprobs[0])
            while word >= 0:
                begin, end = first_arc[history], first_arc[history + 1]
                place = begin + np.searchsorted(words[begin:end], word)
                if place < end and words[place] == word:
                    history, logprob = following[place], logprob + logprobs[place]
                    break
                if begin == end or words[begin] != BACK_OFF:
                    logprob += IMPOSSIBLE
                    break
                history, logprob = following[begin], logprob + logprobs[begin]
            copy = first[target]
            while copy < len(origins) and histories[copy] != history:
                copy += 1
            if copy == len(origins):
                origins.append(target)
                histories.append(history)
            rows.append((state, copy, arc))
            found.append(logprob)
        last[target] = len(origins)
    for state in range(first[-1], last[-1]):
        rows.append((state, len(origins), -1))
        found.append(np.float64(final[histories[state]]))
    origins.append(targets[-1])
    return np.array(origins), np.array(rows), np.array(found)
