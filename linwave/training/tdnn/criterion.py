"""Lattice-free MMI (Povey and others, 2016), with some cross-entropy.

MMI raises the states of the transcript, at about their aligned times, against every sequence of states
that a bigram of the training alignments allows. It needs no decoding, and no lattices.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from linwave.emissions.tdnn import STRIDE
from linwave.training.tdnn.chunks import CHUNK_FRAMES, Chunk

ACOUSTIC_SCALE = 0.25
TOLERANCE = 3  # frames by which a state may leave its aligned place
LEAK = 0.02  # the chance, in each frame, of starting anew in any state
OUT_OF_PLACE = 1e-12  # not 0, so that a chunk always has some path
MIN_SCORE = -30.0


@dataclass(frozen=True, eq=False)
class StateGraph:
    """Staying in a state is free. `arcs[j, i]` is the weight of going from i to j."""

    arcs: scipy.sparse.csr_array
    initial: np.ndarray  # (states, 1)
    leak: float = 0.0

    @classmethod
    def bigram(cls, sequences: Iterable[np.ndarray], size: int) -> "StateGraph":
        """Each sequence is followed by one like itself, as in a chunk."""
        counts = scipy.sparse.csr_array((size, size), dtype=np.float32)
        for states in sequences:
            pairs = np.roll(states, -1), states
            counts += scipy.sparse.csr_array((np.ones(len(states), np.float32), pairs), (size, size))
        visits = counts.sum(axis=0) + np.float32(1e-3)
        arcs = counts / visits + scipy.sparse.eye_array(size, dtype=np.float32)
        return cls(arcs.tocsr(), (visits / visits.sum())[:, None], LEAK)

    @classmethod
    def chain(cls, size: int) -> "StateGraph":
        arcs = scipy.sparse.eye_array(size) + scipy.sparse.eye_array(size, k=-1)
        return cls(arcs.tocsr(), np.ones((size, 1)))

    def posteriors(self, likelihoods: np.ndarray, repeats: int = 1) -> tuple[np.ndarray, float]:
        """Run forward-backward on (steps, states, chunks), where each step stands for `repeats` frames.

        Return the expected frames in each, and the log of the sum over all paths.
        """
        frames, back, leak = repeats * len(likelihoods), self.arcs.T.tocsr(), self.leak * self.initial
        ones = np.ones(len(self.initial), likelihoods.dtype)
        alphas = np.empty((frames, *likelihoods.shape[1:]), likelihoods.dtype)
        scales, arriving = np.empty_like(alphas[:, 0]), self.initial
        for t in range(frames):
            alpha = np.multiply(arriving, likelihoods[t // repeats], out=alphas[t])
            scales[t] = ones @ alpha
            alpha *= 1 / scales[t]
            arriving = self.arcs @ alpha
            arriving += leak
        found, beta = np.zeros_like(likelihoods), np.ones_like(alphas[0])
        for t in reversed(range(frames)):
            found[t // repeats] += alphas[t] * beta
            beta *= likelihoods[t // repeats]
            beta *= 1 / scales[t]
            beta = back @ beta + leak.T @ beta
        return found, float(np.log(scales).sum())


@dataclass(frozen=True, eq=False)
class Criterion:
    denominator: StateGraph
    log_priors: np.ndarray  # (states,)
    mmi: float  # its share. The rest is cross-entropy, against the transcript's posteriors.

    def __call__(self, logits: np.ndarray, chunks: Sequence[Chunk]) -> tuple[np.ndarray, np.ndarray]:
        """Return the loss's gradient in `logits`, (chunks, steps, states), and the two losses for a frame."""
        logits = np.maximum(logits - logits.max(axis=2, keepdims=True), MIN_SCORE / ACOUSTIC_SCALE / 2)
        scores = (logits - self.log_priors) * np.float32(ACOUSTIC_SCALE)
        targets, numerator = _numerator(scores, chunks)
        gradient = np.exp(logits)
        sums = gradient.sum(axis=2, keepdims=True)
        losses = np.array([STRIDE * np.log(sums).sum() - np.vdot(targets, logits), 0.0])
        gradient *= np.float32((1 - self.mmi) * STRIDE) / sums
        gradient -= np.float32(1 - self.mmi + self.mmi * ACOUSTIC_SCALE) * targets
        if self.mmi:
            likelihoods = np.ascontiguousarray(np.exp(scores).transpose(1, 2, 0))
            competitors, denominator = self.denominator.posteriors(likelihoods, STRIDE)
            gradient += np.float32(self.mmi * ACOUSTIC_SCALE) * competitors.transpose(2, 0, 1)
            losses[1] = denominator - numerator
        return gradient, losses / (len(chunks) * CHUNK_FRAMES)


def _numerator(scores: np.ndarray, chunks: Sequence[Chunk]) -> tuple[np.ndarray, float]:
    """Return the expected frames of each step and state along the transcripts, and their log score."""
    size, frames = max(len(chunk.states) for chunk in chunks), np.arange(CHUNK_FRAMES)[:, None] + 0.5
    likelihoods = np.zeros((CHUNK_FRAMES, size, len(chunks)))
    for n, chunk in enumerate(chunks):
        near = (frames > np.append(0, chunk.ends[:-1]) - TOLERANCE) & (frames < chunk.ends + TOLERANCE)
        own = np.repeat(np.exp(scores[n][:, chunk.states]), STRIDE, axis=0)
        likelihoods[:, : len(chunk.states), n] = own * np.where(near, 1, OUT_OF_PLACE)
    posteriors, total = StateGraph.chain(size).posteriors(likelihoods)
    by_step, targets = posteriors.reshape(-1, STRIDE, size, len(chunks)).sum(axis=1), np.zeros_like(scores)
    for n, chunk in enumerate(chunks):
        states, places = np.unique(chunk.states, return_inverse=True)
        targets[n][:, states] = by_step[:, : len(places), n] @ np.eye(len(states))[places]
    return targets, total
