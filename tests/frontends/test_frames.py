from dataclasses import fields, replace

import numpy as np
import pytest

import linwave
from linwave.frontends.dct import Dct
from linwave.frontends.frames import Frames, analyse, pack, unpack
from linwave.frontends.mfcc import Mfcc
from linwave.io.audio.files import Audio
from tests.toy import speak

RATE = 16000
SILENT_FRAMES = 50


@pytest.fixture(scope="module")
def denoiser():
    return linwave.load_model("english").acoustic.front_end("denoised", {"with_bands": True})


@pytest.fixture(scope="module")
def narrow_speech():
    """Speech that has nothing above 4 kHz, after some digital silence."""
    samples = speak(["TWO", "FOUR", "ONE"], np.random.default_rng(0))[0]
    return np.pad(Audio(samples, 8000).resampled(RATE).samples, (SILENT_FRAMES * RATE // 100, 0))


def test_stored_frames_come_back_as_they_were(denoiser, narrow_speech):
    for frontend in (denoiser, Mfcc(), Dct()):
        frames = analyse(frontend, narrow_speech, RATE)
        assert frames.silent.sum() == SILENT_FRAMES
        restored = replace(unpack(frontend, pack(frames)), voice=frames.voice)  # which the audio gives again
        for field in fields(Frames):
            assert np.array_equal(getattr(restored, field.name), getattr(frames, field.name)), field.name


def test_the_voice_is_the_same_with_and_without_separation(denoiser, narrow_speech):
    sound = narrow_speech[SILENT_FRAMES * RATE // 100 :]
    assert np.array_equal(analyse(denoiser, sound, RATE).voice, denoiser.find_voice(sound, RATE))


def test_stored_features_keep_their_layout(denoiser, narrow_speech):
    frames = analyse(denoiser, narrow_speech, RATE)
    silence, sound = np.split(pack(frames), [SILENT_FRAMES])
    assert not silence.any()
    assert np.array_equal(sound[:, :13], frames.features)
    assert np.array_equal(sound[:, 13:45], frames.bands)
    assert np.array_equal(sound[:, 45:], frames.noise)
    assert frames.missing_bands[-1]
    assert not frames.missing_bands[:20].any()


def test_features_that_happen_to_be_zero_are_not_silence(narrow_speech):
    class Zeros(Mfcc):
        def __call__(self, samples, rate):
            return 0 * super().__call__(samples, rate)

    assert analyse(Zeros(), narrow_speech, RATE).silent.sum() == SILENT_FRAMES
