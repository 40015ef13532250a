"""Spell out a grammar of words as a graph of phones."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from linwave.hmm.graph import NO_LABEL, PAUSE, WORD_START, Graph, GraphBuilder, places_in_word
from linwave.lm.grammar import BACK_OFF, Grammar

PAUSE_LOGPROB = math.log(0.5)
Sound = tuple[int, int]  # a phone, and its place in the word


def compile_graph(
    grammar: Grammar, pronunciations: Sequence[Sequence[Sequence[int]]], pause: int | None
) -> Graph:
    """Spell out each word in all its pronunciations. The phone `pause`, if any, may come between words.

    The words that leave a state form a tree, so that the search pays for a common beginning once.
    """
    graph = GraphBuilder()
    for _ in range(grammar.num_states):
        graph.node()
    graph.final.update(grammar.final)
    endings: dict[tuple[int, tuple[Sound, ...], int], int] = {}

    def ending(label: int, phones: tuple[Sound, ...], target: int) -> int:
        """Return the first node of what is left of a word. Trees share their endings."""
        if not phones:
            return target
        if (label, phones, target) not in endings:
            following = ending(NO_LABEL, phones[1:], target)
            endings[label, phones, target] = graph.node(phones[0][0], label, phones[0][1])
            graph.arc(endings[label, phones, target], following)
        return endings[label, phones, target]

    def branch(node: int, paid: float, depth: int, spellings: Sequence[_Spelling]) -> None:
        """Continue spellings that agree up to `depth`. A shared node pays for its likeliest word."""
        groups: defaultdict[Sound | None, list[_Spelling]] = defaultdict(list)
        for spelling in spellings:
            groups[spelling.phones[depth] if depth + 1 < len(spelling.phones) else None].append(spelling)
        for sound, group in groups.items():
            if sound is None or len(group) == 1:
                for phones, word, target, logprob in group:
                    graph.arc(node, ending(word, phones[depth:], target), logprob - paid)
            else:
                best = max(spelling.logprob for spelling in group)
                shared = graph.node(sound[0], NO_LABEL if depth else WORD_START, sound[1])
                graph.arc(node, shared, best - paid)
                branch(shared, best, depth + 1, group)

    @cache
    def spelt(word: int) -> list[tuple[Sound, ...]]:
        return [tuple(zip(p, places_in_word(len(p)), strict=True)) for p in pronunciations[word]]

    leaving: defaultdict[int, list[_Spelling]] = defaultdict(list)
    for source, target, word, logprob in grammar.arcs:
        if word == BACK_OFF:
            graph.arc(source, target, logprob)
        elif logprob > -math.inf:
            leaving[source] += [_Spelling(sounds, word, target, logprob) for sounds in spelt(word)]
    for source, spellings in leaving.items():
        branch(source, 0.0, 0, spellings)
    if pause is not None:
        for state in sorted({0, *(target for _, target, word, _ in grammar.arcs if word != BACK_OFF)}):
            graph.arc(state, ending(PAUSE, ((pause, 0),), state), PAUSE_LOGPROB)
    return graph.build()


class _Spelling(NamedTuple):
    phones: tuple[Sound, ...]
    word: int
    target: int
    logprob: float
