"""Estimates of intrinsic dimension. Each takes (points, dims), with no point twice."""

import numpy as np
from sklearn.metrics import euclidean_distances

ENERGY = 0.9
NEIGHBOURS = 10
MAX_DIMENSION = 200  # that Hein's estimator tries
HEIN_PARTS = np.arange(1, 6)


def pca(points: np.ndarray) -> float:
    """Return the number of principal components that hold 90 % of the energy."""
    centred = points - points.mean(axis=0, dtype=np.float64)
    square = centred @ centred.T if len(centred) < centred.shape[1] else centred.T @ centred
    energies = np.cumsum(np.linalg.eigvalsh(square)[::-1])
    return float(np.argmax(energies >= ENERGY * energies[-1]) + 1)


def hein(points: np.ndarray) -> float:
    """Estimate the dimension as Hein and Audibert (2005) do.

    A kernel's mean over pairs converges only if it is scaled by the true dimension.
    For each candidate, the bandwidth shrinks as it must for a fifth, a quarter, ... and all of the points.
    The candidate under which the scaled mean changes least is the estimate.
    """
    distances, count = _distances(points), len(points)
    squares = np.sort(np.square(distances[np.triu_indices(count, 1)]))
    sums = np.append(0, np.cumsum(squares))
    sizes, slopes = count // HEIN_PARTS, []
    growth = count / sizes * np.log(sizes) / np.log(count)
    for dimension in range(1, min(points.shape[1], MAX_DIMENSION) + 1):
        widths = distances.min(axis=1).mean() * growth ** (1 / dimension)
        within = np.searchsorted(squares, widths**2)
        kernel = np.maximum(within - sums[within] / widths**2, 1e-300)  # the sum of max(1 - d² / h², 0)
        scaled = np.log(kernel) - dimension * np.log(widths)
        slopes.append(np.polyfit(np.log(widths), scaled, 1, w=HEIN_PARTS**-0.5)[0])
    return float(np.abs(slopes).argmin() + 1)


def costa(points: np.ndarray) -> float:
    """Estimate d as Costa and Hero (2004) do: the nearest-neighbour graph's length grows as n^(1 - 1/d)."""
    from skdim.id import KNN

    sizes = np.linspace(len(points) / 8, len(points) / 4, 5).astype(int)
    return float(KNN(k=min(5, sizes[0] - 1), ps=sizes, M=10, gamma=1, random_state=0).fit(points).dimension_)


def takens(points: np.ndarray) -> float:
    """Estimate d as Takens (1985) does: the number of pairs within a small distance r grows as r^d."""
    distances = _distances(points)
    radius = np.median(np.partition(distances, NEIGHBOURS, axis=1)[:, NEIGHBOURS])
    return float(-1 / np.log(distances[(distances < radius) & (distances > 0)] / radius).mean())


ESTIMATORS = {"pca": pca, "hein": hein, "costa": costa, "takens": takens}


def _distances(points: np.ndarray) -> np.ndarray:
    """Return (points, points). The diagonal is infinite, so that no point is its own neighbour."""
    distances = euclidean_distances(points.astype(np.float64))
    np.fill_diagonal(distances, np.inf)
    return distances
