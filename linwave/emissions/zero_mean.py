"""The papers' density: a mixture of zero-mean Gaussians over stacked blocks of a linear transform.

A waveform and its negative sound the same, so the means are zero, and all that tells one phone
from another is in the variances.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from linwave.emissions.mixture import Minibatch, Mixture, Statistics, gaussian_form
from linwave.noise.spectrum import NoiseSpectrum

SPLIT_STEP = 0.2  # in log variance
MIN_GAIN_POSTERIOR = 1e-4


@dataclass(frozen=True, eq=False, kw_only=True)
class ZeroMeanMixture(Mixture):
    @classmethod
    def flat(cls, states: int, mean: np.ndarray, variance: np.ndarray, frames: int = 1) -> Self:
        variances = np.tile((variance + mean**2).astype(np.float32), (states, frames))
        return cls(offsets=np.arange(states + 1), weights=np.ones(states), variances=variances, frames=frames)

    def terms(self, features: np.ndarray) -> np.ndarray:
        return np.square(features)

    @cached_property
    def linear_form(self) -> tuple[np.ndarray, np.ndarray]:
        return gaussian_form(self.weights, self.variances)

    def adapted(self, noise: NoiseSpectrum) -> Self:
        """Return this model adapted to `noise`: equation 6.

        Speech and noise are independent, so their variances add. Noisy utterances
        are scaled to unit power like clean ones, hence the division.
        """
        variances = self.variances + np.tile(noise.variances, self.frames)
        variances *= 1 / (1 + noise.power)
        return replace(self, variances=variances)

    def weighted(self, weights: np.ndarray) -> "WeightedMixture":
        """Return this model for scoring, with each dimension of a frame counted `weights`, (dims,), times."""
        exponents = np.tile(weights, self.frames).astype(np.float32)
        return WeightedMixture(**{f.name: getattr(self, f.name) for f in fields(self)}, exponents=exponents)

    def at_gains(self, decibels: Sequence[float]) -> Self:
        """Return a copy of each component at each level, all equally likely: the papers' scale mixture."""
        gains = 10 ** (np.array(decibels, np.float32) / 10)
        variances = (self.variances[:, None] * gains[:, None]).reshape(-1, self.dims)
        weights = np.repeat(self.weights, len(gains)) / len(gains)
        return replace(self, offsets=self.offsets * len(gains), weights=weights, variances=variances)

    def statistics_at_gains(
        self,
        batch: Minibatch,
        states: np.ndarray,
        decibels: Sequence[float],
        priors: np.ndarray | float = 1.0,
    ) -> tuple[Statistics, np.ndarray]:
        """Return the statistics of `at_gains`, brought back to level 0, and the frames at each level.

        `priors` weight the levels. The frames are scaled, since copies of a large model take much memory.
        """
        rows, gains = np.arange(len(states)), 10 ** (np.array(decibels) / 10)
        batches = [Minibatch(batch.values / np.float32(gain), batch.starts) for gain in gains]
        loglikes = np.array([self.score(own, rows, states) for own in batches], np.float64)
        loglikes += (np.log(priors) - self.dims / 2 * np.log(gains))[:, None]
        totals = np.logaddexp.reduce(loglikes)
        posteriors = np.exp(loglikes - totals)
        counts, sums = np.zeros(len(self.weights)), np.zeros(self.variances.shape, np.float32)
        for own, weights in zip(batches, posteriors, strict=True):
            likely = weights > MIN_GAIN_POSTERIOR
            found = self.statistics(own, rows[likely], states[likely], weights[likely])
            counts += found.counts
            sums += found.sums
        return Statistics(counts, sums, totals.sum()), posteriors.sum(axis=1)

    def _fit(self, moments: np.ndarray, seen: np.ndarray, floor: np.ndarray) -> Self:
        variances = np.maximum(moments, floor, dtype=np.float32)
        variances[~seen] = self.variances[~seen]
        return replace(self, variances=variances)

    def _nudge(self, signs: np.ndarray, parents: np.ndarray, rng: np.random.Generator) -> Self:
        """Tilt the variances by a smooth surface over time and frequency.

        Real frames differ in level, slope and timing. A step that is independent in each of a
        thousand dimensions would sort them by chance instead, and EM would keep them so.
        """
        time, frequency = _cosines(2, self.frames), _cosines(4, self.dims // self.frames)
        surfaces = np.einsum("it,jk->ijtk", time, frequency).reshape(-1, self.dims)
        directions = rng.standard_normal((parents[-1] + 1, len(surfaces)), dtype=np.float32)
        steps = SPLIT_STEP * signs[:, None] * directions[parents] / len(surfaces) ** 0.5
        return replace(self, variances=self.variances * np.exp(steps @ surfaces))


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedMixture(ZeroMeanMixture):
    """Each dimension's Gaussian is raised to its exponent. Constants that all states share are left out."""

    exponents: np.ndarray

    @cached_property
    def linear_form(self) -> tuple[np.ndarray, np.ndarray]:
        halves = self.exponents / np.float32(-2)
        constants = np.log(self.weights) + np.log(self.variances) @ halves
        return constants.astype(np.float32), halves / self.variances


def _cosines(count: int, length: int) -> np.ndarray:
    return np.cos(np.pi * np.outer(np.arange(count), np.arange(length) + 0.5) / length, dtype=np.float32)
