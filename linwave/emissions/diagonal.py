"""The usual density: a mixture of Gaussians with means and diagonal covariances."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from linwave.emissions import kernels
from linwave.emissions.mixture import Mixture, Statistics, gaussian_form
from linwave.emissions.zero_mean import ZeroMeanMixture
from linwave.noise.spectrum import NoiseSpectrum

SPLIT_STEP = 0.2  # in standard deviations


@dataclass(frozen=True, eq=False, kw_only=True)
class DiagonalMixture(Mixture):
    means: np.ndarray

    @classmethod
    def flat(cls, states: int, mean: np.ndarray, variance: np.ndarray, frames: int = 1) -> Self:
        means, variances = (np.tile(x.astype(np.float32), (states, frames)) for x in (mean, variance))
        offsets, weights = np.arange(states + 1), np.ones(states)
        return cls(offsets=offsets, weights=weights, means=means, variances=variances, frames=frames)

    def terms(self, features: np.ndarray) -> np.ndarray:
        return np.concatenate([features, np.square(features)], axis=1)

    @cached_property
    def linear_form(self) -> tuple[np.ndarray, np.ndarray]:
        constants, factors = gaussian_form(self.weights, self.variances)
        coefficients = np.empty((len(factors), self.frames, 2, self.dims // self.frames), np.float32)
        slopes, by_frame = coefficients[:, :, 0], (len(factors), self.frames, -1)
        coefficients[:, :, 1], means = factors.reshape(by_frame), self.means.reshape(by_frame)
        np.multiply(coefficients[:, :, 1], means, out=slopes)
        constants += np.einsum("kfd,kfd->k", slopes, means)
        slopes *= -2
        return constants, coefficients.reshape(len(factors), -1)

    def adapted(self, noise: NoiseSpectrum) -> Self:
        """Return this model adapted to `noise`: equation 6, with means that shrink with the waveform."""
        variances = self.without_means().adapted(noise).variances
        return replace(self, means=self.means / (1 + noise.power) ** 0.5, variances=variances)

    def best_components(self, features: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Return the likeliest component of each frame's own state. Components must span one frame."""
        return kernels.best_components(self._padded_terms(features), states, self.offsets, *self.linear_form)

    def best_gaussians(self, features: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the variances of each frame's best component, each (frames, dims)."""
        best = self.best_components(features, states)
        return self.means[best], self.variances[best]

    def without_means(self) -> ZeroMeanMixture:
        return ZeroMeanMixture(
            offsets=self.offsets, weights=self.weights, variances=self.variances, frames=self.frames
        )

    def about_zero(self, statistics: Statistics) -> Statistics:
        """Return the statistics that the same frames would give if each came with its negative too."""
        sums = statistics.sums.reshape(len(self.weights), self.frames, 2, -1).copy()
        sums[:, :, 0] = 0
        return Statistics(statistics.counts, sums.reshape(statistics.sums.shape))

    def _fit(self, moments: np.ndarray, seen: np.ndarray, floor: np.ndarray) -> Self:
        moments = moments.reshape(len(moments), self.frames, 2, -1)
        means, squares = (moments[:, :, power].reshape(self.means.shape) for power in (0, 1))
        variances = np.maximum(squares - means**2, floor)
        return replace(
            self,
            means=np.where(seen[:, None], means, self.means).astype(np.float32),
            variances=np.where(seen[:, None], variances, self.variances).astype(np.float32),
        )

    def _nudge(self, signs: np.ndarray, parents: np.ndarray, rng: np.random.Generator) -> Self:
        directions = rng.standard_normal((parents[-1] + 1, self.dims), dtype=np.float32)
        steps = SPLIT_STEP * signs[:, None] * directions[parents]
        return replace(self, means=self.means + steps * np.sqrt(self.variances))
