"""A second call from Python reads only its audio, unless a file has changed."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import linwave
from tests import toy

SPEECH = toy.speak(["ONE", "TWO"], np.random.default_rng(0))[0]
ARPA = "\\data\\\nngram 1=4\n\n\\1-grams:\n-1\t<s>\n-1\t</s>\n-1\t{}\n-1\t{}\n\n\\end\\\n"
FILES = {
    "lm": ARPA,
    "rescore_lm": ARPA,
    "words": "{}\n{}\n",
    "phrases": "{} {}\n",
    "grammar": "#JSGF V1.0;\ngrammar toy;\npublic <all> = {} {};\n",
}


def words(model, **options):
    (transcript,) = linwave.transcribe(model, SPEECH, rate=toy.RATE, **options)
    return transcript.words


def calls_of(function):
    """Return the names of the functions that a call reaches before any job starts."""
    names = set()
    sys.setprofile(lambda frame, event, _: names.add(frame.f_code.co_name))
    try:
        function()
    finally:
        sys.setprofile(None)
    return names


@pytest.mark.parametrize("option", FILES)
def test_a_grammar_is_built_once_and_again_when_its_file_changes(option, toy_model, tmp_path):
    given = {option: tmp_path / "file"}
    given[option].write_text(FILES[option].format("ONE", "TWO"))
    assert "read_text" in calls_of(lambda: words(toy_model, **given))
    assert not {"load_model", "read_text", "compile_graph"} & calls_of(lambda: words(toy_model, **given))
    assert words(toy_model, **given) == ("ONE", "TWO")
    given[option].write_text(FILES[option].format("SIX", "TEN"))
    with pytest.raises(linwave.InputError, match=r"has no word of|is not in"):
        words(toy_model, **given)


def test_align_follows_a_lexicon_that_changes(toy_model, tmp_path):
    def align():
        lexicon = tmp_path / "lexicon"
        (aligned,) = linwave.align(toy_model, SPEECH, "ONE deux", rate=toy.RATE, lexicon=lexicon, exact=True)
        return "".join(phone.label for phone in aligned.phones if phone.label != "sil")

    (tmp_path / "lexicon").write_text("deux i o a\n")
    assert align() == "aeioa"
    assert not {"load_model", "read_text"} & calls_of(align)
    (tmp_path / "lexicon").write_text("deux i o u\n")
    assert align() == "aeiou"


def test_a_model_that_changes_is_loaded_again(toy_model, tmp_path):
    model = shutil.copytree(toy_model, tmp_path / "model")
    assert words(model) == ("ONE", "TWO")
    lexicon = model / "lang/lexicon.txt"
    lexicon.write_text(lexicon.read_text().replace("TWO", "DUO"))
    assert words(model) == ("ONE", "DUO")


def test_threads_with_their_own_phrases_get_their_own_words(toy_model, tmp_path):
    phrases = ["ONE TWO", "FIVE FOUR", "THREE", "TWO ONE", "FOUR", "ONE ONE"]
    for phrase in phrases:
        (tmp_path / phrase).write_text(phrase)
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda phrase: words(toy_model, phrases=tmp_path / phrase, reject=0), 2 * phrases)
        assert list(map(" ".join, found)) == 2 * phrases
