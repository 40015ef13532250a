"""Rooms and distortions, from the option to the set on disk."""

import json

import numpy as np
import pytest
import soundfile

from linwave.augment.mixing import mean_power
from linwave.data.conditions import parse_conditions
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.io.audio.files import Audio
from linwave.util.errors import InputError

RATE = 16000
SPEECH = Audio(np.random.default_rng(0).normal(0, 0.05, RATE).astype(np.float32), RATE)


@pytest.fixture
def office(tmp_path):
    """Sound arrives after 0.1 s, and one echo 50 ms later."""
    response = np.zeros(RATE)
    response[[1600, 2400]] = 0.5, 0.25
    soundfile.write(tmp_path / "office.wav", response, RATE)
    return str(tmp_path / "office.wav")


def test_every_noise_comes_again_in_each_environment(office):
    conditions = parse_conditions("pink", "quiet,12", f"{office},sim:.60", "clip10")
    assert [c.suffix for c in conditions] == [
        *("", "_pink_12", "_office", "_office+pink_12"),
        *("_sim0.6", "_sim0.6+pink_12", "_clip10", "_clip10+pink_12"),
    ]
    assert len({repr(c.identity) for c in conditions}) == 8
    assert conditions[1].identity == ("pink", 12.0)  # as in work directories that exist


def test_a_room_keeps_the_times_and_the_power_and_the_snr_refers_to_its_speech(office):
    alone, noisy = (c.applied("u", SPEECH).samples for c in parse_conditions("pink", "quiet,6", office)[2:])
    expected = SPEECH.samples + 0.5 * np.pad(SPEECH.samples, (800, 0))[:RATE]
    assert alone == pytest.approx(
        expected * np.sqrt(mean_power(SPEECH.samples) / mean_power(expected)), abs=1e-6
    )
    assert 10 * np.log10(mean_power(alone) / mean_power(noisy - alone)) == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize(
    ("name", "kept", "lost"), [("telephone", (500, 3200), (100, 3700)), ("8khz", (100, 3500), (4100,))]
)
def test_a_distortion_keeps_only_its_band(name, kept, lost):
    heard, window = parse_conditions("", "quiet", "", name)[1].applied("u", SPEECH), np.hanning(RATE)
    gains = np.abs(np.fft.rfft(heard.samples * window) / np.fft.rfft(SPEECH.samples * window))
    assert gains[list(kept)] == pytest.approx(1, abs=0.1)
    assert gains[list(lost)].max() < 0.03


def test_a_set_in_a_room_says_so_when_it_is_read(toy_corpus, tmp_path, office):
    for condition in parse_conditions("pink", "quiet,6", office)[1:]:
        directory = write_noisy_set(SpeechSet.read(toy_corpus / "dev"), condition, tmp_path, 1)
        assert SpeechSet.read(directory).condition == condition
        stored = json.loads((directory / "condition.json").read_text(), parse_constant=pytest.fail)
        assert ("room" in stored) == bool(condition.room)


@pytest.mark.parametrize(
    ("rooms", "distortions", "message"),
    [
        ("absent.wav", "", "absent.wav: no such room"),
        ("sim:600", "", "give an RT60"),
        ("sim:nan", "", "give an RT60"),
        ("silent.wav", "", "is silent"),
        ("pink.wav", "", '"pink" is taken'),
        ("a+b.wav", "", "has a +"),
        ("", "radio", "not a distortion"),
    ],
)
def test_mistakes_are_refused(tmp_path, monkeypatch, rooms, distortions, message):
    monkeypatch.chdir(tmp_path)
    for name, value in {"silent": 0, "pink": 0.5, "a+b": 0.5}.items():
        soundfile.write(f"{name}.wav", np.full(100, value, float), RATE)
    with pytest.raises(InputError, match=message):
        parse_conditions("pink", "quiet", rooms, distortions)
