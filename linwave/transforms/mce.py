"""A linear transform that lowers the classification error of spherical Gaussians.

The equation numbers are those of Christensen, Lindberg and Andersen's paper on minimum classification error.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logsumexp

ALPHA = 1.0  # the slope of the sigmoid that stands in for counting errors
BETA = 1.0  # the greater, the more the best rival alone counts
ITERATIONS = 60
MIN_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class LabelledSegments:
    """Stretches of speech of two classes or more, numbered from 0 with no gaps.

    Each is given by its mean frame: spherical Gaussians rank its classes by that alone. Their
    log-likelihood is taken per frame, or long tokens would lie where the sigmoid is flat.
    """

    frames: np.ndarray  # (tokens, dims)
    classes: np.ndarray  # (tokens,)
    means: np.ndarray  # (classes, dims)

    @classmethod
    def of(cls, frames: np.ndarray, labels: np.ndarray) -> "LabelledSegments":
        names, classes = np.unique(labels, return_inverse=True)
        return cls(frames, classes, np.array([frames[labels == name].mean(axis=0) for name in names]))

    def discriminants(self, transform: np.ndarray) -> np.ndarray:
        """Return equation 5, less what all classes have in common: (tokens, classes)."""
        means = self.means @ transform.T
        return self.frames @ (transform.T @ means.T) - np.square(means).sum(axis=1) / 2

    def error(self, transform: np.ndarray) -> float:
        return float(np.mean(self.discriminants(transform).argmax(axis=1) != self.classes))

    def loss(self, transform: np.ndarray) -> tuple[float, np.ndarray]:
        """Return equation 3, as a mean over the tokens, and its gradient."""
        scores, own = self.discriminants(transform), (np.arange(len(self.classes)), self.classes)
        rivals = BETA * scores
        rivals[own] = -np.inf
        pooled = logsumexp(rivals, axis=1)
        losses = expit(ALPHA * ((pooled - np.log(len(self.means) - 1)) / BETA - scores[own]))  # equation 4

        pulls = np.exp(rivals - pooled[:, None])
        pulls[own] = -1
        pulls *= (ALPHA * losses * (1 - losses) / len(losses))[:, None]  # the loss's slope in each score
        cross = self.frames.T @ pulls @ self.means
        return float(losses.mean()), transform @ (cross + cross.T - self.means.T * pulls.sum(0) @ self.means)


def estimate_mce(tokens: LabelledSegments, iterations: int = ITERATIONS) -> np.ndarray:
    """Descend from the identity (equation 2). The step grows while it lowers the loss, and else shrinks."""
    transform, step = np.eye(tokens.frames.shape[1]), 1.0
    loss, gradient = tokens.loss(transform)
    for _ in range(iterations):
        while (tried := tokens.loss(transform - step * gradient))[0] >= loss:
            if (step := step / 2) < MIN_STEP:
                return transform
        transform, step = transform - step * gradient, 1.2 * step
        loss, gradient = tried
    return transform
