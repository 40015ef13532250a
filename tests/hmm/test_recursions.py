"""The recursions against the list of every path, which is short in a small graph."""

import numpy as np
import pytest
from hmmlearn import _hmmc
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from linwave.decoder.viterbi import BeamSearch, Pruning, viterbi
from linwave.hmm.forward_backward import forward_backward
from linwave.hmm.graph import NULL, PAUSE, chain
from linwave.hmm.lexical_tree import compile_graph
from linwave.hmm.topology import transition_logprobs
from linwave.lm.grammar import word_loop
from tests.hmm.small_graphs import PAUSE_PHONE, PRONUNCIATIONS, every_path, random_case


@given(st.integers(0, 1000), st.integers(3, 9))
def test_forward_equals_the_sum_over_all_paths(seed, frames):
    grammar, loglikes, transitions = random_case(seed, frames)
    paths = every_path(grammar, loglikes, transitions)
    total = logsumexp([score for score, _, _ in paths])
    occupancy, visits = np.zeros(loglikes.shape), np.zeros(12)
    for score, _, states in paths:
        occupancy[np.arange(frames), states] += np.exp(score - total)
        np.add.at(visits, np.array(states)[np.diff(states, prepend=-1) != 0], np.exp(score - total))

    found = forward_backward(compile_graph(grammar, PRONUNCIATIONS, PAUSE_PHONE), loglikes, transitions)
    assert found.loglike == pytest.approx(total)
    assert found.occupancy == pytest.approx(occupancy, abs=1e-5)
    assert found.visits == pytest.approx(visits, abs=1e-5)


@given(st.integers(0, 1000), st.integers(3, 9), st.sampled_from([-3.0, 0.0, 2.0]))
def test_the_search_equals_brute_force(seed, frames, penalty):
    grammar, loglikes, transitions = random_case(seed, frames)
    paths = every_path(grammar, 2 * loglikes, transitions)
    scored = [
        (score - penalty * sum(word != PAUSE for word, _ in labels), labels) for score, labels, _ in paths
    ]
    graph = compile_graph(grammar, PRONUNCIATIONS, PAUSE_PHONE)
    search = BeamSearch(graph, transitions, Pruning(np.inf), 2, penalty)
    search.advance(loglikes)
    found = search.finish().best_path()
    assert found.score == pytest.approx(max(scored)[0])
    assert list(zip(found.labels, found.starts, strict=True)) in [
        p for s, p in scored if s > found.score - 1e-6
    ]


def test_forward_equals_hmmlearns():
    _, loglikes, transitions = random_case(0, 200)
    stay, leave = np.exp(transitions).T
    lattice = _hmmc.forward_log(
        np.eye(12)[0], np.diag(stay) + np.diag(leave[:-1], 1), loglikes.astype(float)
    )[1]
    found = forward_backward(chain(np.arange(4)), loglikes, transitions)
    assert found.loglike == pytest.approx(lattice[-1, -1] + transitions[-1, 1])


def test_beam_keeps_the_best_path_of_a_long_utterance():
    _, loglikes, transitions = random_case(1, 3000)
    graph = compile_graph(word_loop([0, 1, 2]), PRONUNCIATIONS, PAUSE_PHONE)
    exact, pruned = (viterbi(graph, loglikes, transitions, beam=beam) for beam in (np.inf, 15))
    assert len(exact.labels) > 100
    assert np.array_equal(pruned.labels, exact.labels)


def test_narrow_beam_that_loses_every_path_is_widened():
    loglikes = np.tile(np.float32([0] + [-50] * 5), (8, 1))
    transitions = transition_logprobs(np.full(6, 0.5))
    assert np.isfinite(forward_backward(chain(np.arange(2)), loglikes, transitions, beam=10).loglike)


@pytest.mark.parametrize("frames", [0, 5])
def test_utterance_too_short_for_its_phones_has_no_path(frames):
    _, loglikes, transitions = random_case(2, frames)
    graph = chain(np.arange(2))
    found = forward_backward(graph, loglikes, transitions)
    assert found.loglike == -np.inf
    assert not found.occupancy.any()
    assert (
        viterbi(graph._replace(labels=np.maximum(graph.phones, NULL)), loglikes, transitions).score == -np.inf
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_trellis_taken_in_spans_gives_the_same_posteriors(monkeypatch, seed):
    grammar, loglikes, transitions = random_case(seed, 30)
    graph = compile_graph(grammar, PRONUNCIATIONS, PAUSE_PHONE)
    whole = forward_backward(graph, loglikes, transitions, beam=5)
    monkeypatch.setattr("linwave.hmm.forward_backward.MAX_CELLS", 7 * graph.states.size)
    np.testing.assert_equal(vars(forward_backward(graph, loglikes, transitions, beam=5)), vars(whole))
