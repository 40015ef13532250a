"""Spell out a grammar of words as a graph of phones."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from linwave.hmm.alignment import expand_ranges
from linwave.hmm.graph import NO_LABEL, NULL, PAUSE, PLACES, WORD_START, Graph, build_graph, find_places
from linwave.lm.grammar import BACK_OFF, Grammar
from linwave.util.compiled import kernel
from linwave.util.numbering import new_numbering, number_of

PAUSE_LOGPROB = math.log(0.5)
# Of homophones that the grammar finds equally likely, the first wins. Without this, rounding would choose.
HOMOPHONE_COST = 1e-5


def compile_graph(
    grammar: Grammar, pronunciations: Sequence[Sequence[Sequence[int]]], pause: int | None
) -> Graph:
    """Spell out each word in all its pronunciations. The phone `pause`, if any, may come between words.

    The words that leave a state form a tree, so that the search pays for a common beginning once. A shared
    node costs what its likeliest word does, which is the language model's look-ahead.
    """
    arcs = np.asarray(grammar.arcs, float).reshape(-1, 4)
    back_offs, arcs = arcs[arcs[:, 2] == BACK_OFF], arcs[arcs[:, 2] != BACK_OFF]
    if pause is not None:  # one more word, which leads back to where it starts
        states = np.unique(np.append(arcs[:, 1], 0))
        loops = np.column_stack(
            [states, states, np.tile([len(pronunciations), PAUSE_LOGPROB], (len(states), 1))]
        )
        arcs, pronunciations = np.vstack([arcs, loops]), [*pronunciations, [[pause]]]
    arcs = arcs[arcs[:, 3] > -np.inf]

    variants = list(chain.from_iterable(pronunciations))
    lengths = np.fromiter(map(len, variants), int, len(variants))
    sounds = PLACES * np.fromiter(chain.from_iterable(variants), int) + find_places(lengths)
    offsets, ranks = np.append(0, np.cumsum(lengths)), _rank(sounds, lengths)

    counts = np.fromiter(map(len, pronunciations), int, len(pronunciations))
    bounds, words = np.append(0, np.cumsum(counts)), arcs[:, 2].astype(int)
    each, chosen = expand_ranges(bounds[words], bounds[words + 1])
    order = np.lexsort((arcs[each, 3], ranks[chosen], arcs[each, 0]))
    spellings, chosen = arcs[each[order]], chosen[order]
    spellings[:, 3] -= HOMOPHONE_COST * _count_repeats(np.column_stack([spellings[:, [0, 3]], ranks[chosen]]))
    if pause is not None:
        spellings[spellings[:, 2] == len(pronunciations) - 1, 2] = PAUSE

    columns = np.column_stack([spellings[:, :3], offsets[chosen], lengths[chosen]]).astype(np.int32)
    logprobs = spellings[:, 3].copy()
    del arcs, words, each, order, spellings, chosen  # which are as large as the graph will be
    num_sounds = int(sounds.max(initial=0)) + 1
    nodes, links, logprobs = _trees(grammar.num_states, columns, logprobs, sounds, num_sounds)
    final = np.full(grammar.num_states, -np.inf)
    final[list(grammar.final)] = list(grammar.final.values())
    links = np.vstack([links, back_offs[:, :2].astype(np.int32)])
    phones, places = np.divmod(nodes[:, 0], PLACES)
    return build_graph(
        phones, places, nodes[:, 1], final, links[:, 0], links[:, 1], np.append(logprobs, back_offs[:, 3])
    )


def _rank(sounds: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Put the pronunciations in alphabetical order, in which those that begin alike are neighbours."""
    text, ends = sounds.astype(">u4").tobytes(), (4 * np.cumsum(lengths)).tolist()
    keys = [text[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return np.array([ranks[key] for key in keys], int)


def _count_repeats(rows: np.ndarray) -> np.ndarray:
    """Count the equal rows just before each."""
    places = np.arange(len(rows))
    return places - np.maximum.accumulate(places * (rows != np.roll(rows, 1, axis=0)).any(axis=1))


@kernel
def _trees(
    num_states: int, spellings: np.ndarray, logprobs: np.ndarray, sounds: np.ndarray, num_sounds: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each node's sound and label, each arc's source and target, and the arcs' log-probabilities.

    A sound is a phone at a place in its word. A spelling is a source, a target, a word, and the start and
    the number of its sounds. Once a spelling shares no more nodes, its next one has the word's label, and
    the rest is an ending that all trees share.
    """
    common, longest, size = np.zeros(len(spellings) + 1, np.int64), 0, num_states  # with the spelling before
    for i in range(len(spellings)):
        longest, size = max(longest, spellings[i, 4]), size + spellings[i, 4]
        if i and spellings[i, 0] == spellings[i - 1, 0]:
            own, other, limit = (
                spellings[i, 3],
                spellings[i - 1, 3],
                min(spellings[i, 4], spellings[i - 1, 4]),
            )
            while common[i] < limit - 1 and sounds[own + common[i]] == sounds[other + common[i]]:
                common[i] += 1

    nodes, num_nodes = np.empty((size, 2), np.int32), num_states
    for state in range(num_states):
        nodes[state, 0], nodes[state, 1] = NULL * PLACES, NO_LABEL
    links, num_links = np.empty((size + len(spellings), 2), np.int32), 0
    paid, due = np.zeros(size), np.zeros(len(links))  # by the time that a path is in a node, or past an arc
    path, endings = np.empty(longest + 1, np.int64), new_numbering()
    for i in range(len(spellings)):
        word, first, depth = spellings[i, 2], spellings[i, 3], max(common[i], common[i + 1])
        path[0] = spellings[i, 0]
        for d in range(common[i], depth):
            nodes[num_nodes, 0], nodes[num_nodes, 1] = sounds[first + d], NO_LABEL if d else WORD_START
            links[num_links, 0], links[num_links, 1], due[num_links] = path[d], num_nodes, np.nan
            path[d + 1], paid[num_nodes] = num_nodes, -np.inf
            num_nodes, num_links = num_nodes + 1, num_links + 1
        for d in range(depth):
            paid[path[d + 1]] = max(paid[path[d + 1]], logprobs[i])

        following = spellings[i, 1]
        for d in range(spellings[i, 4] - 1, depth - 1, -1):
            label, sound = word if d == depth else NO_LABEL, sounds[first + d]
            key = (label * num_sounds + sound) * size + following
            node = number_of(endings, key, num_nodes)
            if node == num_nodes:
                nodes[num_nodes, 0], nodes[num_nodes, 1] = sound, label
                links[num_links, 0], links[num_links, 1] = num_nodes, following
                num_nodes, num_links = num_nodes + 1, num_links + 1
            following = node
        links[num_links, 0], links[num_links, 1], due[num_links] = path[depth], following, logprobs[i]
        num_links += 1

    for arc in range(num_links):
        due[arc] = (paid[links[arc, 1]] if np.isnan(due[arc]) else due[arc]) - paid[links[arc, 0]]
    return nodes[:num_nodes], links[:num_links], due[:num_links]
