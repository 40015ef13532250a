"""Time the inner loops on one core, each beside something that we did not write.

Usage: python tools/benchmarks/inner_loops.py
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import timeit
from collections.abc import Callable

import numpy as np
from hmmlearn import _hmmc
from sklearn.mixture import GaussianMixture

from linwave.decoder.viterbi import viterbi
from linwave.emissions.zero_mean import ZeroMeanMixture
from linwave.hmm.forward_backward import forward_backward
from linwave.hmm.graph import chain
from linwave.hmm.topology import transition_logprobs
from linwave.noise.spectrum import NoiseSpectrum

FRAMES, STATES, COMPONENTS, BLOCK, STACK = 300, 144, 64, 160, 9  # a TIMIT sentence, and the paper's model
rng = np.random.default_rng(0)


def seconds(function: Callable[[], object]) -> float:
    function()
    return min(timeit.repeat(function, number=1, repeat=5))


def compare(title: str, ours: Callable[[], object], others: dict[str, Callable[[], object]]) -> None:
    own = seconds(ours)
    print(f"{title}: {1000 * own:.2f} ms")
    for name, function in others.items():
        theirs = seconds(function)
        print(f"  {name}: {1000 * theirs:.2f} ms; ours runs at {theirs / own:.2f} times its speed")


def densities() -> None:
    total, dims = STATES * COMPONENTS, BLOCK * STACK
    mixture = ZeroMeanMixture(
        offsets=np.arange(STATES + 1) * COMPONENTS,
        weights=np.full(total, 1 / COMPONENTS),
        variances=rng.uniform(0.5, 2, (total, dims)).astype(np.float32),
        frames=STACK,
    )
    blocks = rng.standard_normal((FRAMES, BLOCK), dtype=np.float32)
    stacked = rng.standard_normal((FRAMES, dims), dtype=np.float32)
    peer = GaussianMixture(total, covariance_type="diag")
    peer.weights_, peer.means_ = mixture.weights, np.zeros_like(mixture.variances)
    peer.precisions_cholesky_ = mixture.variances**-0.5
    noise = NoiseSpectrum(np.ones(BLOCK, np.float32))
    sgemm = {"bare sgemm": lambda: mixture.variances @ stacked.T}
    title = f"Zero-mean density, {FRAMES} frames x {total} components x {dims} dimensions"
    compare(
        title,
        lambda: mixture.loglikes(blocks),
        {**sgemm, "scikit-learn": lambda: peer.score_samples(stacked)},
    )
    compare("The same, adapted to new noise first", lambda: mixture.adapted(noise).loglikes(blocks), sgemm)


def recursions() -> None:
    loglikes = rng.standard_normal((FRAMES, STATES), dtype=np.float32)
    stay = np.full(STATES, 0.6)
    graph, transitions = chain(np.arange(STATES // 3)), transition_logprobs(stay)
    labelled = graph._replace(labels=graph.phones)
    peer = np.eye(STATES)[0], np.diag(stay) + np.diag(1 - stay[1:], 1), loglikes.astype(float)
    compare(
        f"Forward-backward, {FRAMES} frames x {STATES} states in a chain, no beam",
        lambda: forward_backward(graph, loglikes, transitions),
        {
            "hmmlearn, whose transitions are a dense matrix": lambda: (
                _hmmc.forward_log(*peer),
                _hmmc.backward_log(*peer),
            )
        },
    )
    compare(
        "Viterbi, the same",
        lambda: viterbi(labelled, loglikes, transitions),
        {"hmmlearn": lambda: _hmmc.viterbi(*peer)},
    )


if __name__ == "__main__":
    densities()
    recursions()
