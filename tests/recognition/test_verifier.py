import json
import re
import shutil

import numpy as np
import pytest

import linwave
from linwave.augment.sources import read_noise
from linwave.io.audio.files import Audio, read_audio, write_wav
from linwave.recognition.monophone_loop import MonophoneLoop
from linwave.recognition.verifier import find_best_stretch
from linwave.util.errors import InputError
from tests import toy
from tests.recognition.sounds import noises
from tests.toy import RATE, speak


@pytest.fixture
def heard(toy_model, tmp_path):
    """Transcribe sounds, or texts that are spoken first. An option's text is put in a file."""

    def transcribe(sounds, reject=1.0, **texts):
        for name, text in texts.items():
            (tmp_path / name).write_text(text)
        rng, files = np.random.default_rng(1), {name: tmp_path / name for name in texts}
        sounds = [speak(each.split(), rng)[0] if isinstance(each, str) else each for each in sounds]
        found = linwave.transcribe(
            toy_model, sounds, rate=RATE, reject=reject, confidence=True, jobs=1, **files
        )
        return [" ".join(transcript.words) for transcript in found]

    return transcribe


def test_noise_gives_no_words_and_the_user_is_told_where(heard, caplog):
    assert all(heard(noises(), reject=0, phrases="ONE\nFIVE"))
    assert heard(["FIVE"]) == ["FIVE"] and not caplog.text
    assert heard([*noises(), "FIVE"], phrases="ONE\nFIVE") == ["", "", "FIVE"]
    assert [message[:3] for message in caplog.messages] == ['"0"', '"1"', "--r"]
    assert "2 stretches, in 2 of 3 utterances" in caplog.messages[-1]
    caplog.clear()
    assert heard([noises()[1], "FIVE"]) == ["", "FIVE"]
    assert re.fullmatch(
        r'"0": rejected the words at [\d.]+ to [\d.]+ s.*--reject 0 keeps them', *caplog.messages
    )


def test_a_model_with_no_pause_keeps_its_words_and_says_nothing(heard, monkeypatch, caplog):
    """A model of phones has silence as one of its words."""

    def without_pause(model):
        loop = MonophoneLoop(model)
        loop.is_pause[:] = False
        return loop

    monkeypatch.setattr("linwave.recognition.verifier.MonophoneLoop", without_pause)
    assert all(heard([noises()[1]])) and not caplog.text


def test_json_has_the_rejected_guess_only_when_asked(toy_model, tmp_path):
    write_wav(tmp_path / "a.wav", Audio(speak(["TWO", "ONE"], np.random.default_rng(1))[0], RATE))
    (tmp_path / "phrases").write_text("ONE TWO")

    def run(*options):
        return toy.linwave("transcribe", toy_model, "a.wav", "--phrases=phrases", *options, cwd=tmp_path)

    assert "guesses" not in json.loads(run("--format=json").stdout)
    strict, lenient = (json.loads(run("--format=json", "--guesses", f"--reject={x}").stdout) for x in (1, 0))
    (guess,) = strict["guesses"]
    assert (strict["text"], guess["text"], guess["rejected"]) == ("", "ONE TWO", True)
    assert guess["probability"] < 0.5 and 0 <= guess["start"] < guess["end"] <= strict["duration"]
    assert (lenient["text"], lenient["guesses"]) == ("ONE TWO", [guess | {"rejected": False}])
    toy.assert_refused(run("--guesses"), "--guesses", "json")


def test_the_stored_weights_decide(toy_model, tmp_path):
    model = shutil.copytree(toy_model, tmp_path / "model")
    tuning, sound = json.loads((model / "tuning.json").read_text()), noises()[1]
    (model / "tuning.json").write_text(
        json.dumps(tuning | {"verifier": {"speech": [9, 0, 0, 0], "words": [0] * 5}})
    )
    assert next(linwave.transcribe(model, [sound], rate=RATE)).words
    del tuning["verifier"]
    (model / "tuning.json").write_text(json.dumps(tuning))
    assert not next(linwave.transcribe(model, [sound], rate=RATE)).words


def test_a_few_words_in_a_long_street_noise_are_found_and_little_else(outside_data, tmp_path):
    """The lattice is searched again, so the n-best list lacks the rejected words too."""
    samples = read_noise(str(outside_data / "noise/street.flac")).samples[: 28 * 16000]
    word = read_audio(next((outside_data / "an4").rglob("an251-fash-b.*"))).samples
    samples = 0.3 * word.std() / samples.std() * samples
    samples[14 * 16000 :][: len(word)] += word
    (tmp_path / "words").write_text("yes\nno\ngo\nstop\nm\nr\nnine\nfifth\njune")
    lenient, found = (
        next(
            linwave.transcribe("english", [samples], rate=16000, words=tmp_path / "words", reject=x, nbest=1)
        )
        for x in (0, 1)
    )
    assert found.segments and all(12 < each.start < 17 for each in found.segments)
    assert len(found.words) < len(lenient.words) and found.nbest[0].words == found.words


def test_speech_gets_a_whole_phrase_as_it_is_written_or_nothing(heard):
    said = ["ONE TWO", "THREE FOUR", "FIVE", "ONE", "ONE TWO FOUR", "ONE FOUR", "TWO ONE"]
    phrases = "one, two!\n3 — Four\n\nFIVE\n"
    assert heard(said, phrases=phrases) == ["one, two!", "3 Four", "FIVE", "", "", "", ""]
    assert set(heard(said, reject=0, phrases=phrases)) == {"one, two!", "3 Four", "FIVE"}


def test_a_lexicons_entry_for_a_phrase_is_used(heard):
    assert heard(["ONE FOUR"], phrases="all right\nTWO", lexicon="ALL RIGHT\ta e sil o u") == ["all right"]


def test_a_grammar_is_followed_across_the_windows_of_a_long_recording(heard):
    grammar = "#JSGF V1.0; grammar g; public <s> = ONE (TWO | THREE)+ [FIVE] FOUR;"
    long = "ONE " + "TWO THREE " * 36
    said = ["ONE THREE FOUR", "FOUR THREE ONE", long + "FOUR", long + "ONE TWO FOUR"]
    assert heard(said[:3], grammar=grammar) == [said[0], "", said[2]]
    # One stray word among so many clear ones leaves a sentence likely, though not very.
    assert heard(said, grammar=grammar, reject=2) == [said[0], "", said[2], ""]


def test_a_command_is_found_in_a_long_quiet_recording(heard):
    rng = np.random.default_rng(2)
    sound, command = rng.normal(0, 0.001, 50 * RATE), speak(["TWO", "FOUR"], rng)[0]
    sound[round(19.6 * RATE) :][: len(command)] = command
    assert heard([sound], phrases="ONE\nTWO FOUR\nTWO") == ["TWO FOUR"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phrases": "ONE\nTWO SIX"}, 'phrases, line 2: "SIX" is not in'),
        ({"phrases": "\n"}, "has no phrases"),
        ({"phrases": "#JSGF V1.0;"}, "--grammar"),
        ({"phrases": "ONE", "words": "ONE"}, "no other grammar"),
        ({"reject": float("nan")}, "--reject is nan"),
    ],
)
def test_refusals(heard, options, message):
    with pytest.raises(InputError, match=message):
        heard(["ONE"], **options)


def test_the_best_stretch_is_the_best_of_all():
    for gains in np.random.default_rng(0).normal(-0.2, 1, (20, 12)):
        total, start, end = find_best_stretch(gains)
        assert total == pytest.approx(max(gains[a:b].sum() for a in range(13) for b in range(13)))
        assert total == pytest.approx(gains[start:end].sum())
