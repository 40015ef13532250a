"""Graphs so small that every path through them can be listed."""

import numpy as np

from linwave.hmm.graph import PAUSE
from linwave.hmm.topology import transition_logprobs
from linwave.lm.grammar import BACK_OFF, Grammar

PRONUNCIATIONS = [[[0]], [[0, 1], [1]], [[0, 2]]]
PAUSE_PHONE = 3


def random_case(seed, frames):
    rng = np.random.default_rng(seed)
    arcs = [(*rng.integers(3, size=3), -rng.random()) for _ in range(5)]
    arcs += [(0, 1, BACK_OFF, -rng.random()), (1, 2, BACK_OFF, -rng.random()), (2, 2, 0, -1.0)]
    grammar = Grammar(3, arcs, {1: -rng.random(), 2: -rng.random()})
    loglikes = rng.normal(size=(frames, 12)).astype(np.float32)
    return grammar, loglikes, transition_logprobs(rng.uniform(0.1, 0.9, 12))


def every_path(grammar, loglikes, transitions):
    """Yield (score, labels with their first frames, states), from the grammar itself and not its graph."""
    pausing = {0, *(target for _, target, word, _ in grammar.arcs if word != BACK_OFF)}
    arcs = [*grammar.arcs, *((state, state, PAUSE, np.log(0.5)) for state in pausing)]

    def walk(place, pending, score, labels, states):
        if pending:
            for end in range(len(states) + 1, len(loglikes) - len(pending) + 2):
                state, stays = pending[0], end - len(states) - 1
                gain = loglikes[len(states) : end, state].sum(dtype=float) + transitions[state] @ [stays, 1]
                yield from walk(place, pending[1:], score + gain, labels, states + [state] * (stays + 1))
            return
        if len(states) == len(loglikes) and place in grammar.final:
            yield score + grammar.final[place], labels, states
        for _, target, word, logprob in (arc for arc in arcs if arc[0] == place):
            if word == BACK_OFF:
                yield from walk(target, [], score + logprob, labels, states)
                continue
            for phones in [[PAUSE_PHONE]] if word == PAUSE else PRONUNCIATIONS[word]:
                spelled = [3 * phone + k for phone in phones for k in range(3)]
                yield from walk(target, spelled, score + logprob, [*labels, (word, len(states))], states)

    return list(walk(0, [], 0.0, [], []))
