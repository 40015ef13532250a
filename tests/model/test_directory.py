"""Writing a model again loses nothing of the user's."""

import os
import shutil
import stat
from dataclasses import replace

import pytest

import linwave
from linwave.data.datadir import read_data_dir, write_data_dir
from linwave.model.storage import model_files, save_model
from tests.model.small_models import RELEASED, write_small_model


def test_training_again_keeps_the_users_files_and_the_mode(toy_corpus, tmp_path):
    first, *others = read_data_dir(toy_corpus / "dev").utterances
    write_data_dir(tmp_path / "data", [replace(first, words=("FOO", *first.words[1:])), *others])
    (tmp_path / "small.toml").write_text("[[streams]]\ncomponents = 1\niterations = 1\n")
    model, lexicon = tmp_path / "model", toy_corpus / "lexicon.txt"

    def train(*lexicons):
        return linwave.train(tmp_path / "data", model, lexicon=lexicons, system=str(tmp_path / "small.toml"))

    train(lexicon)
    assert (model / "guessed.txt").read_text().startswith("FOO ")
    own = {"guessed.txt": "FOO u u a\n", "lang/notes.txt": "mine\n", "decode/hyp.txt": "a ONE\n"}
    for name, text in own.items():
        (model / name).parent.mkdir(exist_ok=True)
        (model / name).write_text(text)
    model.chmod(0o700)
    assert train(lexicon, model / "guessed.txt").lang.pronunciations("FOO") == (("u", "u", "a"),)
    assert {name: (model / name).read_text() for name in own} == own
    assert stat.S_IMODE(model.stat().st_mode) == 0o700
    assert not {model / name for name in own} & set(model_files(model))
    with pytest.raises(linwave.InputError, match=r"lexicon\.txt: is an input"):
        train(model / "lang/lexicon.txt")


def test_an_earlier_releases_model_is_replaced_whole_but_for_its_guesses(tmp_path):
    old = shutil.copytree(RELEASED, tmp_path / "old", copy_function=shutil.copyfile)
    (old / "model.json").touch()
    (old / "guessed.txt").write_text("FOO a\n")
    save_model(replace(linwave.load_model(write_small_model("monophones", tmp_path / "new")), directory=old))
    assert not (old / "stream2.npz").exists() and (old / "guessed.txt").read_text() == "FOO a\n"


@pytest.mark.parametrize("release", ["earlier", "this"])
def test_an_edited_lexicon_is_not_replaced_but_its_model_can_be_tuned(tmp_path, release):
    directory = tmp_path / "model"
    if release == "this":
        write_small_model("monophones", directory)
    else:
        os.utime(shutil.copytree(RELEASED, directory) / "model.json", (0, 0))
    lexicon = directory / "lang/lexicon.txt"
    lexicon.write_text(lexicon.read_text() + "SIX a a\n")
    model = linwave.load_model(directory)
    with pytest.raises(linwave.InputError, match=r"lexicon\.txt: .* would be lost"):
        save_model(model)
    assert "SIX" in lexicon.read_text()
