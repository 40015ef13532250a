import numpy as np
import pytest

from linwave.transforms.mce import LabelledSegments, estimate_mce


@pytest.fixture
def tokens():
    """Three classes that a plane parts, but that lie so aslant that the nearest mean often errs."""
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(3), 200)
    along, across = rng.normal(0, 3, 600), rng.normal(0, 0.1, 600)
    return LabelledSegments.of(np.column_stack([along + across + 2 * labels, along - across]), labels)


def test_training_lowers_the_loss_and_the_error(tokens):
    losses = [tokens.loss(estimate_mce(tokens, iterations))[0] for iterations in (0, 1, 5, 60)]
    assert np.all(np.diff(losses) < 0)
    assert tokens.error(np.eye(2)) > 0.3
    assert tokens.error(estimate_mce(tokens)) < 0.02


def test_the_gradient_is_the_slope_of_the_loss(tokens):
    transform, step = np.array([[1, 0.3], [-0.2, 0.8]]), 1e-6
    for change in np.eye(4).reshape(4, 2, 2):
        slope = (
            (tokens.loss(transform + step * change)[0] - tokens.loss(transform - step * change)[0]) / 2 / step
        )
        assert np.sum(tokens.loss(transform)[1] * change) == pytest.approx(slope, abs=1e-6)
