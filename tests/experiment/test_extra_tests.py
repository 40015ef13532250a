"""The user's own test sets."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import linwave
from linwave.data.datadir import DataDir, read_data_dir
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.experiment.extra_tests import make_references
from linwave.experiment.outdated import outdated_decodes
from linwave.io.audio.files import Audio, write_wav
from linwave.lang.lang import Lang
from linwave.scoring.decodes import read_info
from linwave.util.errors import InputError
from tests.toy import RATE, speak

FIXED = "scale=4,penalty=2"


def record(folder, texts):
    """Write noisy recordings of FOUR TWO at another rate, with these transcripts."""
    rng = np.random.default_rng(7)
    for name, text in texts.items():
        samples, _ = speak(["FOUR", "TWO"], rng)
        noisy = samples + rng.normal(0, samples.std() / 10, len(samples)).astype(np.float32)
        write_wav(folder / f"{name}.wav", Audio(noisy, RATE).resampled(44100))
        if text is not None:
            (folder / f"{name}.txt").write_text(text)
    return folder


def references(text, phones, **settings):
    return references_in(Lang({p: ((p,),) for p in phones.split()}, unit="phone", **settings), text)


def references_in(lang, text):
    data = DataDir(Path("mine"), (Utterance("a", "a", "a.wav", tuple(text.split())),))
    test = make_references(SpeechSet(data, "mine"), lang)
    return " ".join(test.speech.utterances[0].words), test


def test_a_folder_is_decoded_as_transcribe_would_and_is_followed(recipe):
    folder = record(recipe.work / "my kitchen", {"ann/a": "Four, two. [cough]", "b": "four twos", "c": None})
    (recipe.work / "conf/two.toml").write_text('extends = "wave"\n[change]\ncomponents = 1\n')
    recipe.run(stop_stage=7, systems="two", snrs="quiet,0", extra_tests=folder)
    exp = recipe.work / "exp"
    assert (exp / "two/decode_my kitchen/ref.txt").read_text() == "ann-a FOUR TWO\nb FOUR twos\n"
    assert not list(recipe.work.glob("**/*kitchen_pink*"))
    info = read_info(exp / "two/decode_my kitchen")
    assert (info.set, info.extra, info.noise_model) == ("my kitchen", True, "blind")
    assert 'outside the lexicon, which count as errors: 1, such as "twos"' in info.note
    found = linwave.transcribe(exp / "two/model", folder, reject=0)
    expected = "".join(f"{each.id} {' '.join(each.words)}\n" for each in list(found)[:2])
    assert recipe.hypotheses("two", "my kitchen") == expected == "ann-a FOUR TWO\nb FOUR TWO\n"
    assert "two\tmy kitchen\t" in (recipe.work / "results.tsv").read_text()

    (folder / "b.txt").write_text("four two")
    assert outdated_decodes(exp, ["two"]) == [exp / "two/decode_my kitchen"]
    assert recipe.run(6, systems="two", snrs="quiet,0", extra_tests=folder) == {"decode_my kitchen"}


def test_sets_that_cannot_be_tests_are_refused(recipe):
    recipe.run(1, 5)
    copy = record(recipe.work / "copy", {"a": "one"})
    shutil.copy(read_data_dir(recipe.work / "data/train").utterances[0].source, copy / "a.wav")
    for folder, message in {
        copy: "shares audio with .*data/train",
        record(recipe.work / "mine/dev", {"a": "one"}): 'another set is "dev" already',
        record(recipe.work / "train", {"a": "one"}): 'another set is "train" already',
        record(recipe.work / "untold", {"a": None}): "no recording has a transcript",
    }.items():
        with pytest.raises(InputError, match=message):
            recipe.run(6, extra_tests=folder, weights=FIXED)


def test_for_a_model_of_subwords_prose_is_spelt_as_its_training_text_was():
    pieces = {"FOUR": (tuple("four"),), "O'": (("o",),)}
    assert references_in(Lang(pieces, graphemic=True), '"Four," [cough] - o\'clock.')[0] == "FOUR O'CLOCK"


def test_for_a_model_of_phones_words_become_phones_and_phones_stay():
    english = "sil ao f r t uw s ih k"
    text, test = references("Four, 2 six!", english, pauses=False)
    assert text == "f ao r t uw s ih k s" and test.unscored == ("sil",) and "CMUdict" in test.note
    assert references("two", english.upper())[0] == "T UW"
    text, test = references("sil T uw h#", english, pauses=False, folding={"h#": "sil"})
    assert (text, test.unscored, test.note) == ("sil t uw h#", (), "")
    with pytest.raises(InputError, match='"uw1" is none of the phones'):
        references("s ih t uw1", english)
    with pytest.raises(InputError, match="phones that are not CMUdict's"):
        references("four two", "a e f t")
