"""A folder of clips as a noise."""

import tracemalloc

import numpy as np
import pytest
import soundfile

from linwave.data.conditions import parse_conditions
from linwave.experiment.inputs import noise_keys
from linwave.io.audio.files import Audio
from linwave.util.errors import InputError

RATE = 8000
SPEECH = Audio(np.ones(RATE, np.float32), RATE)


def write_tone(path, hertz, seconds, rate=RATE):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, 0.5 * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate), rate)


def pitches(condition):
    noises = [condition.noise_for(f"u{number}", SPEECH).samples for number in range(20)]
    return [int(np.abs(np.fft.rfft(noise)).argmax()) for noise in noises]


def test_each_utterance_gets_a_clip_with_sound_and_a_change_is_seen(tmp_path):
    folder = tmp_path / "musan.v1"
    write_tone(folder / "free/short.wav", 500, 0.2)
    write_tone(folder / "sound/deep/long.flac", 1000, 20, 16000)
    write_tone(folder / "silent.wav", 0, 1)
    for name in ("README", "free/ANNOTATIONS", "free/LICENSE"):
        (folder / name).write_text("short is a tone\n")
    louder, softer = parse_conditions(f"{folder}/", "12,0")
    assert louder.noise == "musan.v1" and set(pitches(louder)) == {500, 1000}
    assert pitches(louder) == pitches(softer) != pitches(louder.seeded(1))

    before = louder.identity, noise_keys(louder)
    (folder / "README").write_text("new")
    assert (louder.identity, noise_keys(louder)) == before
    write_tone(folder / "free/short.wav", 700, 0.3)
    (changed,) = parse_conditions(str(folder), "12")
    assert changed.identity != before[0] and noise_keys(changed) != before[1]
    assert set(pitches(changed)) == {700, 1000}


def test_a_long_clip_is_never_read_whole(tmp_path):
    write_tone(tmp_path / "long.wav", 500, 600)
    tracemalloc.start()
    found = pitches(*parse_conditions(str(tmp_path), "0"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert set(found) == {500} and peak < (tmp_path / "long.wav").stat().st_size / 2


def test_a_folder_that_gives_no_noise_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no recording"):
        parse_conditions(str(tmp_path), "0")
    write_tone(tmp_path / "silent.wav", 0, 1)
    with pytest.raises(InputError, match="its clips are silent"):
        pitches(*parse_conditions(str(tmp_path), "0"))
    (tmp_path / "broken.wav").write_text("not audio")
    with pytest.raises(InputError, match=r"broken\.wav"):
        parse_conditions(str(tmp_path), "0")
