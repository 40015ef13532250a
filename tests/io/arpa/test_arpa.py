import math

import pytest

from linwave.io.arpa import read_arpa, write_arpa
from linwave.util.errors import InputError

ARPA = r"""A preamble, which mentions \data\
\data\
ngram 1=4
ngram 2 = 2
ngram 3=1

\1-grams:
-inf <s> -0.5
-1 </s>
-2 a -0.25
-3 7

\2-grams:
-0.1 <s> a -4
-0.2 a 7

\3-grams:
-0.3 <s> a a
\end\
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "lm").write_text(text)
        return read_arpa(tmp_path / "lm")

    return read


@pytest.mark.parametrize(
    ("word", "history", "expected"),
    [
        ("a", "<s> a", -0.3),
        ("a", "7 7 <s> a", -0.3),
        ("7", "<s> a", -4 - 0.2),
        ("</s>", "<s> a", -4 - 0.25 - 1),
        ("7", "unknown a", -0.2),
        ("a", "<s>", -0.1),
        ("a", "", -2),
        ("unknown", "a", -math.inf),
    ],
)
def test_back_off(read, word, history, expected):
    assert read(ARPA).logprob(word, history.split()) == pytest.approx(expected)


def test_round_trip(read, tmp_path):
    model = read(ARPA)
    write_arpa(tmp_path / "copy", model)
    assert read_arpa(tmp_path / "copy") == model


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n\\data\\", "", "is not an ARPA"),
        ("\\end\\", "", "is truncated"),
        ("ngram 1=4", "ngram 1=3", "line 11: the header declares 3 1-grams, and here is one more"),
        ("ngram 3=1\n", "", 'line 16: the header has no "ngram 3='),
        ("-1 </s>\n", "", "has no 1-gram for </s>"),
        ("-0.2 a 7", "-0.2 a", "line 15: expected"),
        ("-0.2 a 7", "0.2 a 7", "line 15: 0.2 is above 0"),
        ("-0.2 a 7", "-0,2 a 7", "line 15: .*with a point"),
        ("-0.2 a 7", "-0.2 <s> a", 'line 15: "<s> a" is listed twice'),
    ],
)
def test_faults_are_named(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(ARPA.replace(old, new))


def test_a_filtered_model_is_read_with_a_warning(read, caplog):
    assert len(read(ARPA.replace("-0.2 a 7\n", "")).ngrams) == 6
    assert "declares 2 2-grams, and there are 1" in caplog.text


def test_other_programs_files(outside_data, tmp_path, caplog):
    paths = sorted((outside_data / "formats/arpa").iterdir())
    assert len(paths) >= 10
    for path in paths:
        if path.stem == "kaldi_missing_bos":
            with pytest.raises(InputError, match="has no 1-gram for <s>"):
                read_arpa(path)
        else:
            write_arpa(tmp_path / "copy", read_arpa(path))
            assert read_arpa(tmp_path / "copy") == read_arpa(path)
    assert not caplog.text


def test_a_trained_trigram_sums_to_one_after_every_history(outside_data):
    model = read_arpa(outside_data / "formats/arpa/kaldi_trigram.arpa")
    vocabulary = [words[0] for words in model.ngrams if len(words) == 1 and words != ("<s>",)]
    for history in (words for words in model.ngrams if len(words) < 3):
        assert sum(10 ** model.logprob(word, history) for word in vocabulary) == pytest.approx(1, abs=1e-3)


def test_a_no_break_space_is_part_of_a_word(tmp_path):
    unigrams = "-99\t<s>\n-0.3\t</s>\n-0.3\t10\u00a0000\n"
    (tmp_path / "lm").write_text(f"\\data\\\nngram 1=3\n\\1-grams:\n{unigrams}\\end\\\n", encoding="utf-8")
    assert read_arpa(tmp_path / "lm").ngrams["10\u00a0000",] == (-0.3, 0.0)


@pytest.mark.parametrize("form", ["iARPA", "qARPA 2 256 256"])
def test_irstlms_own_forms_are_not_taken_for_arpa(read, form):
    with pytest.raises(InputError, match=f"{form[:5]}.*compile-lm"):
        read(f"{form}\n\n{ARPA}")


@pytest.mark.parametrize("other", ["ne\u0301e", "\ufeffn\u00e9e", "n\u00e9\u00ade"])
def test_words_that_differ_only_in_their_bytes_become_one(read, other):
    unigrams = f"-9 <s>\n-1 </s>\n-2 n\u00e9e -0.1\n-1 {other} -0.2\n-3 \u00a0\n"
    bigrams = f"-0.3 <s> n\u00e9e\n-0.4 <s> {other}\n-0.5 {other} </s>\n"
    model = read(f"\\data\\\nngram 1=5\nngram 2=3\n\\1-grams:\n{unigrams}\\2-grams:\n{bigrams}\\end\\\n")
    assert model.ngrams["n\u00e9e",] == (-1, -0.2)
    assert (model.logprob("n\u00e9e", ["<s>"]), model.logprob("</s>", ["n\u00e9e"])) == (-0.3, -0.5)
