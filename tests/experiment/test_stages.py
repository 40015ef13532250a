"""What a rerun makes again, what it refuses, and what it leaves alone."""

import json
import shlex
import shutil
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from linwave.data.utterance import Utterance
from linwave.experiment.outdated import outdated_decodes
from linwave.feats.archives import cache_matrices
from linwave.io.audio.files import Audio, write_wav
from linwave.jobs import code
from linwave.jobs.stamps import STAMP
from linwave.jobs.tasks import Task
from linwave.model.storage import load_model
from linwave.util.errors import InputError
from tests.experiment.toy_recipe import ToyRecipe, step
from tests.toy import RATE, speak


def left_out(recipe, *systems):
    return sorted(
        f"{path.parent.name}/{path.name}" for path in outdated_decodes(recipe.work / "exp", systems)
    )


def write_noise(path, seed):
    write_wav(path, Audio(np.random.default_rng(seed).normal(0, 0.1, RATE).astype(np.float32), RATE))
    return path


def speak_again(recipe):
    """Put seven words into the first file of the test set."""
    samples, _ = speak(["FOUR"] * 7, np.random.default_rng(5))
    write_wav(min((recipe.work / "audio").iterdir()), Audio(samples, RATE))


def test_a_change_redoes_what_follows_from_it_and_no_more(recipe, caplog):
    recipe.run(systems="one,two", snrs="quiet,0")
    assert recipe.run(snrs="quiet,0") == set()
    assert left_out(recipe) == []

    recipe.edit("data/test/text", "ONE", "TWO")
    made = recipe.run(snrs="quiet,0")
    assert {"decode_test", "test_pink_0", "decode_test_pink_0"} <= made
    assert not {name for name in made if name.startswith(("mfcc", "train", "dev", "lang"))}
    assert "ONE" not in (recipe.work / "exp/one/decode_test/ref.txt").read_text()
    assert left_out(recipe, "one") == ["two/decode_test", "two/decode_test_pink_0"]
    assert f"is older than {recipe.work}/data/test" in caplog.text
    with pytest.raises(InputError, match=r"two/decode_test: is older than"):
        left_out(recipe, "one", "two")

    (notes := recipe.work / "exp/one/decode_test_pink_0/notes.txt").write_text("mine")
    recipe.define("one", 2)
    assert any(name.startswith("mfcc-f1-c1-hmm") for name in recipe.run())
    left = {path.parent.name for path in recipe.work.glob("exp/one/*/hyp.*")}
    assert left == {"decode_dev", "decode_test"}  # the older model's decodes in noise are gone
    assert notes.read_text() == "mine"


def test_decoding_leaves_the_trained_model_alone_and_gives_the_user_a_tuned_one(recipe, tmp_path):
    def contents(folder):
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    trained, model = tmp_path / "exp/shared/models", tmp_path / "exp/one/model"
    recipe.run(1, 5, snrs="quiet,0")
    before, untuned = contents(trained), load_model(model).curve
    (model / "notes.txt").write_text("mine")
    recipe.run(6, snrs="quiet,0")
    assert before and contents(trained) == before
    tuned = load_model(shutil.copytree(model, tmp_path / "elsewhere")).curve
    assert len(tuned.snrs) == 2 != len(untuned.snrs) and (model / "notes.txt").exists()
    assert recipe.run(5, 5) == set() and load_model(model).curve == tuned

    recipe.edit("exp/one/model/lang/lexicon.txt", "ONE a e", "ONE a e\nONE a a e")
    edited = contents(model)
    assert "decode_test" in recipe.run(6)
    changed = {path.name for path, _ in contents(model).items() - edited.items()}
    assert changed == {"tuning.json", ".linwave-outputs"} and len(load_model(model).curve.snrs) == 1
    assert contents(trained) == before


def test_audio_behind_a_command_is_followed_into_its_noisy_copies(recipe):
    listing = recipe.work / "data/test/wav.scp"
    entries = [line.split(maxsplit=1) for line in listing.read_text().splitlines()]
    listing.write_text("".join(f"{id} cat {shlex.quote(path)} |\n" for id, path in entries))
    recipe.run(snrs="quiet,20")
    speak_again(recipe)
    with pytest.raises(InputError, match=r"is older than .*data/test"):
        recipe.run(7, 7)
    assert not (recipe.work / "results.tsv").exists()
    recipe.run(6, snrs="quiet,20")
    assert "FOUR " * 6 in recipe.hypotheses() and "FOUR " * 6 in recipe.hypotheses(name="test_pink_20")


