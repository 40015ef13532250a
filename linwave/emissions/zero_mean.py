"""The papers' density: a mixture of zero-mean Gaussians over stacked blocks of a linear transform.

A waveform and its negative sound the same, so the means are zero, and all that tells one phone
from another is in the variances.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from linwave.emissions import kernels
from linwave.emissions.mixture import Minibatch, Mixture, Statistics, gaussian_form
from linwave.noise.spectrum import NoiseSpectrum

SPLIT_STEP = 0.2  # in log variance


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

    def loglikes_in_noise(
        self,
        features: np.ndarray,
        wanted: np.ndarray,
        noise: NoiseSpectrum,
        decibels: Sequence[float] = (0.0,),
        weights: np.ndarray | None = None,
    ) -> np.ndarray:
        """Score speech of unit power plus `noise`, as `at_gains` would: (frames, dims) -> (frames, states).

        Only the `wanted` pairs, (frames, states), are scored, and the rest get 0. With `weights`, (dims,),
        each dimension counts so many times, and the constant that all states share is left out.
        """
        batch, gains = self.batch([features]), 10 ** (np.array(decibels, np.float32) / 10)
        logweights = np.log(self.weights / len(gains))
        if weights is None:
            weights, logweights = np.ones(self.input_dims), logweights - self.dims / 2 * np.log(2 * np.pi)
        added, halves = (np.tile(x, self.frames).astype(np.float32) for x in (noise.variances, weights / 2))
        pairs = batch.values, batch.starts, np.ascontiguousarray(wanted.T)
        mixtures = self.offsets, logweights, np.ascontiguousarray(self.variances, np.float32)
        return kernels.score_in_noise(*pairs, *mixtures, np.tile(gains[:, None], self.dims), added, halves).T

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

        `priors` weight the levels. A level only scales a component's product with a frame, so one serves all.
        """
        gains = 10 ** (np.array(decibels) / 10)
        constants, coefficients = self.linear_form
        levels = np.log(priors) - self.dims / 2 * np.log(gains)
        at_levels = (levels[:, None] + constants).astype(np.float32)
        order, bounds = self._sort_by_state(states)
        mixtures = self.offsets, at_levels, coefficients, (1 / gains).astype(np.float32)
        counts, sums, loglike = kernels.gather_at_gains(batch.values, batch.starts[order], bounds, *mixtures)
        return Statistics(counts.sum(axis=0), sums, np.array(loglike)), counts.sum(axis=1)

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


def _cosines(count: int, length: int) -> np.ndarray:
    return np.cos(np.pi * np.outer(np.arange(count), np.arange(length) + 0.5) / length, dtype=np.float32)
