import numpy as np
import pytest

from linwave.frontends.dsp.deltas import add_deltas
from linwave.util.errors import InputError


def test_deltas_of_a_parabola_are_its_derivatives():
    t = np.arange(20.0)
    expected = np.column_stack([t**2, 2 * t, np.full(20, 2)])
    np.testing.assert_allclose(add_deltas(t[:, None] ** 2)[4:-4], expected[4:-4], atol=1e-4)


@pytest.mark.parametrize("frames", [0, 1, 3])
@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_constant_features_have_no_slope_even_at_the_ends(frames, order):
    expected = np.hstack([np.ones((frames, 4)), np.zeros((frames, 4 * order))])
    np.testing.assert_allclose(add_deltas(np.ones((frames, 4), np.float32), order), expected, atol=1e-6)


def test_a_negative_order_gets_a_message():
    with pytest.raises(InputError, match="order of deltas is -1"):
        add_deltas(np.ones((3, 4), np.float32), -1)
