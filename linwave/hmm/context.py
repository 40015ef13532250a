"""Turn a graph of phones into one of tied triphones, across words too.

A set of contexts is a row of booleans. Its key is the sum of a random number for each member. Tuples
get such keys too, since a dict of tuples takes seconds to compile.
"""

from functools import cache

import numpy as np

from linwave.hmm.graph import CUT_START, NULL, Graph
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.hmm.tying import Tying, leaf_of
from linwave.util.compiled import kernel
from linwave.util.numbering import new_numbering, number_of

ANY = -1  # the left context of the node CUT_START
_FACTORS = 0x2545F4914F6CDD1D, 0x1E3779B97F4A7C15, 0x3F58476D1CE4E5B9  # arbitrary and odd


def expand_contexts(graph: Graph, tying: Tying, *, cut: bool = False) -> Graph:
    """Return a graph of the same paths and probabilities, whose phones have the states of their contexts.

    A phone is copied once for each different sequence of states, not for each context. The copy
    bets on what follows, and leads only to those phones.

    Beyond its ends an utterance has silence. With `cut`, the result has a `Graph.cut` too.
    """
    following, keys = _following(graph, tying.num_phones + 1, tying.edge), _keys(tying.num_phones + 1)
    tree = tying.nodes, tying.questions, tying.edge
    copies, first_arc, targets, logprobs = _expand(graph, following, keys, *tree, cut)
    del following

    # In the order of their originals, null nodes still come first, and lead upwards.
    order = np.argsort(copies[:, 0], kind="stable")
    numbers = np.empty(len(order), np.int32)
    numbers[order] = np.arange(len(order))
    nodes = copies[order, 0]
    final = graph.final[nodes[: np.searchsorted(nodes, len(graph.final))]]
    first_arc, targets, logprobs = _reordered(first_arc, targets, logprobs, order, numbers)
    return Graph(
        phones=graph.phones[nodes],
        places=graph.places[nodes],
        states=copies[:, 1:4].astype(np.int16)[order],
        labels=graph.labels[nodes],
        final=np.where(copies[order[: len(final)], 4], final, -np.inf).astype(np.float32),
        first_arc=first_arc,
        targets=targets,
        logprobs=logprobs,
        cut_final=final if cut else final[:0],
    )


@cache
def _keys(contexts: int) -> np.ndarray:
    return np.random.default_rng(0).integers(2**62, size=contexts)


@kernel
def _following(graph: Graph, contexts: int, edge: int) -> np.ndarray:
    """Return the set that may follow each node."""
    phones, final, first_arc, targets = graph.phones, graph.final, graph.first_arc, graph.targets
    following = np.zeros((len(phones), contexts), np.bool_)
    for i in range(len(phones)):
        node = len(final) - 1 - i if i < len(final) else i  # null nodes first, from the last one back
        following[node, edge] = node < len(final) and final[node] > -np.inf
        for arc in range(first_arc[node], first_arc[node + 1]):
            if phones[targets[arc]] != NULL:
                following[node, phones[targets[arc]]] = True
            else:
                for context in range(contexts):
                    following[node, context] |= following[targets[arc], context]
    return following


@kernel
def _key(contexts: np.ndarray, keys: np.ndarray) -> int:
    total = 0
    for context in range(len(keys)):
        total += keys[context] * contexts[context]
    return total


@kernel
def _tuple_key(first: int, second: int, third: int, set_key: int) -> int:
    return first * _FACTORS[0] + second * _FACTORS[1] + third * _FACTORS[2] + set_key


