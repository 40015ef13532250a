"""A recipe's seeds, sweeps, beams and fixed weights, and which of its decodes are reported."""

import csv
import json

import numpy as np
import pytest

from linwave import __version__
from linwave.data.datadir import read_data_dir
from linwave.data.speech import SpeechSet
from linwave.experiment.commands import list_commands
from linwave.experiment.seeds import join_stages
from linwave.experiment.selection import select_decodes
from linwave.jobs.scheduler import TaskBatch
from linwave.model.storage import load_model
from linwave.scoring.decodes import CommandLine, read_decodes, read_info
from linwave.systems.sweeps import SweepPoint
from linwave.util.errors import InputError

FIXED = "scale=4,penalty=2"


def selected(recipe, systems=("one",), seeds=(), only=False):
    exp = recipe.work / "exp"
    without = select_decodes(exp, systems, seeds, only=only).without
    decodes = (decode.directory for decode in read_decodes(exp) if decode.directory not in without)
    return {str(path.relative_to(exp)) for path in decodes if path.name.startswith("decode_test")}


def test_a_seed_varies_the_training_and_the_noise_and_a_new_one_redoes_no_other(recipe):
    work = recipe.work
    recipe.edit("conf/one.toml", "components = 1", "components = 2")
    recipe.run(snrs="quiet,0", seeds="1", weights=FIXED)
    before = recipe.stamps()
    assert "test_pink_0_seed2" in recipe.run(snrs="quiet,0", seeds="1,2", weights=FIXED)
    assert before.items() < recipe.stamps().items() and len(list(work.glob("feats/**/train"))) == 1
    assert recipe.run(snrs="quiet,0", seeds="2,1", weights=FIXED) == set()

    models = [load_model(work / f"exp/seed{seed}/one/model") for seed in (1, 2)]
    assert not np.allclose(*(model.acoustic.stream(0).hmm.emission.means for model in models))
    clean = read_data_dir(work / "data/test").utterances[0]
    noises = []
    for seed in (1, 2):
        info = read_info(work / f"exp/seed{seed}/one/decode_test_pink_0")
        assert (info.seed, info.set, info.noise) == (seed, "test", "pink")
        noisy = SpeechSet.read(work / f"data/test_pink_0_seed{seed}")
        told = noisy.condition.noise_for(clean.id, clean.load()).samples  # as `wave` is
        assert np.corrcoef(told, noisy.utterances[0].load().samples)[0, 1] > 0.5
        noises.append(told)
    assert abs(np.corrcoef(*noises)[0, 1]) < 0.3

    recipe.run(7, 7)  # which has every seed, as there is no default run
    with (work / "results.tsv").open() as file:
        assert {row["seed"] for row in csv.DictReader(file, delimiter="\t")} == {"1", "2"}
    recipe.run(5, systems="two", seeds="0,1", weights=FIXED)
    assert selected(recipe) == {"two/decode_test"}
    assert selected(recipe, ["two"], (0, 1)) == {"two/decode_test", "seed1/two/decode_test"}
    assert {name.split("/")[1] for name in selected(recipe, seeds=(1, 2))} == {"one"}
    with pytest.raises(InputError, match="seed2/two/decode_dev: is missing"):
        selected(recipe, ["one", "two"], (1, 2))
    with pytest.raises(InputError, match="seed3: has no decode"):
        selected(recipe, seeds=(1, 3))


def test_under_cmd_the_seeds_share_each_array_and_none_finishes_before_the_last():
    finished = []

    def stage(seed):
        yield TaskBatch([f"streams {seed}"], 1)
        yield TaskBatch([f"model {seed}"])
        finished.append(seed)  # which a job, since it stops at its own batch, must never reach

    batches = join_stages([stage(1), stage(2)], side_by_side=True)
    assert [next(batches), next(batches)] == [(["streams 1", "streams 2"], 2), (["model 1", "model 2"], 0)]
    assert not finished and list(batches) == [] and finished == [1, 2]


def test_a_sweep_s_systems_are_recorded_and_follow_their_file(recipe, monkeypatch):
    sweep = f"{recipe.work}/conf/one.toml:options.num_ceps=9;two:variance_floor=.5"
    monkeypatch.setenv("LINWAVE_COMMAND", "run.sh --first")
    recipe.run(sweep=sweep, weights=FIXED)
    info = read_info(recipe.work / "exp/two-variance_floor-.5/decode_test")
    assert info.sweep == SweepPoint("two", "variance_floor", ".5")
    assert info.description == "two, with variance_floor = .5"
    assert info.settings["streams"][0]["variance_floor"] == 0.5
    stream = load_model(recipe.work / "exp/one-num_ceps-9/model").acoustic.stream(0)
    assert stream.hmm.emission.means.shape[-1] == 3 * 9

    assert len(selected(recipe)) == 3 and selected(recipe, only=True) == {"one/decode_test"}
    with pytest.raises(InputError, match="exp/two: has no decode"):
        selected(recipe, ["one", "two"], only=True)
    recipe.define("one", 2)
    assert selected(recipe, []) == {"two-variance_floor-.5/decode_test"}
    monkeypatch.setenv("LINWAVE_COMMAND", "report.sh")
    commands = CommandLine("run.sh --first", __version__), CommandLine("report.sh", __version__)
    assert list_commands(recipe.work / "exp") == commands


def test_fixed_weights_and_beams_reach_the_search_and_nothing_is_tuned(recipe):
    recipe.run(weights=FIXED)
    decode, right = recipe.work / "exp/one/decode_test", recipe.hypotheses()
    assert not (recipe.work / "exp/shared/tuning").exists()
    assert json.loads((decode / "weights.json").read_text())["penalty"] == 2
    recipe.run(6, weights="penalty=-60,scale=0.5")
    assert len(recipe.hypotheses().split()) > len(right.split())
    recipe.run(6, weights=FIXED, beam=0.01, max_active=1)
    assert recipe.hypotheses() != right
    assert read_info(decode).decoder == {"beam": 0.01, "max_active": 1, "weights": FIXED}


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"seeds": "1,-2"}, '"-2" is not a seed'),
        ({"weights": "4,2"}, "as in scale=4,penalty=2"),
        ({"weights": "scale=4"}, "give a scale, a penalty"),
        ({"weights": "scale=nan,penalty=0"}, "scale is nan"),
        ({"weights": "scale=1,penality=0"}, 'did you mean "penalty"'),
        ({"beam": 0}, "above 0"),
    ],
)
def test_a_mistaken_option_is_refused(recipe, option, message):
    with pytest.raises(InputError, match=message):
        recipe.run(5, **option)