def test_a_model_that_is_older_than_its_inputs_is_neither_decoded_nor_reported(recipe, tmp_path):
    words = "".join(f"-0.8 {word}\n" for word in ["<s>", "</s>", "ONE", "TWO", "THREE", "FOUR", "FIVE"])
    (lm := tmp_path / "lm.arpa").write_text(f"\\data\\\nngram 1=7\n\n\\1-grams:\n{words}\n\\end\\\n")
    recipe.run(grammar=lm)
    edits = [
        ("conf/one.toml", "iterations = 1", "iterations = 2", "system"),
        ("data/lexicon.txt", "ONE a e", "ONE a", "lexicon.txt"),
        ("lm.arpa", "-0.8 ONE", "-9 ONE", "lm.arpa"),
        ("lang/lexicon.txt", "ONE a e", "ONE e a", "lang"),
        ("data/train/text", "ONE", "TWO", "data/train"),
        ("data/train/utt2spk", " s00", " s01", "data/train"),
    ]
    for name, old, new, named in edits:
        original = (tmp_path / name).read_bytes()
        recipe.edit(name, old, new)
        for stage in (6, 7):
            with pytest.raises(InputError, match=f"exp/one/.*{named}.*--stage 1"):
                recipe.run(stage, stage)
        (tmp_path / name).write_bytes(original)
    assert recipe.run(5) == set()

    recipe.edit("lm.arpa", "-0.8 ONE", "-9 ONE")
    with pytest.raises(InputError, match=r"lang: is older than .*lm\.arpa"):
        recipe.run(5)
    with pytest.raises(InputError, match="is older than"):
        step("export-decodes", tmp_path / "exp/one/decode_test")


def test_a_copy_of_a_work_directory_follows_its_own_files(recipe, tmp_path_factory):
    recipe.run()
    copy = ToyRecipe(shutil.copytree(recipe.work, tmp_path_factory.mktemp("copy") / "work"))
    shutil.rmtree(copy.work / "feats")
    copy.edit("exp/one/decode_test/hyp.txt", "ONE", "TWO")
    assert left_out(copy) == []
    copy.define("one", 2)
    assert left_out(recipe) == []
    with pytest.raises(InputError, match="its system's file"):
        left_out(copy)


def test_an_edit_to_feats_scp_is_followed_and_never_lost(recipe):
    recipe.run()
    listing = recipe.work / "feats/mfcc/test/feats.scp"
    ids, places = zip(*(line.split(maxsplit=1) for line in listing.read_text().splitlines()), strict=True)
    (listing.with_name("mine")).write_text(edited := "".join(f"{id} {places[0]}\n" for id in ids))
    listing.with_name("mine").replace(listing)
    with pytest.raises(InputError, match="feats/mfcc/test"):
        left_out(recipe)
    recipe.run(6)
    assert len({line.partition(" ")[2] for line in recipe.hypotheses().splitlines()}) == 1
    speak_again(recipe)
    with pytest.raises(InputError, match=r"feats\.scp: .* move it away"):
        recipe.run(6)
    assert listing.read_text() == edited
    listing.unlink()
    recipe.run(6)
    assert "FOUR " * 6 in recipe.hypotheses()


def test_systems_may_be_trained_on_different_sets(recipe):
    for name in ("one", "two"):  # they start from an alignment, which has one place in exp/shared
        recipe.edit(f"conf/{name}.toml", 'start = "split"', "")
    recipe.run()
    work = recipe.work
    step("subset", work / "data/train", work / "data/part", 50)
    options = "--systems", "two", "--conf", work / "conf", "--noises", "pink", "--snrs", "quiet"
    step("train", *options, work / "data/part", work / "lang", work / "exp", work / "feats")
    assert left_out(recipe) == []


