"""Move Gaussians to where noise puts them, if their features are linear in stacked log band energies.

Energies add, so speech x and noise n, both as logarithms, are observed as x + log(1 + exp(n - x)). Each
Gaussian is taken through that function at its own spectrum, to first order. Unlike equation 6 this is
an approximation, but it serves the sharp models that LDA and speaker adaptation make.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from linwave.emissions.diagonal import DiagonalMixture
from linwave.util.compiled import kernel, vector_kernel

BLOCK = 256  # Gaussians at a time, which stay in the cache
SLOPE_BASIS = 2, 5  # cosines over time and over frequency, which describe what the noise leaves of each band
NOISE_VARIANCE = 1.2  # times that of steady Gaussian noise
CURVATURE = 0.15  # of a Gaussian's variance, added where speech and noise are equal
MIN_VARIANCE = 0.1  # of the clean one


@dataclass(frozen=True, eq=False)
class LogSpectra:
    """The moments of a stack of log band energies, (frames x bands), in clean speech and in noise."""

    mean: np.ndarray
    covariance: np.ndarray
    noise_covariance: np.ndarray


@dataclass(frozen=True, eq=False)
class Compensator:
    """What does not depend on the noise, worked out once for a clean model."""

    clean: DiagonalMixture
    inverse_speech: np.ndarray  # (Gaussians, stacked): exp(-x / softness), at each one's own spectrum
    softness: np.ndarray  # (stacked,): x varies about a Gaussian's mean, which rounds the function's knee
    noise_bias: np.ndarray  # (stacked,): by which a mean logarithm lies under the logarithm of the mean
    shifts: np.ndarray  # (stacked, dims)
    analysis: np.ndarray  # (stacked, cosines)
    speech_forms: np.ndarray  # (cosines², dims): from the slopes to the share of the variance that is left
    noise_forms: np.ndarray  # (cosines², dims): to the variance that the noise brings

    @classmethod
    def of(cls, clean: DiagonalMixture, transform: np.ndarray, spectra: LogSpectra, bands: int) -> Self:
        """Prepare a clean model.

        `transform` is affine, (dims, stacked + 1), from the log energies to the model's features.
        """
        linear, total = transform[:, :-1], spectra.covariance
        # A Gaussian's spectrum is the likeliest one, among those that the transform takes to its mean.
        back = np.linalg.solve(linear @ total @ linear.T + 1e-6 * np.eye(len(linear)), linear @ total)
        logs = np.vstack([back, spectra.mean - (linear @ spectra.mean + transform[:, -1]) @ back])
        typical = np.average(clean.variances, axis=0, weights=clean.weights)
        within = total - back.T @ linear @ total + (back.T * typical) @ back
        softness = np.sqrt(1 + np.pi / 8 * np.diag(within))
        basis = np.kron(*map(_cosines, SLOPE_BASIS, (len(total) // bands, bands)))

        def forms(covariance: np.ndarray) -> np.ndarray:
            rows = linear[:, None] * basis
            return (rows @ covariance @ rows.transpose(0, 2, 1)).reshape(len(linear), -1).T

        speech = forms(within)
        arrays = (
            _inverse_energies(clean.means, np.ascontiguousarray(-logs / softness, np.float32)),
            softness,
            np.diag(spectra.noise_covariance) / (2 * softness),
            (linear * softness).T,
            np.linalg.pinv(basis),
            speech / np.maximum(speech[0], 1e-12),
            NOISE_VARIANCE * forms(spectra.noise_covariance),
        )
        return cls(clean, *(np.ascontiguousarray(array, np.float32) for array in arrays))

    def __call__(self, noise: np.ndarray) -> DiagonalMixture:
        """Return the model in noise of these mean band energies, (bands,)."""
        added = np.tile(noise, len(self.softness) // len(noise)).astype(np.float32) ** (1 / self.softness)
        means, variances = self.clean.means.copy(), self.clean.variances.copy()
        for start in range(0, len(means), BLOCK):
            block = slice(start, start + BLOCK)
            rises, kept, masked, contested = _add_noise(self.inverse_speech[block], added, self.noise_bias)
            means[block] += np.log(rises, out=rises) @ self.shifts
            left = _products(kept @ self.analysis) @ self.speech_forms + CURVATURE * contested[:, None]
            brought = _products(masked @ self.analysis) @ self.noise_forms
            variances[block] = np.maximum(left * variances[block] + brought, MIN_VARIANCE * variances[block])
        return replace(self.clean, means=means, variances=variances)


def _inverse_energies(means: np.ndarray, to_logs: np.ndarray) -> np.ndarray:
    """Take (Gaussians, dims) through the affine map `to_logs`, (dims + 1, stacked), and exponentiate."""
    result = np.empty((len(means), to_logs.shape[1]), np.float32)
    for start in range(0, len(means), BLOCK):
        logs = means[start : start + BLOCK] @ to_logs[:-1] + to_logs[-1]
        result[start : start + BLOCK] = np.exp(logs.clip(-30, 30))
    return result


def _cosines(count: int, length: int) -> np.ndarray:
    return np.cos(np.pi * np.outer(np.arange(min(count, length)), np.arange(length) + 0.5) / length)


@kernel
def _products(rows: np.ndarray) -> np.ndarray:
    """Return each row's products of any two of its values: (rows, n) -> (rows, n²)."""
    count, size = rows.shape
    products = np.empty((count, size * size), np.float32)
    for row in range(count):
        for i in range(size):
            for j in range(size):
                products[row, i * size + j] = rows[row, i] * rows[row, j]
    return products


@vector_kernel
def _add_noise(
    inverse_speech: np.ndarray, noise: np.ndarray, bias: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the factor by which each energy rises, and its slopes in the speech and in the noise.

    The last result is the share of each Gaussian's bands in which neither dominates.
    """
    rises = np.empty_like(inverse_speech)
    kept, masked = np.empty_like(rises), np.empty_like(rises)
    contested, one = np.empty(len(rises), np.float32), np.float32(1)
    for c in range(len(rises)):
        total = np.float32(0)
        for d in range(len(noise)):
            rise = one + inverse_speech[c, d] * noise[d]
            slope = one / rise
            hidden = max(one - slope * slope, np.float32(0))
            rises[c, d], kept[c, d], masked[c, d] = rise / (one + bias[d] * hidden), slope, np.sqrt(hidden)
            total += slope - slope * slope
        contested[c] = 4 * total / len(noise)
    return rises, kept, masked, contested
