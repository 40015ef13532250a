"""Lattice-free MMI (Povey and others, 2016), with some cross-entropy.

MMI raises the states of the transcript, at about their aligned times, against every sequence of states
that a bigram of the training alignments allows. It needs no decoding, and no lattices.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from linwave.emissions.tdnn import STRIDE
from linwave.training.tdnn.chunks import CHUNK_FRAMES, Chunk
from linwave.util.compiled import vector_kernel

ACOUSTIC_SCALE = 0.25
TOLERANCE = 3  # frames by which a state may leave its aligned place
LEAK = 0.02  # the chance, in each frame, of starting anew in any state
OUT_OF_PLACE = 1e-12  # not 0, so that a chunk always has some path
MIN_LOGIT = -40.0  # behind the best: anything smaller would underflow, and slow the arithmetic


@dataclass(frozen=True, eq=False)
class StateGraph:
    """A graph of states, in which staying is free and the arcs lead to other states."""

    sources: np.ndarray  # (arcs,)
    targets: np.ndarray
    weights: np.ndarray
    initial: np.ndarray  # (states,)
    leak: float = 0.0

    @classmethod
    def bigram(cls, sequences: Iterable[np.ndarray], size: int) -> "StateGraph":
        """Estimate the bigram of `size` states. As in a chunk, one like it follows each sequence."""
        pairs = Counter(
            pair for own in sequences for pair in zip(own.tolist(), np.roll(own, -1).tolist(), strict=True)
        )
        (sources, targets), counts = np.array(list(pairs), np.uint32).T.copy(), np.array([*pairs.values()])
        visits = np.bincount(sources, counts, size) + 1e-3
        weights, initial = counts / visits[sources], visits / visits.sum()
        return cls(sources, targets, weights.astype(np.float32), initial.astype(np.float32), LEAK)

    @classmethod
    def chain(cls, size: int) -> "StateGraph":
        states = np.arange(size, dtype=np.uint32)
        return cls(states[:-1], states[1:], np.ones(size - 1), np.ones(size))

    def posteriors(self, likelihoods: np.ndarray, repeats: int = 1) -> tuple[np.ndarray, float]:
        """Run forward-backward on (steps, states), where each step stands for `repeats` frames.

        Return the expected frames in each, and the log of the sum over all paths.
        """
        arcs = self.sources, self.targets, self.weights
        return _forward_backward(likelihoods, repeats, *arcs, self.initial, self.leak * self.initial)


@dataclass(frozen=True, eq=False)
class Criterion:
    denominator: StateGraph
    log_priors: np.ndarray  # (states,)
    mmi: float  # its share. The rest is cross-entropy, against the transcript's posteriors.

    def __call__(self, logits: np.ndarray, chunk: Chunk) -> tuple[np.ndarray, np.ndarray]:
        """Return the loss's gradient in `logits`, (steps, states), and the two losses for a frame."""
        logits = np.maximum(logits - logits.max(axis=1, keepdims=True), MIN_LOGIT)
        likelihoods = np.exp((logits - self.log_priors) * np.float32(ACOUSTIC_SCALE))
        states, targets, numerator = _numerator(likelihoods, chunk)
        gradient = np.exp(logits)
        sums = gradient.sum(axis=1, keepdims=True)
        losses = np.array([STRIDE * np.log(sums).sum() - np.sum(targets * logits[:, states]), 0.0])
        gradient *= np.float32((1 - self.mmi) * STRIDE) / sums
        gradient[:, states] -= (1 - self.mmi + self.mmi * ACOUSTIC_SCALE) * targets
        if self.mmi:
            competitors, denominator = self.denominator.posteriors(likelihoods, STRIDE)
            gradient += np.float32(self.mmi * ACOUSTIC_SCALE) * competitors
            losses[1] = denominator - numerator
        return gradient, losses / CHUNK_FRAMES


def _numerator(likelihoods: np.ndarray, chunk: Chunk) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the transcript's different states, their expected frames in each step, and its log score."""
    frames = np.arange(CHUNK_FRAMES)[:, None] + 0.5
    near = (frames > np.append(0, chunk.ends[:-1]) - TOLERANCE) & (frames < chunk.ends + TOLERANCE)
    own = np.repeat(likelihoods[:, chunk.states], STRIDE, axis=0) * np.where(near, 1, OUT_OF_PLACE)
    posteriors, total = StateGraph.chain(len(chunk.states)).posteriors(own)
    states, places = np.unique(chunk.states, return_inverse=True)
    by_step = posteriors.reshape(-1, STRIDE, len(places)).sum(axis=1)
    return states, by_step @ np.eye(len(states))[places], total


@vector_kernel
def _forward_backward(
    likelihoods: np.ndarray, repeats: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray,
    initial: np.ndarray, leak: np.ndarray,
) -> tuple[np.ndarray, float]:  # fmt: skip
    """Return what `StateGraph.posteriors` does. Each frame's alphas are scaled to add up to 1."""
    frames, states, kind = repeats * len(likelihoods), range(len(initial)), likelihoods.dtype
    alphas, scales, arriving = np.empty((frames, len(initial)), kind), np.empty(frames, kind), initial.copy()
    for t in range(frames):
        alpha, own, total = alphas[t], likelihoods[t // repeats], kind.type(0)
        for s in states:
            alpha[s] = arriving[s] * own[s]
            total += alpha[s]
        scales[t] = scale = kind.type(1) / total
        for s in states:
            alpha[s] *= scale
            arriving[s] = alpha[s] + leak[s]
        for a in range(len(weights)):
            arriving[targets[a]] += weights[a] * alpha[sources[a]]
    found, beta, later = np.zeros_like(likelihoods), np.ones_like(initial), np.empty_like(initial)
    for t in range(frames - 1, -1, -1):
        alpha, own, row, scale = alphas[t], likelihoods[t // repeats], found[t // repeats], scales[t]
        leaked = kind.type(0)
        for s in states:
            row[s] += alpha[s] * beta[s]
            later[s] = beta[s] * own[s] * scale
            leaked += leak[s] * later[s]
        for s in states:
            beta[s] = later[s] + leaked
        for a in range(len(weights)):
            beta[sources[a]] += weights[a] * later[targets[a]]
    return found, -np.log(scales).sum()
