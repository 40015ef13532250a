from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from linwave.decoder.viterbi import viterbi
from linwave.hmm.context import expand_contexts
from linwave.hmm.forward_backward import forward_backward
from linwave.hmm.graph import PLACES, chain, find_places
from linwave.hmm.lexical_tree import compile_graph
from linwave.hmm.topology import transition_logprobs
from linwave.hmm.tree import grow_tying
from linwave.hmm.tying import make_triphones
from linwave.lm.bigram import estimate_bigram
from linwave.lm.grammar import ngram_grammar, word_loop

PHONES, PAUSE = 7, 6
HIGH = (0, 2, 4)  # phones that sound alike, and colour their neighbours alike


def planted(triphones, rng, noise=0.0):
    """Moments whose outer states depend on their neighbour's class, and the middle one on ending a word."""
    high = np.isin(triphones, HIGH)
    means = np.zeros((len(triphones), 3, 6))
    means[:, :, 0] = (6 * high[:, 1] + 0.3 * triphones[:, 1])[:, None]
    means[:, :, 1] = np.column_stack([2 * high[:, 0], 2 * (triphones[:, 3] % 3 == 0), -2 * high[:, 2]])
    frames = means + noise * rng.normal(size=means.shape) + rng.normal(size=(40, *means.shape))
    return np.concatenate([np.ones_like(frames[..., :1]), frames, frames**2], axis=-1).sum(axis=0)


def test_tying_recovers_planted_context_classes_also_for_unseen_triphones():
    rng = np.random.default_rng(0)
    every = np.array(list(product(*[range(PHONES)] * 3, (0, 8))))
    seen = every[rng.random(len(every)) < 0.8]
    states = grow_tying(seen, planted(seen, rng), PHONES, 1000, PAUSE).states(every)
    classes = np.isin(every, HIGH) & (every[:, 1:2] != PAUSE)
    for position, side in enumerate([classes[:, 0], classes[:, 3], classes[:, 2]]):
        truth = 2 * every[:, 1] + side
        assert (
            len(set(zip(truth, states[:, position], strict=True)))
            == len(set(truth))
            == len(set(states[:, position]))
        )


@pytest.mark.parametrize("pause", [PAUSE, None])
def test_every_triphone_seen_or_not_has_a_state_of_its_own_phone(pause):
    rng = np.random.default_rng(1)
    seen = np.unique(rng.integers(PHONES - 2, size=(80, 4)), axis=0)
    tying = grow_tying(seen, planted(seen, rng, noise=2), PHONES, 40, pause)
    every = np.array(list(product(range(PHONES + 1), range(PHONES), range(PHONES + 1), range(PLACES))))
    assert np.array_equal(tying.roots[tying.states(every)], 3 * every[:, 1:2] + np.arange(3))
    assert set(tying.states(every).ravel()) == set(range(40))


@given(st.integers(0, 100), st.booleans())
def test_expanded_graph_holds_each_sentence_once_with_its_own_triphones(seed, backs_off):
    rng = np.random.default_rng(seed)
    every = np.array(list(product(*[range(PHONES)] * 3, (0, 2, 3, 4))))
    tying = grow_tying(every, planted(every, rng, noise=1), PHONES, 70, PAUSE)
    spellings = [[0], [0, 1], [0, 2, 3], [4, 1]]
    bigram = ngram_grammar(
        estimate_bigram(["ab", "ca", "dd"], "abcd"), dict(zip("abcd", range(4), strict=True))
    )
    plain = compile_graph(bigram if backs_off else word_loop(range(4)), [[s] for s in spellings], PAUSE)
    words = rng.integers(4, size=4)
    said = [each for word in words for each in [spellings[word]] + [[PAUSE]] * rng.integers(2)]
    phones, places = np.concatenate(said), find_places(np.array(list(map(len, said))))

    def only(states, count):
        loglikes = np.full((states.size, count), -np.inf, np.float32)
        loglikes[np.arange(states.size), states.ravel()] = 0
        return loglikes, transition_logprobs(np.full(count, 0.5))

    expanded, forced = (
        expand_contexts(plain, tying),
        only(tying.states(make_triphones(phones, PAUSE, places)), 70),
    )
    expected = forward_backward(plain, *only(chain(phones).states[2:], 3 * PHONES)).loglike
    assert forward_backward(expanded, *forced).loglike == pytest.approx(expected)
    assert [label for label in viterbi(expanded, *forced).labels if label >= 0] == list(words)


def test_a_cut_graph_takes_a_word_in_any_context():
    every = np.array(list(product(*[range(PHONES)] * 3, (0, 1, 3))))
    tying = grow_tying(every, planted(every, np.random.default_rng(0)), PHONES, 1000, PAUSE)
    plain = compile_graph(word_loop([0]), [[[0, 1]]], PAUSE)
    transitions, scores = transition_logprobs(np.full(len(tying.roots), 0.5)), {False: [], True: []}
    for left, right in product(range(PHONES), repeat=2):
        states = tying.states(np.array([[left, 0, 1, 1], [0, 1, right, 3]])).ravel()
        loglikes = np.where(states[:, None] == np.arange(len(tying.roots)), 0, -np.inf).astype(np.float32)
        for cut, found in scores.items():
            found.append(viterbi(expand_contexts(plain, tying, cut=cut).cut, loglikes, transitions).score)
    assert min(scores[False]) == -np.inf
    assert scores[True] == pytest.approx([max(scores[False])] * PHONES**2)
