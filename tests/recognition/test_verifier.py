import numpy as np
import pytest

import linwave
from linwave.recognition.verifier import find_best_stretch
from linwave.util.errors import InputError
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


def test_a_clip_of_under_a_second_is_never_taken_for_noise(heard, monkeypatch):
    monkeypatch.setattr("linwave.recognition.verifier.Verifier._hears_speech", lambda *_: False)
    word = speak(["ONE"], np.random.default_rng(1))[0][: RATE * 9 // 10]
    assert heard([word, "ONE TWO THREE FOUR FIVE"]) == ["ONE", ""]


def test_noise_gives_no_words(heard, caplog):
    assert all(heard(noises(), reject=0, phrases="ONE\nFIVE"))
    assert heard([*noises(), "FIVE"], phrases="ONE\nFIVE") == ["", "", "FIVE"]
    assert not caplog.text
    assert heard([*noises(), "FIVE"]) == ["", "", "FIVE"]
    assert '"1" seems to be only noise' in caplog.text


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
    assert heard(said, grammar=grammar) == [said[0], "", said[2], ""]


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
