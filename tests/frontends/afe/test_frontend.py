import numpy as np
import pytest
import soxr

from linwave.frontends.afe.frontend import Afe
from linwave.frontends.mfcc import Mfcc
from linwave.util.errors import InputError


@pytest.mark.parametrize("rate", [8000, 16000])
def test_noise_takes_far_less_of_the_contrast_than_from_mfcc(vowels, add_noise, rate):
    def contrast_kept(front_end):
        clean = vowels(rate)
        return front_end(add_noise(clean, 6), rate)[:, 0].std() / front_end(clean, rate)[:, 0].std()

    assert contrast_kept(Afe()) > 1.5 * contrast_kept(Mfcc())


def test_the_lead_in_saves_a_tightly_cut_first_vowel(vowels):
    samples = vowels(8000)
    after_a_pause = Afe()(samples, 8000)[25:55, 0]
    assert np.abs(Afe()(samples[1600:], 8000)[5:35, 0] - after_a_pause).max() < 0.3
    assert np.abs(Afe(lead_in=0)(samples[1600:], 8000)[5:35, 0] - after_a_pause).max() > 2


def test_sound_above_4_khz_reaches_the_features():
    seconds = np.arange(16000) / 16000
    whistle = 0.1 * np.sin(2 * np.pi * 6000 * seconds) * np.exp(-(((seconds - 0.5) / 0.05) ** 2))
    energy = Afe()(whistle.astype(np.float32), 16000)[:, 0]
    assert energy[50] > energy[20] + 5


def test_a_higher_rate_gives_the_features_of_16_khz(vowels):
    samples = vowels(16000)
    resampled = Afe(dither=0)(soxr.resample(samples, 16000, 48000), 48000)
    assert np.abs(resampled - Afe(dither=0)(samples, 16000)).mean() < 0.05


def test_a_rate_under_8_khz_gets_a_message():
    with pytest.raises(InputError, match="8000 Hz or more"):
        Afe()(np.zeros(600, np.float32), 6000)
