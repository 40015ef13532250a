"""Turn a graph of phones into one of tied triphones, across words too.

A set of contexts is a row of booleans. Its key is the sum of a random number for each member. Tuples
get such keys too, since a dict of tuples takes seconds to compile.
"""

from functools import cache

import numpy as np

from linwave.hmm.graph import CUT_START, NULL, Graph
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.hmm.tying import Tying, leaf_of
from linwave.util import limits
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
    buckets = np.cumsum(1 + np.bincount(graph.targets + 1, minlength=len(graph.phones) + 1), dtype=np.int32)
    first_copy, kinds, kind_rows, first_arc, targets, logprobs = _expand(
        graph, following, keys, *tree, buckets, cut, limits.GRAPH_NODES
    )
    del following, buckets
    what, remedy = "nodes in its graph of triphones", "prune it, or lower its order"
    limits.check_limit("the language model", len(kinds), limits.GRAPH_NODES, what, remedy)

    counts = np.diff(first_copy)
    final = np.repeat(graph.final, counts[: len(graph.final)])
    ends = np.where(kind_rows[:, 3].astype(bool)[kinds[: len(final)]], final, np.float32(-np.inf))
    states = _list_states(kind_rows, kinds)
    del kinds
    phones, places, labels = (np.repeat(each, counts) for each in (graph.phones, graph.places, graph.labels))
    cut_final = final if cut else final[:0]
    return Graph(phones, places, states, labels, ends, first_arc, targets, logprobs, cut_final)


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
    buckets: np.ndarray, cut: bool, limit: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:  # fmt: skip
    """Return each node's first copy, the copies' kinds, each kind's states and whether it may end, and arcs.

    A copy is a node and a kind. A kind is the left context that it gives to what follows, the number of the
    set that may follow, and three states, which are NULL in a null node.

    The copies are found first and their arcs afterwards, so that the arcs are written once, in their places.
    If there are more copies than the `limit`, it stops, and writes no arcs.
    """
    phones, places = graph.phones, graph.places
    first_arc, targets, logprobs = graph.first_arc, graph.targets, graph.logprobs
    sets, kinds = [following[0]], [(0, 0, 0, 0, 0)][:0]
    null_kinds = [0][:0]  # of the null nodes that each kind leads to
    after_cut = [0][:0]  # the kinds of node 0 that CUT_START leads to
    variants, bounds = [0], [1]  # the kinds of a phone in context n are variants[bounds[n] : bounds[n + 1]]
    set_numbers, kind_numbers, context_numbers = new_numbering(), new_numbering(), new_numbering()
    number_of(set_numbers, _key(following[0], keys), 0)
    entered = np.full((len(phones), 2), ANY, np.int32)  # each phone's last left context, and `context_of` it
    max_links = len(keys) * (1 + (first_arc[1:] - first_arc[:-1]).max())
    links, link_logprobs = np.zeros((max_links, 2), np.int32), np.zeros(max_links, np.float32)

    def kind_of(left: int, rights: int, first: int, second: int, third: int, null_kind: int) -> int:
        key = _tuple_key(first, second, third, rights * (len(keys) + 1) + left)
        number = int(number_of(kind_numbers, key, len(kinds)))
        if number == len(kinds):
            kinds.append((left, rights, first, second, third))
            null_kinds.append(number if null_kind == NULL else null_kind)
        return number

    def context_of(left: int, node: int) -> int:
        phone, place = int(phones[node]), int(places[node])
        key = _tuple_key(left, phone, place, _key(following[node], keys))
        context = number_of(context_numbers, key, len(bounds) - 1)
        if context == len(bounds) - 1:
            states, groups = _variants(tree, questions, left, phone, place, following[node])
            bounds.append(len(variants) + len(states))
            for i in range(len(states)):
                group = int(number_of(set_numbers, _key(groups[i], keys), len(sets)))
                if group == len(sets):
                    sets.append(groups[i].copy())
                null_kind = kind_of(phone, group, NULL, NULL, NULL, NULL)
                variants.append(kind_of(phone, group, states[i, 0], states[i, 1], states[i, 2], null_kind))
        return int(context)

    def find_links(node: int, kind: int) -> int:
        """Count the arcs that leave a copy, and put the node and the kind that each leads to in `links`."""
        count, (left, rights, _, _, _) = 0, kinds[kind]
        if left == ANY:
            left, count = edge, len(after_cut)
            for i in range(count):
                links[i, 0], links[i, 1], link_logprobs[i] = 0, after_cut[i], 0
        allowed = sets[rights]
        for arc in range(first_arc[node], first_arc[node + 1]):
            target = int(targets[arc])
            if phones[target] == NULL:
                links[count, 0], links[count, 1], link_logprobs[count] = (
                    target,
                    null_kinds[kind],
                    logprobs[arc],
                )
                count += 1
            elif allowed[phones[target]]:
                if entered[target, 0] != left:
                    entered[target, 0], entered[target, 1] = left, context_of(left, target)
                for i in range(bounds[entered[target, 1]], bounds[entered[target, 1] + 1]):
                    links[count, 0], links[count, 1], link_logprobs[count] = (
                        target,
                        variants[i],
                        logprobs[arc],
                    )
                    count += 1
        return count

    # Node 0 starts in kind 0, and in CUT_START, which leads to it after any other phone too.
    kind_of(ANY, 0, NULL, NULL, NULL, kind_of(edge, 0, NULL, NULL, NULL, NULL))
    after_cut += [kind_of(left, 0, NULL, NULL, NULL, NULL) for left in range(len(keys) - 1) if left != edge]
    links[1, 1], count = CUT_START, 2 if cut else 1

    # A node's copies hang in chains from its own `buckets`, which stay in the cache as one table would not.
    # It has a bucket for each arc that leads to it, and one more.
    newest = np.full(buckets[-1], -1, np.int32)
    copies = [(np.int32(0), np.int32(0), np.int32(0))][:0]  # the node, the kind, and the next in the chain
    done = num_arcs = 0
    while True:
        for link in range(count):
            target, link_kind = links[link, 0], links[link, 1]
            bucket = buckets[target] + link_kind % (buckets[target + 1] - buckets[target])
            copy = newest[bucket]
            while copy >= 0 and copies[copy][1] != link_kind:
                copy = copies[copy][2]
            if copy < 0:
                copies.append((target, link_kind, newest[bucket]))
                newest[bucket] = len(copies) - 1
        if done == len(copies) or len(copies) > limit:
            break
        count = find_links(int(copies[done][0]), int(copies[done][1]))
        done, num_arcs = done + 1, num_arcs + count

    # In the order of their originals, null nodes still come first, and lead upwards.
    first_copy, copy_kinds = _sort_copies(copies, len(phones))
    latest = np.full(len(kinds), -1)  # the copy of each kind that an arc last led to
    new_first_arc = np.zeros(len(copy_kinds) + 1, np.int32)
    new_targets, new_logprobs = np.empty(num_arcs, np.int32), np.empty(num_arcs, np.float32)
    for node in range(len(phones) if len(copy_kinds) <= limit else 0):
        for source in range(first_copy[node], first_copy[node + 1]):
            first, count = new_first_arc[source], find_links(node, int(copy_kinds[source]))
            new_first_arc[source + 1] = first + count
            for link in range(count):
                target, link_kind = links[link, 0], links[link, 1]
                if not first_copy[target] <= latest[link_kind] < first_copy[target + 1]:
                    found = first_copy[target]
                    while copy_kinds[found] != link_kind:
                        found += 1
                    latest[link_kind] = found
                new_targets[first + link], new_logprobs[first + link] = latest[link_kind], link_logprobs[link]

    rows = np.empty((len(kinds), 4), np.int16)
    for i, kind in enumerate(kinds):
        rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3] = kind[2], kind[3], kind[4], sets[kind[1]][edge]
    return first_copy, copy_kinds, rows, new_first_arc, new_targets, new_logprobs


@kernel
def _sort_copies(
    copies: list[tuple[np.int32, np.int32, np.int32]], num_nodes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Put the copies in the order of their nodes. Return where each node's begin, and their kinds."""
    bounds, kinds = np.zeros(num_nodes + 2, np.int32), np.empty(len(copies), np.int32)
    for node, _, _ in copies:
        bounds[node + 2] += 1
    for i in range(1, len(bounds)):
        bounds[i] += bounds[i - 1]
    for node, kind, _ in copies:
        kinds[bounds[node + 1]] = kind
        bounds[node + 1] += 1
    return bounds[:-1], kinds


@kernel
def _list_states(kind_rows: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """Return each copy's states. Indexing in numpy would first widen the `kinds`, to twice their size."""
    states = np.empty((len(kinds), STATES_PER_PHONE), np.int16)
    for copy in range(len(kinds)):
        for k in range(STATES_PER_PHONE):
            states[copy, k] = kind_rows[kinds[copy], k]
    return states
