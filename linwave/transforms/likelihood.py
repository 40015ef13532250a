"""The affine transform of the features that diagonal Gaussians find likeliest (Gales, 1998).

With the model fixed, that is fMLLR. MLLT is the same problem for the frames' deviations from their means.
"""

from dataclasses import dataclass

import numpy as np

from linwave.util.compiled import vector_kernel

SWEEPS = 20
BLOCK_FRAMES = 512


@dataclass(frozen=True, eq=False)
class TransformStatistics:
    """What some frames say of an affine transform, W = [A b].

    Its log-likelihood is count log|A| + the sum over its rows w of (w . linear - w' quadratic w / 2).
    """

    count: float
    linear: np.ndarray  # (dims, dims + 1)
    quadratic: np.ndarray  # (dims, dims + 1, dims + 1)

    @classmethod
    def empty(cls, dims: int) -> "TransformStatistics":
        return cls(0.0, np.zeros((dims, dims + 1)), np.zeros((dims, dims + 1, dims + 1)))

    @classmethod
    def of(
        cls, frames: np.ndarray, means: np.ndarray, variances: np.ndarray, weights: np.ndarray
    ) -> "TransformStatistics":
        """Gather from (frames, dims), each with its Gaussian's mean and variance, and a weight."""
        dims = frames.shape[1]
        linear, quadratic = np.zeros((dims, dims + 1)), np.zeros((dims, (dims + 1) ** 2))
        for start in range(0, len(frames), BLOCK_FRAMES):
            block = slice(start, start + BLOCK_FRAMES)
            extended = np.column_stack([frames[block], np.ones_like(weights[block])]).astype(np.float32)
            precisions = (weights[block, None] / variances[block]).astype(np.float32)
            quadratic += precisions.T @ _outer_products(extended)
            linear += (precisions * means[block]).T.astype(np.float64) @ extended
        return cls(float(weights.sum()), linear, quadratic.reshape(dims, dims + 1, dims + 1))

    @classmethod
    def expected(cls, means: np.ndarray, variances: np.ndarray, weights: np.ndarray) -> "TransformStatistics":
        """Return what frames drawn from these Gaussians would give. The identity is their best transform."""
        at_means = cls.of(means, means, variances, weights)
        dims = np.arange(means.shape[1])
        precisions = weights[:, None].astype(variances.dtype) / variances
        at_means.quadratic[:, dims, dims] += precisions.T @ variances
        return at_means

    def __add__(self, other: "TransformStatistics") -> "TransformStatistics":
        return TransformStatistics(
            self.count + other.count, self.linear + other.linear, self.quadratic + other.quadratic
        )

    def best_transform(self) -> np.ndarray:
        """Return [A b], (dims, dims + 1). Each row in turn is set to its optimum, from the identity."""
        dims = len(self.linear)
        ridge = 1e-6 * np.trace(self.quadratic, axis1=1, axis2=2)[:, None, None] / dims * np.eye(dims + 1)
        transform = np.eye(dims, dims + 1)
        _sweep(transform, np.eye(dims), self.count, self.linear, np.linalg.inv(self.quadratic + ridge))
        return transform


def compose(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    """Return the affine transform that applies `inner`, then `outer`."""
    return outer @ np.vstack([inner, np.eye(inner.shape[1])[-1]])


@vector_kernel
def _outer_products(frames: np.ndarray) -> np.ndarray:
    count, dims = frames.shape
    products = np.empty((count, dims * dims), np.float32)
    for t in range(count):
        for i in range(dims):
            row, frame = products[t, i * dims : (i + 1) * dims], frames[t]
            for j in range(dims):
                row[j] = frame[i] * frame[j]
    return products


@vector_kernel
def _sweep(
    transform: np.ndarray, cofactors: np.ndarray, count: float, linear: np.ndarray, inverses: np.ndarray
) -> None:
    """Update `transform` in place. `cofactors` is its inverse, transposed, and is kept so."""
    dims = len(transform)
    along, fixed = np.empty(dims + 1), np.empty(dims + 1)
    for step in range(SWEEPS * dims):
        i = step % dims
        # The best row is step * along + fixed, where the step solves a step^2 + b step = count.
        for j in range(dims + 1):
            first, second = 0.0, inverses[i, j, dims] * linear[i, dims]
            for k in range(dims):
                first += inverses[i, j, k] * cofactors[i, k]
                second += inverses[i, j, k] * linear[i, k]
            along[j], fixed[j] = first, second
        a = b = 0.0
        for k in range(dims):
            a += cofactors[i, k] * along[k]
            b += cofactors[i, k] * fixed[k]
        size = (np.sqrt(b * b + 4 * a * count) - b) / (2 * a)
        for j in range(dims + 1):
            transform[i, j] = size * along[j] + fixed[j]
        for k in range(dims):
            cofactors[i, k] /= size * a + b
        for j in range(dims):
            if j != i:
                overlap = 0.0
                for k in range(dims):
                    overlap += transform[i, k] * cofactors[j, k]
                for k in range(dims):
                    cofactors[j, k] -= overlap * cofactors[i, k]
