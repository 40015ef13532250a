import numpy as np
import pytest

from linwave.augment.events import events, events_over_noise


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@pytest.mark.parametrize("seconds", [0.001, 0.3, 3])
def test_any_length_is_finite_and_has_a_level(rate, seconds):
    for seed in range(12):
        samples = events_over_noise(round(seconds * rate), rate, np.random.default_rng(seed))
        assert len(samples) == round(seconds * rate) and np.isfinite(samples).all() and samples.any()


def test_most_are_sudden():
    sounds = (events(80000, 16000, np.random.default_rng(seed)) for seed in range(30))
    powers = [np.square(sound).reshape(-1, 400).mean(axis=1) for sound in sounds]
    assert np.mean([np.quantile(own, 0.2) < own.max() / 100 for own in powers]) > 0.7
