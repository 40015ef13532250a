"""Training words that the lexicon lacks."""

import shutil

import pytest

import linwave
from linwave.data.datadir import read_data_dir
from linwave.training.make_lang import make_lang
from linwave.training.oov import check_covers
from linwave.util.errors import InputError
from tests import toy


def lexicon_of(path, *words, more=""):
    path.write_text("".join(f"{word} {toy.LEXICON[word]}\n" for word in words) + more)
    return path


def test_they_are_counted_and_trained_as_spoken_noise_which_is_never_output(toy_corpus, tmp_path):
    lexicon = lexicon_of(tmp_path / "lexicon", "ONE", "TWO", "THREE", "FIVE")
    options = "--lexicon", lexicon, "--system", "mfcc-tri", "--dev", toy_corpus / "dev", "--bigram"
    result = toy.linwave("train", toy_corpus / "train", tmp_path / "model", *options)
    count = (toy_corpus / "train/text").read_text().count("FOUR")
    assert result.returncode == 0 and f"{count} of its" in result.stderr and '"FOUR"' in result.stderr
    assert (tmp_path / "model/lang/oov.txt").read_text() == f"FOUR {count}\n"

    said = read_data_dir(toy_corpus / "test").utterances
    found = {each.id: each.words for each in linwave.transcribe(tmp_path / "model", toy_corpus / "test")}
    assert all(found[u.id] == u.words for u in said if "FOUR" not in u.words)
    assert {word for words in found.values() for word in words} == {"ONE", "TWO", "THREE", "FIVE"}

    # The model of spoken noise has learnt the missing word: it is aligned where that word is.
    utterance = next(u for u in said if "FOUR" in u.words[1:])
    text = " ".join(utterance.words)
    lexicon.write_text("FOUR o u\n")
    (known,) = linwave.align(tmp_path / "model", utterance.source, text, lexicon=lexicon)
    (unknown,) = linwave.align(tmp_path / "model", utterance.source, text.replace("FOUR", "<unk>"))
    assert [w.start for w in unknown.words] == pytest.approx([w.start for w in known.words], abs=0.08)


def test_a_lexicons_own_unk_is_used(toy_corpus, tmp_path):
    lexicon = lexicon_of(tmp_path / "lexicon", "ONE", "TWO", "THREE", "FIVE", more="<UNK> GARBAGE\n")
    lang = make_lang(lexicon, read_data_dir(toy_corpus / "train"))
    assert lang.for_training(["ONE", "FOUR"]) == ["ONE", "<UNK>"]
    assert "GARBAGE" in lang.phones and "spn" not in lang.phones and not lang.unseen


def test_the_wrong_lexicon_is_refused(toy_corpus, tmp_path):
    lexicon = lexicon_of(tmp_path / "lexicon", "ONE", "TWO")
    result = toy.linwave("train", toy_corpus / "train", tmp_path / "model", "--lexicon", lexicon)
    toy.assert_refused(result, f"{toy_corpus / 'train/text'}, line ", lexicon, "FOUR", "the right lexicon")
    assert not (tmp_path / "model").exists()


def test_a_language_that_was_made_for_another_set_says_so(toy_corpus, tmp_path):
    lang = make_lang(toy_corpus / "lexicon.txt", read_data_dir(toy_corpus / "train"))
    assert (lang.unk, lang.oov) == (None, {}) and "spn" not in lang.phones
    data = shutil.copytree(toy_corpus / "train", tmp_path / "data", ignore=shutil.ignore_patterns("wav"))
    lines = (data / "text").read_text().splitlines()
    lines[2] += " SIXX"
    (data / "text").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r'text, line 3: "SIXX" is not in .*make_lang'):
        check_covers(lang, read_data_dir(data))
