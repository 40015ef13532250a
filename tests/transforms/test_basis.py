"""The prior over speakers' transforms."""

import numpy as np
from scipy.optimize import minimize

from linwave.transforms.basis import FRAME_WEIGHT, TransformBasis
from linwave.transforms.likelihood import TransformStatistics

RNG = np.random.default_rng(0)
TRANSFORMS = np.eye(4, 5) + np.tensordot(RNG.normal(size=(30, 3)), 0.1 * RNG.normal(size=(3, 4, 5)), 1)


def test_the_basis_has_the_covariance_of_the_transforms():
    flat = TransformBasis.of(TRANSFORMS).directions.reshape(-1, 20)
    assert np.allclose(flat.T @ flat, np.cov(TRANSFORMS.reshape(30, -1).T, bias=True), atol=1e-6)


def test_the_transform_is_the_one_that_a_general_optimiser_finds():
    basis, rng = TransformBasis.of(TRANSFORMS), np.random.default_rng(1)
    means = rng.normal(size=(40, 4))
    frames = 1.2 * (means + rng.normal(size=means.shape)) + 0.3
    statistics = TransformStatistics.of(frames, means, np.ones_like(means), np.ones(len(means)))

    def transform(coefficients):
        return basis.mean + np.tensordot(coefficients, basis.directions, 1)

    def loglike(affine):
        distances = np.square(frames @ affine[:, :-1].T + affine[:, -1] - means).sum()
        return len(frames) * np.linalg.slogdet(affine[:, :-1])[1] - distances / 2

    best = minimize(lambda a: a @ a / 2 - FRAME_WEIGHT * loglike(transform(a)), np.zeros(20))
    assert np.allclose(basis.best_transform(statistics), transform(best.x), atol=1e-4)
    assert not np.allclose(basis.mean, transform(best.x), atol=0.02)
