"""A recipe for a system that reads each set's own feats.scp, alone and beside one that takes audio."""

import csv
import shutil

import numpy as np
import pytest

from linwave.io.kaldi.tables import read_table
from linwave.util.errors import InputError
from tests.experiment.toy_recipe import ToyRecipe, step
from tests.feature_dirs import compute_mfccs, write_features


def add_features(directory):
    """Give a set the very features that the system `one` computes."""
    write_features(directory, compute_mfccs(directory, snip_edges=False, use_energy=False))
    matrices = read_table(f"scp:{directory}/feats.scp")
    (directory / "utt2dur").write_text("".join(f"{id} {len(matrix) / 100}\n" for id, matrix in matrices))


@pytest.fixture
def recipe(toy_corpus, tmp_path):
    recipe = ToyRecipe.create(toy_corpus, tmp_path)
    recipe.define("own", more='frontend = "precomputed"')
    for name in ("train", "dev", "test"):
        add_features(tmp_path / "data" / name)
    return recipe


def remove_audio(recipe):
    for listing in recipe.work.glob("data/*/wav.scp"):
        listing.unlink()


def read_results(recipe):
    with (recipe.work / "results.tsv").open() as file:
        return {(row["system"], row["set"], row["snr"]) for row in csv.DictReader(file, delimiter="\t")}


def test_it_stands_beside_a_system_of_audio_and_gives_its_words(recipe):
    data, options = recipe.work / "data", {"systems": "one,own", "snrs": "quiet,-6"}
    recipe.run(stop_stage=2, **options)
    with pytest.raises(InputError, match=r"dev_pink_-6: has no feats\.scp"):
        recipe.run(stage=5, **options)
    for name in ("dev_pink_-6", "test_pink_-6"):
        add_features(data / name)
    for name in ("stamp.json", "condition.json"):  # so that one copy is the user's own
        (data / "test_pink_-6" / name).unlink()
    extra = shutil.copytree(data / "test", recipe.work / "kitchen")
    recipe.run(stage=2, stop_stage=7, extra_tests=extra, **options)
    for name in ("test", "test_pink_-6", "kitchen"):
        assert recipe.hypotheses("own", name) == recipe.hypotheses("one", name)
    assert read_results(recipe) >= {
        (system, "test", snr) for system in ("one", "own") for snr in ("quiet", "-6")
    }

    listing = (data / "dev_pink_-6/feats.scp").read_text()
    recipe.edit("data/dev/text", "ONE", "TWO")
    assert "dev_pink_-6" in recipe.run(stage=2, stop_stage=2, **options)
    assert (data / "dev_pink_-6/feats.scp").read_text() == listing


def test_it_needs_no_audio_and_a_rerun_sees_changed_features(recipe):
    remove_audio(recipe)
    work, sets = recipe.work, [recipe.work / "data" / name for name in ("train", "dev", "test")]
    recipe.run(stop_stage=7, systems="own")
    assert recipe.hypotheses("own") == (work / "data/test/text").read_text()
    assert not recipe.run(systems="own")
    options = "--systems", "own", "--conf", work / "conf", "--noises", "pink", "--snrs", "quiet"
    step("estimate", *options, work, work / "lang", *sets)

    backwards = {id: np.flipud(matrix) for id, matrix in read_table(f"scp:{sets[2]}/feats.scp")}
    write_features(sets[2], backwards)
    with pytest.raises(InputError, match=r"decode_test: is older than .*data/test"):
        recipe.run(stage=7, stop_stage=7, systems="own")
    assert recipe.run(systems="own") == {"test", "decode_test"}
    assert recipe.hypotheses("own") != (work / "data/test/text").read_text()


def test_clean_features_never_stand_for_noisy_ones(recipe):
    remove_audio(recipe)
    with pytest.raises(InputError, match=r"dev_pink_6: has no feats\.scp, and noise cannot be added"):
        recipe.run(stage=2, systems="own", snrs="6")
    clean, noisy = recipe.work / "data/dev", recipe.work / "data/dev_pink_6"
    write_features(noisy, {id: m.round(2) for id, m in read_table(f"scp:{clean}/feats.scp")}, like=clean)
    with pytest.raises(InputError, match="has the clean features of dev"):
        recipe.run(stage=2, systems="own", snrs="6")
