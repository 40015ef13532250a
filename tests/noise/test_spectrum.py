import numpy as np
import pytest

from linwave.augment.mixing import mix
from linwave.augment.sources import pink, utterance_rng, white
from linwave.frontends.dct import Dct
from linwave.noise.spectrum import blind_spectrum, known_spectrum


def test_known_white_noise_is_flat_at_its_power():
    noise = known_spectrum(Dct()(white(800_000, 8000, utterance_rng("u")), 8000), 10)
    assert noise.snr == pytest.approx(10, abs=1e-4)
    assert noise.variances == pytest.approx(0.1, rel=0.06)


@pytest.mark.parametrize("source", [white, pink])
@pytest.mark.parametrize("snr", [20, 6, -3])
def test_blind_estimate_is_near_the_truth(source, snr):
    time = np.arange(160_000) / 8000
    speech = 0.01 * white(len(time), 8000, utterance_rng("s")) * (np.sin(2 * np.pi * time) > 0)
    noise = source(len(time), 8000, utterance_rng("u"))
    found = blind_spectrum(Dct()(mix(speech, noise, snr), 8000))
    assert found.snr == pytest.approx(snr, abs=1)
    assert (
        np.abs(10 * np.log10(found.variances / known_spectrum(Dct()(noise, 8000), snr).variances)).mean() < 1
    )


@pytest.mark.parametrize("frames", [np.zeros((0, 80)), np.zeros((9, 80)), np.ones((1, 80))])
def test_blind_estimate_is_finite_with_nothing_to_go_on(frames):
    assert np.isfinite(blind_spectrum(frames).snr)
