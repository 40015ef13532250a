import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from linwave.augment.mixing import mean_power, mix
from linwave.augment.sources import Recording, pink, utterance_rng, white
from linwave.util.errors import InputError


def speech(level):
    return (level * np.sin(np.arange(8000) / 5) * np.hanning(8000)).astype(np.float32)


@given(st.floats(-20, 40), st.sampled_from([white, pink]))
def test_mixed_snr_is_the_one_asked_for(snr, source):
    clean = speech(0.01)
    noisy = mix(clean, source(len(clean), 8000, utterance_rng("u")), snr)
    assert 10 * np.log10(mean_power(clean) / mean_power(noisy - clean)) == pytest.approx(snr, abs=1e-3)


def test_loud_mixtures_are_turned_down_and_keep_their_snr():
    clean, noise = speech(0.99), white(8000, 8000, utterance_rng("u"))
    noisy = mix(clean, noise, -6)
    gains = np.linalg.lstsq(np.stack([clean, noise], axis=1), noisy)[0]
    assert np.abs(noisy).max() < 1
    assert 10 * np.log10(mean_power(gains[0] * clean) / mean_power(gains[1] * noise)) == pytest.approx(
        -6, abs=1e-3
    )


@pytest.mark.parametrize("rate", [8000, 16000])
def test_pink_noise_falls_as_one_over_f_from_20_hz(rate):
    hertz, power = welch(pink(60 * rate, rate, utterance_rng("u")), rate, nperseg=rate, detrend=False)
    band = (hertz > 25) & (hertz < 0.45 * rate)
    assert np.polyfit(np.log(hertz[band]), np.log(power[band]), 1)[0] == pytest.approx(-1, abs=0.02)
    assert power[hertz < 15].max() < 1e-3 * power[hertz == 25]


def test_noise_depends_on_the_id_and_the_seed_alone():
    first, again, other, reseeded = (utterance_rng(*key).random() for key in (["a"], ["a"], ["b"], ["a", 1]))
    assert first == again
    assert len({first, other, reseeded}) == 3


def test_short_recording_is_looped():
    excerpt = Recording("n.wav", np.arange(1.0, 8), 8000)(20, 8000, utterance_rng("u"))
    assert len(excerpt) == 20
    assert np.array_equal(excerpt[7:], excerpt[:-7])


@given(st.text(min_size=1, max_size=3, alphabet="abcdef"))
def test_excerpt_of_a_partly_silent_recording_has_sound(utterance):
    samples = np.concatenate([np.zeros(1000), np.ones(5)])
    assert Recording("n.wav", samples, 8000)(10, 8000, utterance_rng(utterance)).any()


def test_silent_recording_is_named():
    with pytest.raises(InputError, match=r"n\.wav: the noise is silent"):
        Recording("n.wav", np.zeros(100), 8000)(10, 8000, utterance_rng("u"))
