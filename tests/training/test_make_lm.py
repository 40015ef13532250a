import os

import pytest

import linwave
from linwave.util import limits
from linwave.util.errors import InputError

PLAIN = "shut the door\nit's a. b. c.\nshut it\n"


@pytest.fixture
def model(tmp_path):
    def make(text, name="sentences", **options):
        (tmp_path / name).write_text(text)
        linwave.make_lm(tmp_path / name, tmp_path / "lm", **options)
        return (tmp_path / "lm").read_text()

    return make


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "z-1 shut the door\nz-2 it's a. b. c.\nm-1 shut it\nm-2\n"),
        ("a.txt", "1\tshut the door\n2\tit's a. b. c.\n3\tshut it\n"),
        ("a.csv", "z1,shut the door\nz2,it's a. b. c.\nz3,shut it\n"),
        ("a.tsv", "client_id\tpath\tsentence\nc\t1.mp3\tshut the door\nc\t2\tit's a. b. c.\nc\t3\tshut it\n"),
        ("a.txt", "<s> shut the door </s> (z-1)\n<s> it's a. b. c. </s> (z-2)\n<s> shut it </s> (m-1)\n"),
    ],
)
def test_ids_and_other_columns_are_no_words(model, name, text):
    assert model(text, name) == model(PLAIN)


def test_a_data_directory_needs_no_audio(model, tmp_path):
    expected = model(PLAIN)
    (tmp_path / "text").write_text("zoe shut the door\nmax it's a. b. c.\nida shut it\n")
    linwave.make_lm(tmp_path, tmp_path / "lm")
    assert (tmp_path / "lm").read_text() == expected


def test_ids_on_only_some_lines_are_refused(model):
    with pytest.raises(InputError, match='line 3: most lines seem to start with an id, but "shut"'):
        model("z-1 shut the door\nz-2 yes\nshut it\n")


def test_prose_is_refused_unless_it_is_normalised_or_taken_as_written(model):
    prose = "Shut it\n“Well, it\u2019s shut.” [bang]\n"
    with pytest.raises(InputError, match=r"line 2: has punctuation.*--normalise.*--as-written"):
        model(prose)
    assert model(prose, normalise=True) == model("shut it\nwell it's shut\n")
    assert "shut.”" in model(prose, as_written=True)


def test_the_model_never_replaces_its_text(tmp_path):
    (tmp_path / "text").write_text("\\data\\\n")
    os.link(tmp_path / "text", tmp_path / "lm")
    with pytest.raises(InputError, match="is an input"):
        linwave.make_lm(tmp_path / "text", tmp_path / "lm")


def test_text_past_the_limit_is_refused(model, monkeypatch):
    monkeypatch.setattr(limits, "NGRAMS", 20)
    with pytest.raises(InputError, match="sentences: is past the limit of 20 n-grams"):
        model(PLAIN)
