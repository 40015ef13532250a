"""Training that is stopped goes on from its last iteration, and ends where it would have."""

from dataclasses import dataclass

import pytest

import linwave
from linwave.emissions.mixture import Mixture
from linwave.jobs import checkpoints
from linwave.jobs.tasks import Task

SYSTEMS = {
    "monophones": 'extends = "mfcc"\n[change]\ncomponents = 2\n',
    "triphones": 'extends = "mfcc-sat"\n[change]\ncomponents = 2\n',
}


@pytest.fixture(autouse=True)
def keep_every_step(monkeypatch):
    monkeypatch.setattr(checkpoints, "MIN_SECONDS", 0)


@dataclass
class Number:
    value: int


def test_steps_are_kept_for_their_key_until_the_directory_is_made(tmp_path):
    computed = []

    def step(value):
        computed.append(value)
        return Number(value)

    def attempt(key, values):
        found = []

        def compute(steps):
            found.extend(steps.keep(lambda v=v: step(v), Number).value for v in values)
            if len(values) < 3:
                raise KeyboardInterrupt

        Task(tmp_path, key, lambda *_: None, compute=compute).run()
        return found

    for key, values in ("old", [7, 8]), ("new", [1, 2]):
        with pytest.raises(KeyboardInterrupt):
            attempt(key, values)
    assert attempt("new", [1, 2, 3]) == [1, 2, 3]
    assert computed == [7, 8, 1, 2, 3]
    assert [path.name for path in tmp_path.iterdir()] == ["stamp.json"]


@pytest.mark.parametrize("name", SYSTEMS)
def test_interrupted_training_repeats_no_iteration(toy_corpus, tmp_path, monkeypatch, name):
    (system := tmp_path / "small.toml").write_text(SYSTEMS[name])
    passes, stops = [], []
    for density in Mixture.__subclasses__():

        def updated(self, *arguments, original=density.updated):
            if stops and len(passes) == stops[0]:
                del stops[0]
                raise KeyboardInterrupt
            passes.append(self)
            return original(self, *arguments)

        monkeypatch.setattr(density, "updated", updated)

    def train(model):
        options = {"lexicon": toy_corpus / "lexicon.txt", "dev": toy_corpus / "dev", "jobs": 1}
        linwave.train(toy_corpus / "train", tmp_path / model, system=str(system), **options)
        return {path.name: path.read_bytes() for path in (tmp_path / model).glob("*.*")}

    whole, total = train("whole"), len(passes)
    passes.clear()
    stops += [total // 2, 3 * total // 4, total - 2, total - 1]
    for _ in range(4):
        with pytest.raises(KeyboardInterrupt):
            train("resumed")
    assert train("resumed") == whole
    assert len(passes) == total
    assert sorted(path.name for path in tmp_path.iterdir()) == ["resumed", "small.toml", "whole"]