def test_two_noises_of_one_name_never_share_a_table(recipe, tmp_path):
    first, second = (write_noise(tmp_path / f"{seed}/noise.wav", seed) for seed in (1, 2))
    recipe.run(snrs="quiet,6,0", noises=first)
    recipe.run(5, systems="two", snrs="quiet,0", noises=second)
    assert left_out(recipe, "two") == [f"one/decode_{s}_noise_{n}" for s in ("dev", "test") for n in (0, 6)]
    recipe.run(7, 7, systems="two")
    rows = [line.split("\t")[:4] for line in (tmp_path / "results.tsv").read_text().splitlines()]
    assert {(row[0], row[3]) for row in rows[1:]} == {("one", "quiet"), ("two", "quiet"), ("two", "0")}
    write_noise(second, 3)
    assert "two/decode_test_noise_0" in left_out(recipe)


def test_a_model_for_one_noise_is_not_tested_in_its_namesake(recipe, tmp_path):
    first, second = (write_noise(tmp_path / f"{seed}/noise.wav", seed) for seed in (1, 2))
    recipe.define("one", more='training_noise = "matched"')
    recipe.run(1, 5, snrs="0", noises=first)
    with pytest.raises(InputError, match='model_noise_0: was trained in another noise "noise"'):
        recipe.run(6, snrs="0", noises=second)


def test_two_test_sets_of_one_name_never_share_a_table(recipe, tmp_path):
    recipe.run(systems="one,two")
    other = shutil.copytree(tmp_path / "data/test", tmp_path / "other/test")
    shutil.copytree(tmp_path / "audio", tmp_path / "other/audio")
    recipe.edit("other/test/wav.scp", "/audio/", "/other/audio/")
    options = "--systems", "two", "--conf", tmp_path / "conf", "--noises", "pink", "--snrs", "quiet"
    step("decode", *options, tmp_path / "data/dev", other, tmp_path / "exp", tmp_path / "feats")
    assert left_out(recipe) == ["one/decode_test"]


@pytest.mark.parametrize(("name", "source"), [("test", "dev"), ("test", "train"), ("dev", "train")])
def test_sets_that_share_audio_are_refused(recipe, name, source):
    recipe.run(1, 5)
    shutil.copytree(recipe.work / "data" / source, recipe.work / "data" / name, dirs_exist_ok=True)
    with pytest.raises(InputError, match=f"data/{name}: .* shares audio with .*data/{source}"):
        recipe.run(6)


def test_an_edit_to_the_reading_of_audio_reaches_stored_results(recipe, tmp_path, monkeypatch):
    recipe.run()
    source = code._source.__wrapped__

    def edited(module):
        return (
            replace(source(module), opaque="edited") if module == "linwave.io.audio.files" else source(module)
        )

    monkeypatch.setattr(code, "_source", cache(edited))
    for name in ("_key", "_definition"):
        monkeypatch.setattr(code, name, cache(getattr(code, name).__wrapped__))
    for stage in (6, 7):
        with pytest.raises(InputError, match="is older than the code"):
            recipe.run(stage, stage)
    assert {"train", "dev", "test"} <= recipe.run()


def test_features_that_another_run_replaces_are_not_taken_for_ours(tmp_path):
    utterance = Utterance("a", "a", "a.wav")
    ours = cache_matrices(tmp_path / "feats", "ours", lambda: [("a", np.zeros((2, 2), np.float32))])
    assert not ours(utterance).any()
    cache_matrices(tmp_path / "feats", "theirs", lambda: [("a", np.ones((2, 2), np.float32))])
    with pytest.raises(InputError, match="replaced while in use"):
        ours(utterance)


def test_a_newer_format_is_refused(tmp_path):
    Task(tmp_path, "key", print).run()
    stamp = json.loads((tmp_path / STAMP).read_text())
    (tmp_path / STAMP).write_text(json.dumps({**stamp, "format": stamp["format"] + 1}))
    with pytest.raises(InputError, match="upgrade linwave"):
        Task(tmp_path, "key", pytest.fail).run()


def test_force_redoes_the_first_gmms_in_stage_4_and_only_the_rest_in_stage_5(recipe, monkeypatch):
    recipe.edit("conf/one.toml", 'start = "split"', "")
    recipe.run(1, 5)
    for stage, kinds in (4, {"aligner", "alignment", "gmm"}), (5, {"hmm"}):
        monkeypatch.setenv("LINWAVE_FORCE", f"run {stage}")
        made = recipe.run(stage, stage) - {"init"}
        assert {name.split("-")[-2] if "-" in name else name for name in made} == kinds