@kernel
def _variants(
    tree: np.ndarray, questions: np.ndarray, left: int, phone: int, place: int, rights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a phone's different sequences of states, and the set of right contexts that gives each."""
    states, sets = (
        np.empty((len(rights), STATES_PER_PHONE), np.int64),
        np.zeros((len(rights), len(rights)), np.bool_),
    )
    count = 0
    for right in range(len(rights)):
        if rights[right]:
            for k in range(STATES_PER_PHONE):
                states[count, k] = leaf_of(tree, questions, STATES_PER_PHONE * phone + k, left, right, place)
            i, new = 0, states[count]
            while states[i, 0] != new[0] or states[i, 1] != new[1] or states[i, 2] != new[2]:
                i += 1
            sets[i, right], count = True, max(count, i + 1)
    return states[:count], sets[:count]


@kernel
def _expand(
    graph: Graph, following: np.ndarray, keys: np.ndarray, tree: np.ndarray, questions: np.ndarray, edge: int,
    cut: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:  # fmt: skip
    """Return each copy's original, states and whether it may end, and then the arcs as in a `Graph`.

    A copy is a node and a kind. A kind is a phone's three states and the key of what may follow it. For
    a null node, it has the left context in the place of the first state.
    """
    phones, first_arc, targets, logprobs = graph.phones, graph.first_arc, graph.targets, graph.logprobs
    everything = _key(following[0], keys)
    sets, kinds = [following[0]], [(edge, NULL, NULL, everything), (ANY, NULL, NULL, everything)]
    variants, ends = [0], [1]  # the kinds of a phone in context n are variants[ends[n - 1] : ends[n]]
    originals, copy_kinds = [0], [0]
    set_numbers, kind_numbers = new_numbering(), new_numbering()
    context_numbers, copy_numbers = new_numbering(), new_numbering()
    set_numbers[everything] = copy_numbers[0] = np.int32(0)
    for number, kind in enumerate(kinds):
        number_of(kind_numbers, _tuple_key(*kind), number)
    if cut:
        originals.append(0)
        copy_kinds.append(CUT_START)
    new_first_arc, new_targets, new_logprobs = [0], [np.int32(0)][:0], [np.float32(0)][:0]

    def kind_of(kind: tuple[int, int, int, int]) -> int:
        number = number_of(kind_numbers, _tuple_key(*kind), len(kinds))
        if number == len(kinds):
            kinds.append(kind)
        return int(number)

    def link(node: int, kind: int, logprob: float) -> None:
        number = number_of(copy_numbers, (node << 32) + kind, len(originals))
        if number == len(originals):
            originals.append(node)
            copy_kinds.append(kind)
        new_targets.append(np.int32(number))
        new_logprobs.append(np.float32(logprob))

    while len(new_first_arc) <= len(originals):  # the list grows as we go
        node, kind = originals[len(new_first_arc) - 1], kinds[copy_kinds[len(new_first_arc) - 1]]
        left = kind[0] if phones[node] == NULL else int(phones[node])
        rights = sets[set_numbers[kind[3]]]
        for other in range(len(keys) - 1 if left == ANY else 0):
            if other != edge:
                link(0, kind_of((other, NULL, NULL, everything)), 0.0)
        for arc in range(first_arc[node], first_arc[node + 1]):
            target, before = int(targets[arc]), edge if left == ANY else left
            phone = int(phones[target])
            if phone == NULL:
                link(target, kind_of((before, NULL, NULL, kind[3])), logprobs[arc])
            elif rights[phone]:
                place = int(graph.places[target])
                key = _tuple_key(before, phone, place, _key(following[target], keys))
                context = number_of(context_numbers, key, len(ends))
                if context == len(ends):
                    states, groups = _variants(tree, questions, before, phone, place, following[target])
                    ends.append(len(variants) + len(states))
                    for i in range(len(states)):
                        key = _key(groups[i], keys)
                        if number_of(set_numbers, key, len(sets)) == len(sets):
                            sets.append(groups[i].copy())
                        variants.append(kind_of((states[i, 0], states[i, 1], states[i, 2], key)))
                for i in range(ends[context - 1], ends[context]):
                    link(target, variants[i], logprobs[arc])
        new_first_arc.append(len(new_targets))

    copies = np.empty((len(originals), 5), np.int32)
    for i in range(len(copies)):
        kind = kinds[copy_kinds[i]]
        copies[i, 0], copies[i, 1] = originals[i], NULL if kind[1] == NULL else kind[0]
        copies[i, 2], copies[i, 3], copies[i, 4] = kind[1], kind[2], sets[set_numbers[kind[3]]][edge]
    return copies, np.array(new_first_arc), np.array(new_targets), np.array(new_logprobs)


@kernel
def _reordered(
    first_arc: np.ndarray, targets: np.ndarray, logprobs: np.ndarray, order: np.ndarray, numbers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the arcs of the nodes in `order`, which gives them their new `numbers`."""
    firsts, new_targets, new_logprobs = np.zeros(len(first_arc), np.int32), targets.copy(), logprobs.copy()
    for number in range(len(order)):
        place = firsts[number]
        for arc in range(first_arc[order[number]], first_arc[order[number] + 1]):
            new_targets[place], new_logprobs[place] = numbers[targets[arc]], logprobs[arc]
            place += 1
        firsts[number + 1] = place
    return firsts, new_targets, new_logprobs
