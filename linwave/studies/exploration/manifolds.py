"""What Isomap and LLE make of some points, and of hyperspheres, whose answer is known."""

import warnings
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.special import beta
from sklearn.manifold import Isomap
from sklearn.neighbors import NearestNeighbors

NEIGHBOURS = 10
EIGENVALUES = 20
LLE_REGULARISATION = 1e-3


@dataclass(frozen=True, eq=False)
class Geodesics:
    spectrum: np.ndarray  # the largest eigenvalues of the Gram matrix, as shares of the first
    distances: np.ndarray  # (pairs,), along the graph of neighbours


def isomap(points: np.ndarray) -> Geodesics:
    """Run Isomap. On a well-sampled flat manifold, its spectrum drops after a value for each dimension."""
    with warnings.catch_warnings(action="ignore"):  # that the graph was in pieces, which Isomap then joins
        fitted = Isomap(n_neighbors=NEIGHBOURS, n_components=1, eigen_solver="dense").fit(points)
    gram = -0.5 * np.square(fitted.dist_matrix_, dtype=np.float64)
    gram -= gram.mean(axis=0)
    values = scipy.linalg.eigvalsh(gram - gram.mean(axis=1, keepdims=True))[::-1][:EIGENVALUES]
    return Geodesics(values / values[0], fitted.dist_matrix_[np.triu_indices(len(points), 1)])


def lle_spectrum(points: np.ndarray) -> np.ndarray:
    """Return the smallest eigenvalues of LLE's (I - W)'(I - W), but for the constant vector's 0.

    scikit-learn gives only their sum.
    """
    near = NearestNeighbors(n_neighbors=NEIGHBOURS).fit(points).kneighbors(return_distance=False)
    residual = np.eye(len(points))
    for row, point, neighbours in zip(residual, points, near, strict=True):
        offsets = (points[neighbours] - point).astype(np.float64)
        gram = offsets @ offsets.T
        gram += LLE_REGULARISATION * gram.trace() * np.eye(NEIGHBOURS)
        weights = np.linalg.solve(gram, np.ones(NEIGHBOURS))
        row[neighbours] -= weights / weights.sum()
    return scipy.linalg.eigvalsh(residual.T @ residual)[1 : EIGENVALUES + 1]


def sample_sphere(dimension: int, count: int) -> np.ndarray:
    """Return points drawn uniformly from the unit sphere whose surface has this dimension."""
    points = np.random.default_rng(0).standard_normal((count, dimension + 1))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def sphere_density(dimension: int, angles: np.ndarray) -> np.ndarray:
    """Return the density of the distance along that sphere between two of its points."""
    return np.sin(angles) ** (dimension - 1) / beta(dimension / 2, 0.5)
