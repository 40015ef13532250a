import numpy as np
import pytest

from linwave.augment.rooms import simulate_response

RATE = 16000


@pytest.mark.parametrize("rt60", [0.3, 1.0])
def test_a_simulated_room_has_its_time_by_schroeders_method(rt60):
    response = simulate_response(rt60, -2, RATE, np.random.default_rng(0))
    assert -10 * np.log10(np.square(response[1:]).sum()) == pytest.approx(-2, abs=0.1)
    hertz = np.fft.rfftfreq(2 * len(response), 1 / RATE)
    octave = np.fft.irfft(np.fft.rfft(response, 2 * len(response)) * np.exp(-(((hertz - 1000) / 400) ** 2)))
    left = 10 * np.log10(np.cumsum(octave[len(response) :: -1] ** 2)[::-1])
    start, end = (np.argmax(left < left[0] - decibels) / RATE for decibels in (5, 35))
    assert 2 * (end - start) == pytest.approx(rt60, rel=0.12)
