"""Mixtures of probabilistic PCA (Tipping and Bishop): each covariance is W W' + D, of low rank plus diagonal.

Training makes D a multiple of the identity. Noise then adds its spectrum to D, which keeps the form,
so adaptation is exact for any noise that is diagonal in the features' basis.

A full covariance has this form too. Its D is the variance floor, and W holds all that lies above it.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import scipy.linalg
from scipy.special import logsumexp, softmax

from linwave.noise.spectrum import NoiseSpectrum

MIN_SHARE = 1e-3  # a vector with less responsibility is left out of a component's covariance
ITERATIONS = 4

Rank = int | Literal["full"]


@dataclass(frozen=True, eq=False, kw_only=True)
class PpcaMixture:
    """A mixture for each state, which owns the components from offsets[s] up to offsets[s + 1]."""

    offsets: np.ndarray
    weights: np.ndarray  # (components,)
    means: np.ndarray  # (components, dims)
    loadings: np.ndarray  # (components, rank, dims): W', with rows of zeros where the rank is lower
    variances: np.ndarray  # (components, dims): D

    @classmethod
    def fitted(
        cls, vectors: np.ndarray, shares: np.ndarray, rank: Rank, floor: float | np.ndarray, zero_mean: bool
    ) -> Self:
        """Fit one state by EM to (vectors, dims), from the responsibilities (vectors, components).

        Unless it is full, a component's rank is at most half of its number of vectors: any more would
        leave D nothing to be measured on. `floor` is one variance, or those of a frame. A full covariance is
        floored by it in every direction, and any other D by its mean.
        """
        floors = np.resize(floor, vectors.shape[1])
        for _ in range(ITERATIONS):
            shares = shares[:, shares.sum(axis=0) >= min(1, shares.sum(axis=0).max())]
            if rank == "full":
                parts = [_fit_full_component(vectors, column, floors, zero_mean) for column in shares.T]
            else:
                parts = [
                    _fit_component(vectors, column, rank, float(np.mean(floor)), zero_mean)
                    for column in shares.T
                ]
            means, loadings, variances = (np.array(arrays, np.float32) for arrays in zip(*parts, strict=True))
            model = cls(
                offsets=np.array([0, len(parts)]),
                weights=shares.sum(axis=0) / shares.sum(),
                means=means,
                loadings=loadings[:, : loadings.any(axis=(0, 2)).sum()],
                variances=variances,
            )
            if len(parts) == 1:
                break
            before, shares = shares, softmax(model.component_loglikes(vectors), axis=1)
            if np.abs(shares - before).max() < 0.01:
                break
        return model

    def loglikes(self, vectors: np.ndarray) -> np.ndarray:
        """Score every state: (vectors, dims) -> (vectors, states)."""
        parts = np.split(self.component_loglikes(vectors), self.offsets[1:-1], axis=1)
        return np.stack([logsumexp(part, axis=1) for part in parts], axis=1)

    def component_loglikes(self, vectors: np.ndarray) -> np.ndarray:
        """Return (vectors, components), weights included. Woodbury's identity keeps it all to the rank."""
        result, squares = np.empty((len(vectors), len(self.weights))), np.square(vectors)
        for c, (mean, variances) in enumerate(zip(self.means, self.variances, strict=True)):
            centred = vectors - mean if mean.any() else vectors
            loadings = self.loadings[c] / np.sqrt(variances, dtype=np.float64)
            factor = np.linalg.cholesky(np.eye(len(loadings)) + loadings @ loadings.T)
            projection = np.linalg.solve(factor, loadings) / np.sqrt(variances)
            explained = centred @ projection.T.astype(vectors.dtype)
            distances = (np.square(centred) if mean.any() else squares) @ (1 / variances)
            distances -= np.vecdot(explained, explained)
            logdet = np.log(2 * np.pi * variances, dtype=np.float64).sum()
            logdet += 2 * np.log(factor.diagonal()).sum()
            result[:, c] = np.log(self.weights[c]) - (logdet + distances) / 2
        return result

    def adapted(self, noise: NoiseSpectrum) -> Self:
        """Return this model adapted to `noise`, with the sum scaled back to unit power."""
        gain = 1 / (1 + noise.power)
        spectrum = np.tile(noise.variances, self.variances.shape[1] // len(noise.variances))
        return replace(
            self,
            means=self.means * gain**0.5,
            loadings=self.loadings * gain**0.5,
            variances=(self.variances + spectrum) * gain,
        )


def _fit_component(
    vectors: np.ndarray, shares: np.ndarray, rank: int, floor: float, zero_mean: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the maximum-likelihood mean, loadings and variances of the weighted vectors."""
    (mean, rows), dims = _weigh(vectors, shares, zero_mean), vectors.shape[1]
    count = min(rank, dims - 1, round(shares.sum()) // 2)
    loadings, left = np.zeros((rank, dims)), float(np.square(rows, dtype=np.float64).sum())
    if count:
        values, axes = _principal_axes(rows, count)
        left -= values.sum()
    residual = max(left / (dims - count), floor)
    if count:
        loadings[:count] = axes * np.sqrt(np.maximum(values - residual, 0))[:, None]
    return mean, loadings, np.full(dims, residual)


def _fit_full_component(
    vectors: np.ndarray, shares: np.ndarray, floors: np.ndarray, zero_mean: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Like `_fit_component`, for a full covariance. In units of the floors, no eigenvalue is below 1."""
    (mean, rows), units = _weigh(vectors, shares, zero_mean), np.sqrt(floors, dtype=np.float64)
    values, axes = _principal_axes(rows / units, min(rows.shape))
    loadings = np.zeros((min(vectors.shape), len(mean)))
    loadings[: len(values)] = axes * np.sqrt(np.maximum(values - 1, 0))[:, None] * units
    return mean, loadings, floors


def _weigh(vectors: np.ndarray, shares: np.ndarray, zero_mean: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean, and rows R such that R'R is the covariance."""
    kept = shares > MIN_SHARE
    weights = shares[kept] / shares[kept].sum()
    mean = np.zeros(vectors.shape[1]) if zero_mean else weights @ vectors[kept]
    return mean, ((vectors[kept] - mean) * np.sqrt(weights)[:, None]).astype(np.float32)


def _principal_axes(rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the largest eigenvalues of R'R, (count,), and their eigenvectors, (count, dims)."""
    # With fewer rows than dimensions, their Gram matrix is smaller, and has the same eigenvalues.
    few = len(rows) < rows.shape[1]
    values, axes = scipy.linalg.eigh(rows @ rows.T if few else rows.T @ rows, driver="evd")
    values, axes = np.maximum(values[::-1][:count], 1e-30), axes.T[::-1][:count]
    return values, axes @ rows / np.sqrt(values)[:, None] if few else axes
