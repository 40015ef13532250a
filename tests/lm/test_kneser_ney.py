import gzip
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import linwave
from linwave.io.arpa import read_arpa
from linwave.lm.kneser_ney import estimate_kneser_ney
from linwave.util.errors import InputError
from tests import toy


def test_a_bigram_worked_by_hand():
    """The discounts are 0.5, 1 and 1.5. Each of a, b and </s> follows two different words."""
    model = estimate_kneser_ney(["ab", "ab", "ba"], 2)
    unigram = (2 - 1) / 6 + (3 / 6) / 4
    assert 10 ** model.logprob("a") == pytest.approx(unigram, rel=1e-5)
    assert 10 ** model.logprob("<unk>") == pytest.approx((3 / 6) / 4, rel=1e-5)
    assert 10 ** model.logprob("b", ["a"]) == pytest.approx((2 - 1) / 3 + 1.5 / 3 * unigram, rel=1e-5)
    assert 10 ** model.logprob("a", ["a"]) == pytest.approx(1.5 / 3 * unigram, rel=1e-5)


def test_discounts_follow_from_the_counts_of_counts():
    """With </s>, 7 words occur once, 3 twice, 2 three times and 1 four times: so Y is 7/13."""
    model = estimate_kneser_ney(["abcdef" + "gghhii" + "jjjkkk" + "llll"], 1)
    one, two, more = 1 - 2 * 3 / 13, 2 - 3 * 7 / 13 * 2 / 3, 3 - 4 * 7 / 13 / 2
    uniform = (7 * one + 3 * two + 3 * more) / 23 / 14
    found = [10 ** model.logprob(word) for word in "agl"]
    assert found == pytest.approx(np.array([1 - one, 2 - two, 4 - more]) / 23 + uniform, rel=1e-5)


@given(st.lists(st.text("abcde", min_size=1, max_size=9), min_size=1, max_size=40), st.integers(1, 5))
def test_every_history_sums_to_one(sentences, order):
    model = estimate_kneser_ney(sentences, order)
    words = [ngram[0] for ngram in model.ngrams if len(ngram) == 1 and ngram != ("<s>",)]
    for history in [*list(model.ngrams)[::7], ("<s>",), ("e", "e", "e")]:
        assert sum(10 ** model.logprob(word, history) for word in words) == pytest.approx(1, abs=1e-4)


def test_the_same_sentences_in_any_form_give_the_same_model(toy_corpus, tmp_path):
    lines = [line.split(maxsplit=1)[1] for line in (toy_corpus / "train/text").read_text().splitlines()]
    (tmp_path / "first").write_text("\r\n\r\n".join(lines[:9]), "utf-16")
    (tmp_path / "rest.gz").write_bytes(
        gzip.compress(" ".join(f"<s> {line} </s>" for line in lines[9:]).encode())
    )
    assert (
        toy.linwave("make-lm", tmp_path / "first", tmp_path / "rest.gz", tmp_path / "lm.gz").returncode == 0
    )
    for source in (toy_corpus / "train", toy_corpus / "train/text"):
        assert linwave.make_lm(source, tmp_path / "lm") == len(read_arpa(tmp_path / "lm").ngrams)
        assert (tmp_path / "lm").read_bytes() == gzip.decompress((tmp_path / "lm.gz").read_bytes())


def test_kaldi_and_transcribe_read_it(toy_corpus, toy_model, program, tmp_path):
    linwave.make_lm(toy_corpus / "train", tmp_path / "lm", order=4)
    kaldi = subprocess.run(
        [program("arpa2fst"), "lm", "G.fst"], cwd=tmp_path, capture_output=True, check=True
    )
    assert b"WARNING" not in kaldi.stderr
    found = [each.words for each in linwave.transcribe(toy_model, toy_corpus / "test", lm=tmp_path / "lm")]
    assert found == [tuple(line.split()[1:]) for line in (toy_corpus / "test/text").read_text().splitlines()]


def test_a_forgotten_output_does_not_replace_a_text(toy_corpus, tmp_path):
    text = shutil.copy(toy_corpus / "lexicon.txt", tmp_path / "b.txt")
    toy.assert_refused(toy.linwave("make-lm", toy_corpus / "train", text), "b.txt", "would be lost")
    assert text.read_text() == (toy_corpus / "lexicon.txt").read_text()


def test_an_empty_text_and_an_impossible_order_are_refused(toy_corpus, tmp_path):
    (tmp_path / "empty").write_text("\n")
    with pytest.raises(InputError, match="empty: has no words"):
        linwave.make_lm([toy_corpus / "train", tmp_path / "empty"], tmp_path / "lm")
    with pytest.raises(InputError, match="order is 0"):
        linwave.make_lm(toy_corpus / "train", tmp_path / "lm", order=0)
    assert not (tmp_path / "lm").exists()
