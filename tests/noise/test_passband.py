import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from linwave.io.audio.files import Audio
from linwave.noise.passband import WHOLE, passband


def as_16_bits(samples):
    return np.round(samples * 32768) / 32768


def test_unfiltered_speech_keeps_its_whole_band(sentences):
    assert len(sentences) == 8
    assert {passband(samples, 16000) for samples in sentences} == {WHOLE}


@pytest.mark.parametrize("rate", [8000, 11025])
def test_a_lower_rate_is_found_after_upsampling(sentences, rate):
    for samples in sentences:
        lowest, highest = passband(Audio(samples, 16000).resampled(rate).resampled(16000).samples, 16000)
        assert lowest == 0 and 0.42 * rate < highest < 0.5 * rate


def test_a_telephone_line_loses_the_bass_too(sentences):
    line = butter(8, [300, 3400], "bandpass", fs=8000, output="sos")
    for samples in sentences:
        heard = Audio(sosfilt(line, Audio(samples, 16000).resampled(8000).samples), 8000).resampled(16000)
        lowest, highest = passband(as_16_bits(heard.samples), 16000)
        assert lowest > 200 and 3000 < highest < 3700


@pytest.mark.parametrize("length", [0, 100, 16000])
def test_silence_has_no_edge(length):
    assert passband(np.zeros(length, np.float32), 16000) == WHOLE
