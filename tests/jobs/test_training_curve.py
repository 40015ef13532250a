from linwave.jobs import checkpoints
from linwave.jobs.progress import LOG_VARIABLE
from linwave.jobs.training_curve import Point, TrainingCurve


def test_a_resumed_run_has_the_whole_curve_and_the_log_has_each_iteration_once(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "MIN_SECONDS", 0)
    monkeypatch.setenv(LOG_VARIABLE, str(tmp_path / "log"))

    def train(values):
        steps = checkpoints.Checkpoints(tmp_path, curve=TrainingCurve("mfcc"))
        for value in values:
            steps.keep(lambda value=value: steps.curve.add("EM", "loss", value) or {}, dict, dict)
        return steps.curve.points

    train([3.0])
    assert train([9.0, 2.5]) == [Point("EM", 1, "loss", 3.0), Point("EM", 2, "loss", 2.5)]
    assert (tmp_path / "log").read_text().splitlines() == [
        "mfcc: EM, iteration 1: loss 3.0000",
        "mfcc: EM, iteration 2: loss 2.5000",
    ]
