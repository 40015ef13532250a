"""Which word may follow which: transcripts, loops and n-grams."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from linwave.io.arpa import BOS, EOS, NgramModel
from linwave.io.arpa.trie import ABSENT, ROOT, NgramTrie

BACK_OFF = -1  # the word on an arc that takes none

WordArc = tuple[int, int, int, float]  # source, target, word, log-probability


@dataclass(frozen=True)
class Grammar:
    """An automaton over words, which starts in state 0. Back-off arcs lead to higher states."""

    num_states: int
    arcs: Sequence[WordArc] | np.ndarray  # or as many rows
    final: Mapping[int, float]


def transcript(words: Sequence[int]) -> Grammar:
    return Grammar(len(words) + 1, [(i, i + 1, word, 0.0) for i, word in enumerate(words)], {len(words): 0.0})


def word_loop(words: Sequence[int]) -> Grammar:
    return Grammar(1, [(0, 0, word, -math.log(len(words))) for word in words], {0: 0.0})


def ngram_grammar(model: NgramModel, words: Mapping[str, int]) -> Grammar:
    """Return a state for each history that the model extends. Other words than `words` are left out.

    As in Kaldi, a path may back off although the longer n-gram exists, and wins if that is likelier.
    """
    trie = model.ngrams
    labels = np.array([words.get(word, ABSENT) for word in trie.words], int)
    histories = _find_histories(trie, labels != ABSENT)
    states = np.full(len(trie.codes), ABSENT)
    states[histories] = np.arange(len(histories)) + 1

    def arcs(
        sources: np.ndarray, nodes: np.ndarray, labels: np.ndarray, log10probs: np.ndarray
    ) -> np.ndarray:
        """Lead to each node's longest ending that has a state, paying for the back-offs on the way."""
        nodes = np.where(trie.lengths(nodes) < model.order, nodes, trie.suffixes[nodes])
        while len(waiting := np.flatnonzero(states[nodes] == ABSENT)):
            log10probs[waiting] += trie.backoffs[nodes[waiting]]
            nodes[waiting] = trie.suffixes[nodes[waiting]]
        return np.column_stack([sources, states[nodes], labels, log10probs * math.log(10)])

    # The start backs off to <s>, and each history but the empty one to its ending.
    ends = np.append(max(trie.node([BOS]), ROOT), trie.suffixes[histories[:-1]])
    weights = np.append(0.0, trie.backoffs[histories[:-1]])
    back_offs = arcs(np.arange(len(ends)), ends, np.full(len(ends), BACK_OFF), weights)

    # A history is reached through its own n-gram, even where pruning has taken that out of the model.
    nodes = np.arange(1, len(trie.codes))
    parents, lasts = trie.split(nodes)
    spoken = (states[parents] != ABSENT) & (labels[lasts] != ABSENT)
    nodes, parents, lasts = nodes[spoken], parents[spoken], lasts[spoken]
    onwards = arcs(states[parents], nodes, labels[lasts], trie.predict(parents, lasts))

    final = np.zeros(len(histories))
    if (EOS,) in trie:
        final = trie.predict(histories, np.full(len(histories), trie.numbers[EOS])) * math.log(10)
    return Grammar(len(histories) + 1, np.vstack([back_offs, onwards]), dict(enumerate(final.tolist(), 1)))


def _find_histories(trie: NgramTrie, spoken: np.ndarray) -> np.ndarray:
    """Return the nodes that are extended, and have only `spoken` words after any <s>: the longest first."""
    usable, extended = np.ones(len(trie.codes), bool), np.zeros(len(trie.codes), bool)
    start = trie.node([BOS])
    for level in trie.levels():
        parents, words = trie.split(level)
        extended[parents] = True
        usable[level] = usable[parents] & spoken[words]
        if start != ABSENT:
            usable[start] = True
    extended[ROOT] = True
    nodes = np.flatnonzero(usable & extended)
    return nodes[np.argsort(-trie.lengths(nodes), kind="stable")]
