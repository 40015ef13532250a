"""What all Gaussian mixtures share: scoring, statistics, and growing by splitting.

A subclass says which terms of a frame its log-likelihood is linear in (the squares, say). Scoring
and statistics are then matrix products with those terms.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from linwave.emissions import kernels
from linwave.noise.spectrum import NoiseSpectrum

BLOCK_FRAMES = 512
MIN_COUNT = 3.0  # a component that saw fewer frames keeps its parameters
MIN_WEIGHT = 1e-5


class Statistics(NamedTuple):
    """What one EM step needs: each component's count (components,), and sum of terms (components, terms)."""

    counts: np.ndarray
    sums: np.ndarray
    loglike: np.ndarray = np.zeros(())  # of the frames in their states, before the step


@dataclass(frozen=True, eq=False)
class Minibatch:
    """The terms of several utterances, end to end. Frame t's vector starts at values[starts[t]]."""

    values: np.ndarray
    starts: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Mixture(ABC):
    """A mixture for each state, over `frames` stacked frames.

    State s owns the components from offsets[s] up to offsets[s + 1]. Every other array has a row
    for each component: `weights` is (components,), and `variances` (components, frames * dims).
    """

    offsets: np.ndarray
    weights: np.ndarray
    variances: np.ndarray
    frames: int = 1

    @classmethod
    @abstractmethod
    def flat(cls, states: int, mean: np.ndarray, variance: np.ndarray, frames: int = 1) -> Self:
        """Return one component a state, each with the given mean and variance of a frame, (dims,)."""

    @abstractmethod
    def terms(self, features: np.ndarray) -> np.ndarray:
        """Return the functions of each frame, (frames, terms), that the log-likelihood is linear in."""

    @property
    @abstractmethod
    def linear_form(self) -> tuple[np.ndarray, np.ndarray]:
        """Each component's constant, weight included, and its coefficients of the stacked terms."""

    @abstractmethod
    def adapted(self, noise: NoiseSpectrum) -> Self:
        """Return this model adapted to `noise`. The features must be linear in the waveform."""

    @abstractmethod
    def _fit(self, moments: np.ndarray, seen: np.ndarray, floor: np.ndarray) -> Self:
        """Return the model whose `seen` components have these mean terms."""

    @abstractmethod
    def _nudge(self, signs: np.ndarray, parents: np.ndarray, rng: np.random.Generator) -> Self:
        """Move each component by its sign, -1, 0 or 1, in a direction drawn for its parent."""

    @property
    def num_states(self) -> int:
        return len(self.offsets) - 1

    @property
    def dims(self) -> int:
        """The length of a stacked vector."""
        return self.variances.shape[1]

    @property
    def input_dims(self) -> int:
        """The features that it takes of each frame."""
        return self.dims // self.frames

    @property
    def size(self) -> str:
        return f"{len(self.weights)} Gaussians"

    @property
    def sizes(self) -> np.ndarray:
        """Each state's number of components."""
        return np.diff(self.offsets)

    def loglikes(self, features: np.ndarray) -> np.ndarray:
        """Score every state: (frames, dims) -> (frames, states)."""
        constants, coefficients = self.linear_form
        result = np.empty((len(features), self.num_states), np.float32)
        if not len(features):
            return result
        terms = self._padded_terms(features)
        stacked = sliding_window_view(terms.ravel(), coefficients.shape[1])[:: terms.shape[1]]
        for start in range(0, len(features), BLOCK_FRAMES):
            block = slice(start, start + BLOCK_FRAMES)
            columns = np.ascontiguousarray(stacked[block].T)
            peak, total = kernels.score_states(columns, self.offsets, constants, coefficients)
            peak += np.log(total, out=total)
            result[block] = peak.T
        return result

    def batch(self, utterances: Sequence[np.ndarray]) -> Minibatch:
        """Prepare utterances, none empty, for `score` and `statistics`. Their frames are numbered through."""
        each = [self._padded_terms(features) for features in utterances]
        terms = each[0] if len(each) == 1 else np.concatenate(each)
        lengths = [len(features) for features in utterances]
        rows = np.arange(sum(lengths)) + (self.frames - 1) * np.repeat(np.arange(len(lengths)), lengths)
        return Minibatch(terms.ravel(), rows * terms.shape[1])

    def score(self, batch: Minibatch, rows: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Return the log-likelihood of frame rows[i] in state states[i], for each i."""
        nothing = Statistics(np.zeros(0), np.zeros((0, 0), np.float32))
        return self._visit(batch, rows, states, np.zeros(0, np.float32), nothing)

    def statistics(
        self, batch: Minibatch, rows: np.ndarray, states: np.ndarray, posteriors: np.ndarray
    ) -> Statistics:
        """Gather statistics, if frame rows[i] is in state states[i] with probability posteriors[i]."""
        statistics = Statistics(np.zeros(len(self.weights)), np.zeros(self.linear_form[1].shape, np.float32))
        loglikes = self._visit(batch, rows, states, posteriors.astype(np.float32), statistics)
        return statistics._replace(loglike=np.asarray(np.sum(posteriors * loglikes, dtype=np.float64)))

    def occupancy(self, statistics: Statistics) -> np.ndarray:
        """Return the number of frames that each state saw."""
        return np.add.reduceat(statistics.counts, self.offsets[:-1])

    def pooled_variance(self, statistics: Statistics) -> np.ndarray:
        """Return the variance of one frame, (dims,), over all that the statistics saw."""
        pooled = statistics.sums.sum(axis=0, dtype=np.float64, keepdims=True) / statistics.counts.sum()
        one = self._take(np.zeros(1, int), np.arange(2))
        whole = one._fit(pooled, np.ones(1, bool), np.array([1e-10]))
        return whole.variances.reshape(self.frames, -1).mean(axis=0)

    def updated(self, statistics: Statistics, floor: np.ndarray) -> Self:
        """Return the M step's model. No variance of a frame falls below `floor`, (dims,)."""
        counts = statistics.counts
        totals = np.repeat(self.occupancy(statistics), self.sizes)
        weights = np.where(totals > 0, counts / np.maximum(totals, 1e-30), self.weights)
        weights = np.maximum(weights, MIN_WEIGHT)
        weights /= np.repeat(np.add.reduceat(weights, self.offsets[:-1]), self.sizes)
        moments = statistics.sums / np.maximum(counts, MIN_COUNT)[:, None]
        fitted = self._fit(moments, counts >= MIN_COUNT, np.tile(floor, self.frames))
        return replace(fitted, weights=weights)

    def split(self, sizes: np.ndarray, rng: np.random.Generator) -> Self:
        """Split each state's heaviest components in two, once, but not past its entry in `sizes`."""
        copies = np.ones(len(self.weights), np.int64)
        for first, size, wanted in zip(self.offsets, self.sizes, sizes, strict=False):
            heaviest = np.argsort(-self.weights[first : first + size], kind="stable")
            copies[first + heaviest[: max(wanted - size, 0)]] = 2
        ends = np.cumsum(copies)
        parents = np.repeat(np.arange(len(copies)), copies)
        signs = np.zeros(len(parents), np.float32)
        signs[ends[copies == 2] - 1], signs[ends[copies == 2] - 2] = 1, -1
        children = self._take(parents, np.append(0, ends)[self.offsets])
        return replace(children, weights=children.weights / copies[parents])._nudge(signs, parents, rng)

    def only(self, states: np.ndarray) -> Self:
        """Return the mixtures of the states that a boolean array picks."""
        return self._take(np.repeat(states, self.sizes), np.append(0, np.cumsum(self.sizes[states])))

    @classmethod
    def average(cls, models: Sequence[Self]) -> Self:
        """Return the mixture of mixtures, with equal weights: the papers' model average (equation 4)."""
        names = models[0]._rows()
        arrays: dict = {name: np.concatenate([getattr(m, name) for m in models]) for name in names}
        arrays["weights"] = arrays["weights"] / len(models)
        states = np.concatenate([np.repeat(np.arange(m.num_states), m.sizes) for m in models])
        offsets = np.sum([m.offsets for m in models], axis=0)
        return replace(models[0], **arrays)._take(np.argsort(states, kind="stable"), offsets)

    def _rows(self) -> dict[str, np.ndarray]:
        """Return the arrays that have a row for each component."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "offsets"}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def _take(self, components: np.ndarray, offsets: np.ndarray) -> Self:
        arrays: dict = {name: value[components] for name, value in self._rows().items()}
        return replace(self, offsets=offsets, **arrays)

    def _padded_terms(self, features: np.ndarray) -> np.ndarray:
        """Repeat the first and last frames, so that each frame has a full stack around it."""
        terms = np.ascontiguousarray(self.terms(features), dtype=np.float32)
        if self.frames == 1:
            return terms
        return terms.take(np.arange(len(terms) + self.frames - 1) - self.frames // 2, axis=0, mode="clip")

    def _sort_by_state(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the order that sorts `states`, and where each state begins in it."""
        # numpy sorts 16-bit integers by radix, which is several times faster.
        order = np.argsort(states.astype(np.uint16) if self.num_states < 2**16 else states, kind="stable")
        return order, np.append(0, np.cumsum(np.bincount(states, minlength=self.num_states)))

    def _visit(
        self, batch: Minibatch, rows: np.ndarray, states: np.ndarray, weights: np.ndarray, into: Statistics
    ) -> np.ndarray:
        order, bounds = self._sort_by_state(states)
        pairs = batch.values, batch.starts[rows], order, bounds
        return kernels.visit_pairs(*pairs, self.offsets, *self.linear_form, weights, into.counts, into.sums)


def gaussian_form(weights: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the constants of weighted zero-mean Gaussians, and their coefficients of the squares."""
    variances = np.ascontiguousarray(variances, dtype=np.float32)
    factors = np.empty_like(variances)
    logdets = kernels.invert_variances(variances, variances.view(np.int32), factors)
    constants = np.log(weights) - (logdets + variances.shape[1] * np.log(2 * np.pi)) / 2
    return constants.astype(np.float32), factors
