"""The papers' density: a mixture of zero-mean Gaussians over stacked blocks of a linear transform.

A waveform and its negative sound the same, so the means are zero, and all that tells one phone
from another is in the variances.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from linwave.emissions.mixture import Mixture, Statistics, gaussian_form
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

    def at_gains(self, decibels: Sequence[float]) -> Self:
        """Return a copy of each component at each level, all equally likely: the papers' scale mixture."""
        gains = 10 ** (np.array(decibels, np.float32) / 10)
        variances = (self.variances[:, None] * gains[:, None]).reshape(-1, self.dims)
        weights = np.repeat(self.weights, len(gains)) / len(gains)
        return replace(self, offsets=self.offsets * len(gains), weights=weights, variances=variances)

    def without_gains(self, statistics: Statistics, decibels: Sequence[float]) -> Statistics:
        """Turn the statistics of `at_gains` into this model's, with each frame brought back to level 0."""
        sums = statistics.sums.reshape(len(self.weights), len(decibels), -1)
        counts = statistics.counts.reshape(len(self.weights), -1).sum(axis=1)
        return Statistics(counts, np.einsum("cgd,g->cd", sums, 10 ** (-np.array(decibels) / 10)))

    def _fitted(self, moments: np.ndarray, seen: np.ndarray, floor: np.ndarray) -> Self:
        variances = np.maximum(moments, floor, dtype=np.float32)
        variances[~seen] = self.variances[~seen]
        return replace(self, variances=variances)

    def _nudged(self, signs: np.ndarray, parents: np.ndarray, rng: np.random.Generator) -> Self:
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
