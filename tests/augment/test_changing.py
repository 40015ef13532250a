import numpy as np
import pytest

from linwave.augment.changing import CHANGING
from linwave.augment.mixing import mean_power

RATE = 16000


@pytest.mark.parametrize("name", CHANGING)
def test_a_changing_noise_changes_and_has_any_length(name):
    def spread(noise):
        return np.log(np.square(noise).reshape(-1, 400).mean(axis=1)).std()

    rng = np.random.default_rng(0)
    assert spread(CHANGING[name](5 * RATE, RATE, rng)) > 4 * spread(rng.standard_normal(5 * RATE))
    for length in (1, 50, 801):
        noise = CHANGING[name](length, 8000, rng)
        assert len(noise) == length and 0 < mean_power(noise) < np.inf
