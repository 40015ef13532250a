from itertools import pairwise, product

import numpy as np
import pytest
import scipy.linalg

from linwave.emissions.tdnn import STRIDE
from linwave.training.tdnn.chunks import CHUNK_FRAMES, Chunk, Chunks, SupervisedUtterance
from linwave.training.tdnn.criterion import Criterion, StateGraph
from linwave.training.tdnn.optimiser import orthogonalise


def dense(graph):
    arcs = np.zeros((len(graph.initial),) * 2)
    arcs[graph.sources, graph.targets] = graph.weights
    return arcs


def test_the_bigram_has_the_share_of_each_state_that_follows():
    arcs = dense(StateGraph.bigram([np.array([0, 1, 0, 2]), np.array([0, 1])], 3))
    np.testing.assert_allclose(arcs, [[0, 2 / 3, 1 / 3], [1, 0, 0], [1, 0, 0]], atol=2e-3)


@pytest.mark.parametrize("repeats", [1, 2])
def test_forward_backward_equals_the_sum_over_all_paths(repeats):
    graph, rng = StateGraph.bigram([np.array([0, 1, 0, 2, 1])], 3), np.random.default_rng(0)
    likelihoods = rng.uniform(0.1, 1, (3, 3)).astype(np.float32)
    steps, total, frames = dense(graph) + np.eye(3) + graph.leak * graph.initial, 0.0, np.zeros((3, 3))
    for path in product(range(3), repeat=3 * repeats):
        rows = np.arange(len(path)) // repeats
        weight = graph.initial[path[0]] * np.prod([steps[pair] for pair in pairwise(path)])
        weight *= likelihoods[rows, path].prod()
        total += weight
        np.add.at(frames, (rows, path), weight)
    found, score = graph.posteriors(likelihoods, repeats)
    np.testing.assert_allclose(found, frames / total, rtol=1e-4)
    assert score == pytest.approx(np.log(total), abs=1e-4)


def test_the_gradient_of_mmi_is_the_slope_of_its_loss():
    rng, states = np.random.default_rng(0), np.tile(np.arange(6), 4)
    chunk = Chunk(None, states, np.linspace(0, CHUNK_FRAMES, len(states) + 1)[1:])
    criterion = Criterion(StateGraph.bigram([states, states[::-1]], 6), np.float32(-rng.random(6)), 1.0)
    logits, direction = rng.normal(size=(2, CHUNK_FRAMES // STRIDE, 6)).astype(np.float32)
    higher, lower = (criterion(logits + step * direction, chunk)[1][1] for step in (0.05, -0.05))
    slope = (higher - lower) / 0.1 * CHUNK_FRAMES
    assert np.vdot(criterion(logits, chunk)[0], direction) == pytest.approx(slope, rel=0.01)


def test_a_chunks_states_follow_its_frames_at_any_pace():
    """The features are the state's own number, and the utterances are shorter than a chunk."""
    rng, utterances = np.random.default_rng(0), []
    for _ in range(5):
        states, lengths = rng.permutation(8) + 1, rng.integers(8, 20, 8)
        frames = np.tile(100 * np.repeat(states, lengths)[:, None], 12).astype(np.float32)
        utterances.append(SupervisedUtterance(frames.copy, states, np.cumsum(lengths)))
    chunks = Chunks(utterances, np.zeros((1, 12), np.float32), np.ones((1, 1), np.float32))
    for chunk in (chunks.draw(rng) for _ in range(30)):
        labels = chunk.states[np.searchsorted(chunk.ends, np.arange(CHUNK_FRAMES), "right")]
        assert np.mean(np.rint(chunk.spectra.max(axis=(1, 2)) / 100) == labels) > 0.8


@pytest.mark.parametrize("shape", [(8, 40), (40, 8)])
def test_a_step_is_the_polar_factor_of_the_gradient(shape):
    pytest.importorskip("torch", reason="needs the extra nnet")
    gradient = np.random.default_rng(0).normal(size=shape)
    np.testing.assert_allclose(orthogonalise(gradient), scipy.linalg.polar(gradient)[0], atol=1e-3)
