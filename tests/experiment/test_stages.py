"""What a rerun makes again, and what it leaves alone."""

import json
import shutil

import numpy as np
import pytest

from linwave.cache.directories import STAMP, cached
from linwave.data.conditions import parse_conditions
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.experiment.inputs import warn_of_other_inputs
from linwave.experiment.preparation import prepare_corpus
from linwave.experiment.stages import Experiment, write_lang
from linwave.feats.archives import cached_matrices
from linwave.feats.store import FeatureStore
from linwave.frontends.mfcc import Mfcc
from linwave.systems.config import StreamConfig
from linwave.systems.files import load_systems
from linwave.util.errors import InputError


def run(work, systems="one", snrs="quiet,0"):
    """Run stages 1 to 6, and return the folders in which anything was made."""
    before = stamps(work)
    data, exp = work / "data", work / "exp"
    write_lang(data / "lexicon.txt", data / "train", work / "lang", "loop", "word", True, None)
    store = FeatureStore(work / "feats", 1)
    experiment = Experiment(load_systems(systems, [work]), parse_conditions("pink", snrs), store)
    for step in (
        lambda: experiment.add_noise([data / "dev", data / "test"], data),
        lambda: experiment.train(data / "train", work / "lang", exp),
        lambda: experiment.decode(data / "dev", [data / "test"], exp),
    ):
        for task in step():
            task.run()
    return {path.parent.name for path, _ in stamps(work).items() - before.items()}


def stamps(work):
    return {path: path.stat().st_mtime_ns for path in work.rglob(STAMP)}


def define(work, name, iterations):
    settings = f'components = 1\nstart = "split"\niterations = {iterations}'
    (work / f"{name}.toml").write_text(f'extends = "mfcc"\n[change]\n{settings}\n')


def test_a_change_redoes_what_follows_from_it_and_no_more(toy_corpus, tmp_path, caplog):
    shutil.copytree(toy_corpus, tmp_path / "data", ignore=shutil.ignore_patterns("wav"))
    define(tmp_path, "one", 1)
    define(tmp_path, "two", 1)
    run(tmp_path, "one,two")
    assert run(tmp_path) == set()

    text = tmp_path / "data/test/text"
    text.write_text(text.read_text().replace("ONE", "TWO"))
    made = run(tmp_path)
    assert {"decode_test", "test_pink_0", "decode_test_pink_0"} <= made
    assert not {name for name in made if name.startswith(("mfcc", "train", "dev", "lang"))}
    assert "ONE" not in (tmp_path / "exp/one/decode_test/ref.txt").read_text()
    warn_of_other_inputs(tmp_path / "exp", ["one"])
    assert f"{tmp_path}/exp/two: its results are from another test" in caplog.text

    (notes := tmp_path / "exp/one/decode_test_pink_0/notes.txt").write_text("mine")
    define(tmp_path, "one", 2)
    assert any(name.startswith("mfcc-f1-c1-hmm") for name in run(tmp_path, snrs="quiet"))
    left = {path.parent.name for path in tmp_path.glob("exp/one/*/hyp.txt")}
    assert left == {"decode_dev", "decode_test"}  # the older model's decodes in noise are gone
    assert notes.read_text() == "mine"


def test_corrections_to_the_data_last_until_the_corpus_changes(outside_data, tmp_path):
    corpus, data = tmp_path / "timit", tmp_path / "data"
    shutil.copytree(outside_data / "timit_sample", corpus, copy_function=shutil.copyfile)
    prepare_corpus("timit", corpus, data)
    original = (data / "train/text").read_text()
    (data / "train/text").write_text("corrected")
    prepare_corpus("timit", corpus, data)
    assert (data / "train/text").read_text() == "corrected"
    next(corpus.rglob("*.phn")).touch()
    prepare_corpus("timit", corpus, data)
    assert (data / "train/text").read_text() == original
    assert (data / "train/.backup/text").read_text() == "corrected"

    (tmp_path / "mine/train").mkdir(parents=True)
    with pytest.raises(InputError, match="did not make"):
        prepare_corpus("timit", corpus, tmp_path / "mine")


def test_features_that_another_run_replaces_are_not_taken_for_ours(tmp_path):
    utterance = Utterance("a", "a", "a.wav")
    ours = cached_matrices(tmp_path / "feats", "ours", lambda: [("a", np.zeros((2, 2), np.float32))])
    assert not ours(utterance).any()
    cached_matrices(tmp_path / "feats", "theirs", lambda: [("a", np.ones((2, 2), np.float32))])
    with pytest.raises(InputError, match="replaced while in use"):
        ours(utterance)


def as_released(directory):
    """Leave in a stamp only what the first release wrote there."""
    stamp = json.loads((directory / STAMP).read_text())
    (directory / STAMP).write_text(json.dumps({k: stamp[k] for k in ("format", "linwave", "key", "files")}))


def test_the_first_releases_features_are_kept_only_if_the_front_end_still_gives_them(
    toy_corpus, tmp_path, monkeypatch
):
    config, speech = StreamConfig("mfcc"), SpeechSet.read(toy_corpus / "dev")
    arguments, store = (config, config.front_end(), speech.rate, speech), FeatureStore(tmp_path, 1)
    assert store.revisions(*arguments)
    as_released(tmp_path / "mfcc/dev")
    assert store.revisions(*arguments) == []  # so what was trained on them keeps its key
    assert "code" in json.loads((tmp_path / "mfcc/dev" / STAMP).read_text())

    as_released(tmp_path / "mfcc/dev")
    moved = FeatureStore(shutil.copytree(tmp_path / "mfcc", tmp_path / "moved/mfcc").parent, 1)
    assert moved.revisions(*arguments) == []  # they were made again, and came out the same

    call = Mfcc.__call__
    monkeypatch.setattr(Mfcc, "__call__", lambda *given: 2 * call(*given))
    assert store.revisions(*arguments)


def test_a_newer_format_is_refused(tmp_path):
    cached(tmp_path, "key", print)
    stamp = json.loads((tmp_path / STAMP).read_text())
    (tmp_path / STAMP).write_text(json.dumps({**stamp, "format": stamp["format"] + 1}))
    with pytest.raises(InputError, match="upgrade linwave"):
        cached(tmp_path, "key", pytest.fail)
