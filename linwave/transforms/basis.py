"""A prior over fMLLR transforms, for speakers of whom there are only a few seconds.

A full transform has over a thousand numbers. Speakers differ in far fewer ways, which the training speakers'
transforms show. This is the idea of eigenvoices (Kuhn and others, 2000), applied to the transforms.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from linwave.transforms.likelihood import TransformStatistics

MAX_DIRECTIONS = 100
FRAME_WEIGHT = 0.2  # against the prior: frames overlap, and their labels are only a first guess
NEWTON_STEPS = 3


@dataclass(frozen=True, eq=False)
class TransformBasis:
    """A speaker's transform is `mean` plus a sum of the `directions`, with standard normal coefficients."""

    mean: np.ndarray  # (dims, dims + 1)
    directions: np.ndarray  # (directions, dims, dims + 1)

    @classmethod
    def of(cls, transforms: np.ndarray) -> Self:
        """Take the principal components of (speakers, dims, dims + 1)."""
        mean = transforms.mean(axis=0)
        deviations = (transforms - mean).reshape(len(transforms), -1) / np.sqrt(len(transforms))
        _, sizes, axes = np.linalg.svd(deviations, full_matrices=False)
        directions = (sizes[:, None] * axes)[:MAX_DIRECTIONS].reshape(-1, *mean.shape)
        return cls(mean.astype(np.float32), directions.astype(np.float32))

    def best_transform(self, statistics: TransformStatistics) -> np.ndarray:
        """Return the transform at the mode of the posterior, by Newton's method."""
        directions, count = self.directions.astype(float), len(self.directions)
        flat, rows = directions.reshape(count, -1), directions.transpose(1, 0, 2)
        quadratic = (rows @ statistics.quadratic @ rows.transpose(0, 2, 1)).sum(axis=0)
        coefficients, transform = np.zeros(count), self.mean.astype(float)
        for _ in range(NEWTON_STEPS):
            # The slope of log|A| along B is the trace of inv(A) B.
            turns = np.linalg.inv(transform[:, :-1]) @ directions[:, :, :-1]
            pull = statistics.linear - (statistics.quadratic @ transform[:, :, None])[:, :, 0]
            slope = flat @ pull.ravel() + statistics.count * np.trace(turns, axis1=1, axis2=2)
            bend = turns.reshape(count, -1) @ turns.transpose(0, 2, 1).reshape(count, -1).T
            curvature = FRAME_WEIGHT * (quadratic + statistics.count * bend) + np.eye(count)
            coefficients += np.linalg.solve(curvature, FRAME_WEIGHT * slope - coefficients)
            transform = self.mean + np.tensordot(coefficients, directions, 1)
        return transform
