"""What a recipe says that it will cost, and the bound on its scores."""

import shutil
from types import SimpleNamespace

import pytest

from linwave.data.conditions import parse_conditions
from linwave.experiment import cost, estimate, score_budget
from linwave.experiment.stages import Experiment, write_lang
from linwave.feats.store import FeatureStore
from linwave.jobs.scheduler import Scheduler
from linwave.jobs.tasks import Task
from linwave.systems.files import load_systems
from linwave.util.errors import InputError


def test_the_estimate_is_near_what_is_written_and_a_budget_changes_no_result(
    toy_corpus, tmp_path, monkeypatch
):
    shutil.copytree(toy_corpus, data := tmp_path / "data", ignore=shutil.ignore_patterns("wav"))
    (tmp_path / "wave.toml").write_text('extends = "wave"\n[change]\ncomponents = 2\nframes = 3\n')
    write_lang(data / "lexicon.txt", data / "train", tmp_path / "lang", "loop", "word", True, None)
    systems, conditions = load_systems("mfcc,wave", [tmp_path]), parse_conditions("pink", "quiet,0,-12")
    experiment = Experiment(systems, conditions, FeatureStore(tmp_path / "feats", 1))
    sets, exp = [data / "dev", data / "test"], tmp_path / "exp"

    def run(stage):
        Scheduler().run(stage)
        return {path: path.read_text() for path in exp.glob("*/decode_*/hyp.ctm")}

    expected = experiment.estimate(tmp_path / "lang", data / "train", sets).bytes
    run(experiment.add_noise(sets, data))
    run(experiment.train(data / "train", tmp_path / "lang", exp))
    results = run(experiment.decode(sets[0], sets[1:], exp))
    assert cost.measure_disk_use(tmp_path) == pytest.approx(expected, rel=0.2)

    assert len(list(exp.glob("shared/scores/*/*/scores.ark"))) == 12
    for directory in (exp / "shared/scores", *exp.glob("*/decode_*")):
        shutil.rmtree(directory)
    monkeypatch.setattr(score_budget, "MAX_SCORE_BYTES", 200_000)
    assert run(experiment.decode(sets[0], sets[1:], exp)) == results
    assert 0 < sum(path.stat().st_size for path in exp.glob("shared/scores/*/*/scores.ark")) <= 200_000


def test_the_scores_that_are_needed_soonest_stay(tmp_path, monkeypatch):
    monkeypatch.setattr(score_budget, "MAX_SCORE_BYTES", 25)
    monkeypatch.setattr(score_budget, "discard", shutil.rmtree)
    budget = score_budget.ScoreBudget(tmp_path)
    for system, folder in (("first", "a"), ("second", "a"), ("third", "b")):
        for name in ("dev", "test"):
            budget.expect(system, name, [tmp_path / folder / name])

    def write(directory):
        directory.mkdir(parents=True)
        (directory / "scores.ark").write_bytes(bytes(10))

    for path in ("old/dev", "b/dev", "a/dev", "a/test"):
        task = budget.watch(Task(tmp_path / path, "", write), "first", path[2:], last=path.startswith("a"))
        task.make(task.output)
    assert sorted(str(path.relative_to(tmp_path)) for path in tmp_path.glob("*/*")) == ["a/dev", "a/test"]


def test_the_estimate_for_the_papers_comparison_at_timits_size_is_under_8_gb():
    systems = load_systems("mfcc,mfcc-vts,mfcc-afe,wave,awfa,awfa-afe,robust")
    conditions = parse_conditions("pink", "quiet,30,24,18,12,6,0,-6,-12,-18")
    speech = SimpleNamespace(has_audio=True, rate=16000, to_mix=(conditions[0],), utterances=())
    whole = estimate.Estimate(systems, conditions, speech, 48, 1_130_000, [123_000, 58_000])
    assert whole.total(keep_scores=False).bytes < 8e9 < whole.total(keep_scores=True).bytes


def test_a_disk_that_is_too_small_stops_the_run_unless_the_work_is_done(tmp_path, monkeypatch, caplog):
    caplog.set_level("INFO")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e6))
    with pytest.raises(
        InputError, match=r"has 1 MB free, and this run needs about 3 MB more.*--no-disk-check"
    ):
        cost.announce(cost.Cost(3e6, 7200), tmp_path, 1, check_disk=True)
    assert "about 3 MB of disk, and roughly 2.0 hours on 1 core" in caplog.text
    cost.announce(cost.Cost(3e6), tmp_path, 1, check_disk=False)
    (tmp_path / "done").write_bytes(bytes(2_500_000))
    cost.announce(cost.Cost(3e6), tmp_path, 1, check_disk=True)
