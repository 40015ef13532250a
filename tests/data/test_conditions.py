"""Babble, and noise files as users have them, from the option to the noisy set on disk."""

import numpy as np
import pytest
import soundfile

from linwave.augment.mixing import mean_power
from linwave.augment.sources import TALKERS
from linwave.data.conditions import parse_conditions
from linwave.data.datadir import write_data_dir
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.data.utterance import Utterance
from linwave.io.audio.files import Audio, write_wav
from linwave.io.kaldi.genders import read_genders, write_genders
from linwave.util.errors import InputError

RATE = 8000


def tone(hertz, seconds=1.0, rate=RATE):
    return 0.05 * np.sin(2 * np.pi * hertz * np.arange(int(seconds * rate)) / rate)


def write_speakers(directory, pitches, each=1):
    """A speaker is a tone, and is named by its pitch. Some are louder than others."""
    utterances = []
    for pitch in pitches:
        for number in range(each):
            path = directory / f"{pitch}-{number}.wav"
            write_wav(path, Audio(tone(pitch) * (1 + pitch % 3), RATE))
            utterances.append(Utterance(path.stem, str(pitch), str(path), ("A",)))
    write_data_dir(directory, utterances)
    return SpeechSet.read(directory)


def added_noises(clean, noise, jobs=1):
    """Mix at 6 dB, check that, and return what was added to each utterance."""
    (condition,) = parse_conditions(str(noise), "6")
    noisy = SpeechSet.read(write_noisy_set(clean, condition, clean.data.path.parent, jobs))
    noises = []
    for before, after in zip(clean.utterances, noisy.utterances, strict=True):
        speech = before.load()
        noises.append(after.load().samples - speech.samples)
        assert 10 * np.log10(mean_power(speech.samples) / mean_power(noises[-1])) == pytest.approx(
            6, abs=0.01
        )
        # A system that is told the noise must be told this one.
        assert np.corrcoef(noises[-1], noisy.condition.noise_for(after.id, speech).samples)[0, 1] > 0.9999
    return noises


def pitches_in(samples):
    power = np.abs(np.fft.rfft(samples, RATE)) ** 2
    return set(np.flatnonzero(power > 0.5 * power.max()))


def test_babble_is_equally_loud_training_speakers_who_are_not_in_the_set(tmp_path):
    talkers = range(100, 1300, 100)
    write_speakers(tmp_path / "train", [*talkers, 2000])
    test = write_speakers(tmp_path / "test", [2000, 2100], each=4)
    heard = list(map(pitches_in, added_noises(test, "babble")))
    assert all(len(pitches) == TALKERS for pitches in heard)
    assert set.union(*heard) == set(talkers)
    assert (tmp_path / "test_babble_6/wav.scp").exists()


def test_babble_follows_a_change_of_talkers_but_not_of_jobs(tmp_path):
    write_speakers(tmp_path / "train", [100])
    test = write_speakers(tmp_path / "test", [2000], each=3)
    first = added_noises(test, "babble")
    write_speakers(tmp_path / "train", [300], each=2)
    assert pitches_in(added_noises(test, "babble")[0]) == {300}
    write_speakers(tmp_path / "other", [100])
    assert np.array_equal(added_noises(test, f"babble:{tmp_path / 'other'}", jobs=3), first)


def test_corpus_of_one_speaker_gets_babble_and_a_warning(tmp_path, caplog):
    write_speakers(tmp_path / "train", [500], each=3)
    added_noises(write_speakers(tmp_path / "test", [500]), "babble")
    assert "in their own voices" in caplog.text


def test_training_set_hears_babble_of_its_own_speakers(tmp_path):
    train = write_speakers(tmp_path / "any name", range(100, 900, 100))
    noisy = train.in_condition(*parse_conditions("babble", "-30"))
    assert pitches_in(noisy.load(train.utterances[0]).samples) == set(range(100, 900, 100))


def test_babble_with_no_talkers_says_how_to_give_them(tmp_path):
    with pytest.raises(InputError, match=r"train: no such directory.*babble:DATA_DIR"):
        added_noises(write_speakers(tmp_path / "test", [500]), "babble")
    with pytest.raises(InputError, match="absent: no such directory"):
        parse_conditions("babble:absent", "0")


def test_noisy_set_follows_the_genders_of_the_clean_one(tmp_path):
    test = write_speakers(tmp_path / "test", [500])
    for genders in ({"500": "f"}, {"500": "m"}, {}):
        write_genders(tmp_path / "test", genders)
        added_noises(test, "white")
        assert read_genders(tmp_path / "test_white_6") == genders


@pytest.mark.parametrize("samples", [np.zeros(RATE), np.full(RATE, 0.01), np.zeros(100), np.eye(1, RATE)[0]])
def test_silent_noise_file_is_refused_before_any_work(tmp_path, samples):
    soundfile.write(tmp_path / "hush.wav", samples, RATE)
    with pytest.raises(InputError, match=r"hush\.wav: the noise is silent"):
        parse_conditions(str(tmp_path / "hush.wav"), "0")


@pytest.mark.parametrize("rate", [RATE, 44100])
@pytest.mark.parametrize("offset", [0, 0.001])
def test_partly_silent_noise_file_sounds_all_through_every_utterance(tmp_path, rate, offset):
    silence = np.full(3 * rate, offset)
    soundfile.write(tmp_path / "n.wav", np.concatenate([silence, tone(700, 1.5, rate), silence]), rate)
    for noise in added_noises(write_speakers(tmp_path / "test", [500], each=6), tmp_path / "n.wav"):
        assert noise.reshape(10, -1).std(axis=1) == pytest.approx(noise.std(), rel=0.05)


def test_noise_file_shorter_than_the_speech_is_looped(tmp_path):
    soundfile.write(tmp_path / "n.wav", np.random.default_rng(0).uniform(-0.5, 0.5, 900), RATE)
    (noise,) = added_noises(write_speakers(tmp_path / "test", [500]), tmp_path / "n.wav")
    np.testing.assert_allclose(noise[900:], noise[:-900], atol=1e-4)


@pytest.mark.parametrize("rate", [4000, 11025, 48000])
def test_noise_file_at_another_rate_keeps_its_pitch(tmp_path, rate, caplog):
    too_high = tone(5000, 3, rate) if rate > RATE else 0  # it must not fold down to 3 kHz
    soundfile.write(tmp_path / "n.flac", np.stack([tone(700, 3, rate) + too_high] * 2, axis=1), rate)
    (noise,) = added_noises(write_speakers(tmp_path / "test", [500]), tmp_path / "n.flac")
    assert pitches_in(noise) == {700}
    assert ("clean above 2000 Hz" in caplog.text) == (rate < RATE)
