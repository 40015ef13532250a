"""Stages 0 and 1 lose nothing: neither a user's files, nor their own when they refuse."""

import shutil

import numpy as np
import pytest

from linwave.data.datadir import read_data_dir
from linwave.experiment.inputs import Checker
from linwave.experiment.preparation import prepare_corpus
from linwave.experiment.stages import write_lang
from linwave.util.errors import InputError
from tests.files import contents


@pytest.fixture
def corpus(tmp_path):
    """AN4's layout, with headerless audio, of which stage 0 makes copies."""
    (root := tmp_path / "an4").mkdir()
    (root / "an4.dic").write_text("GO G OW\nNO N OW\n")
    for half, names in {"train": ["a-fab-b", "a-mcd-b"], "test": ["a-fef-b"]}.items():
        (root / f"an4_{half}.fileids").write_text("".join(f"{name}\n" for name in names))
        (root / f"an4_{half}.transcription").write_text("".join(f"GO ({name})\n" for name in names))
        for name in names:
            (root / f"{name}.raw").write_bytes(np.arange(800, dtype="<i2").tobytes())
    return root


@pytest.mark.parametrize("after_a_refusal", [False, True])
def test_data_that_was_made_by_hand_is_refused(corpus, toy_corpus, tmp_path, after_a_refusal):
    data = tmp_path / "data"
    if after_a_refusal:
        with pytest.raises(InputError, match="incomplete"):
            prepare_corpus("an4", toy_corpus, data)
    shutil.copytree(toy_corpus, data, ignore=shutil.ignore_patterns("wav"), dirs_exist_ok=True)
    (data / "local").mkdir()
    shutil.copy(toy_corpus / "lexicon.txt", data / "local")
    before = contents(data)
    with pytest.raises(InputError, match=r"data: holds files that stage 0 did not make.*--stage 1"):
        prepare_corpus("an4", corpus, data)
    assert contents(data) == before


def test_a_refusal_leaves_the_prepared_data(corpus, tmp_path):
    prepare_corpus("an4", corpus, data := tmp_path / "data")
    assert len(read_data_dir(data / "test").utterances[0].load().samples) == 800
    before = contents(data)
    for name, options, cause in [
        ("an4", {"parts": "a"}, "--parts"),
        ("timit", {"test_set": "b"}, "--test-set"),
    ]:
        with pytest.raises(InputError, match=cause):
            prepare_corpus(name, corpus, data, **options)
    (corpus / "an4_test.transcription").write_text("")
    (corpus / "an4_test.fileids").write_text("")
    with pytest.raises(InputError, match=f"^{data}/test: "):
        prepare_corpus("an4", corpus, data)
    assert contents(data) == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["an4", "data"]


def test_a_correction_stays_while_the_corpus_gives_the_same_and_is_never_replaced(corpus, tmp_path):
    prepare_corpus("an4", corpus, data := tmp_path / "data")
    (text := data / "train/text").write_text("corrected")
    (data / "test/text").chmod(0o600)
    for name in ("README", "LICENSE"):
        (corpus / name).touch()
        prepare_corpus("an4", corpus, data)
    before = contents(data)
    (corpus / "an4_test.transcription").write_text("NO (a-fef-b)\n")
    with pytest.raises(InputError, match=r"train/text: .* move it away"):
        prepare_corpus("an4", corpus, data)
    assert contents(data) == before and text.read_text() == "corrected"
    text.unlink()
    prepare_corpus("an4", corpus, data)
    assert "GO" in text.read_text() and "NO" in (data / "test/text").read_text()
    assert (data / "test/text").stat().st_mode & 0o777 == 0o600


def test_a_later_stage_refuses_data_that_is_older_than_the_corpus(corpus, tmp_path):
    def write():
        write_lang(data / "local/lexicon.txt", data / "train", tmp_path / "lang", "loop", "word", True, None)

    prepare_corpus("an4", corpus, data := tmp_path / "data")
    write()
    (corpus / "an4_test.transcription").write_text("NO NO (a-fef-b)\n")
    assert Checker().changed_input(tmp_path / "lang/lang.json") == str(corpus)
    with pytest.raises(InputError, match=f"data: is older than {corpus}: .*--stage 0"):
        write()
    prepare_corpus("an4", corpus, data)
    write()


def test_a_language_replaces_neither_its_input_nor_a_users_file(toy_corpus, tmp_path):
    def write(lexicon, grammar):
        write_lang(lexicon, toy_corpus / "train", tmp_path, grammar, "word", True, None)

    write(toy_corpus / "lexicon.txt", "loop")
    (tmp_path / "lm.arpa").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"lexicon\.txt: is an input"):
        write(tmp_path / "lexicon.txt", "loop")
    with pytest.raises(InputError, match=r"lm\.arpa: .* move it away"):
        write(toy_corpus / "lexicon.txt", "bigram")
    assert contents(tmp_path) == before
