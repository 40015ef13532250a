"""When a task is done, and how the scheduler runs those that are not."""

import os
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path

import pytest

from linwave.jobs.scheduler import Scheduler, TaskBatch
from linwave.jobs.tasks import FORCE_VARIABLE, Task
from linwave.util.atomic import atomic_write


@dataclass
class Work:
    """Builds tasks that write their `text`, and notes which of them are made."""

    home: Path
    made: list = field(default_factory=list)

    def task(self, name, *inputs, settings=1, text="same", **options):
        def make(directory, *_):
            assert all(each.done() for each in inputs)
            self.made.append(name)
            with atomic_write(directory / "text") as file:
                file.write(text)

        return Task(self.home / name, settings, make, inputs=inputs, **options)

    def run(self, *tasks):
        self.made.clear()
        Scheduler().run([TaskBatch(tasks)])
        return self.made


@pytest.fixture
def work(tmp_path):
    return Work(tmp_path)


def test_asking_does_no_work_and_follows_the_inputs(work):
    first = work.task("first")
    second = work.task("second", first)
    assert not second.done() and not list(work.home.iterdir())
    second.run()
    assert second.done() and work.made == ["first", "second"]
    (first.output / "text").unlink()
    assert not second.done()


def test_tasks_run_once_and_after_their_inputs(work):
    tasks = work.task("a", work.task("shared"), work.task("own")), work.task("b", work.task("shared"))
    assert work.run(*tasks) == ["shared", "own", "a", "b"]
    assert work.run(*tasks) == []


def test_a_task_follows_its_input_only_if_that_comes_out_otherwise(work):
    work.run(work.task("second", work.task("first")))
    assert work.run(work.task("second", work.task("first", settings=2))) == ["first"]
    second = work.task("second", work.task("first", settings=3, text="other"))
    assert work.run(second) == ["first", "second"]
    (work.home / "first/text").write_text("edited by hand")
    os.utime(work.home / "first/stamp.json", (0, 0))  # so that the edit is later, however coarse the clock
    assert work.run(second) == ["second"]


def test_force_redoes_a_task_once_in_a_run_and_spares_those_of_other_stages(work, monkeypatch):
    task = work.task("ours", work.task("theirs", forcible=False))
    work.run(task)
    for run in ("one", "two"):
        monkeypatch.setenv(FORCE_VARIABLE, run)
        assert work.run(task) == ["ours"]
        assert work.run(task) == []


@dataclass
class InProcess:
    """Stands in for --cmd: it runs each job's command here, and notes the tasks that the command names."""

    stage: object
    threads: int = 1
    rounds: list = field(default_factory=list)

    def run(self, commands, _):
        self.rounds.append([])
        for command in commands:
            batch, *names = (word.partition("=")[2] for word in command if word.startswith("--"))
            Scheduler(self, batch=int(batch), names=names).run(self.stage())
            self.rounds[-1].append(" ".join(Path(name).name for name in names))


def test_jobs_get_what_is_ready_and_a_chain_queues_once(work, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["linwave", "step", "train"])
    work.run(old := work.task("old"))
    labels, finished = work.task("labels", work.task("aligner")), []
    long = replace(work.task("long", labels), compute=lambda _: None, seconds=lambda: 1300)

    def stage():
        yield TaskBatch([work.task("b", work.task("a", labels, old)), long, work.task("c")])
        yield TaskBatch([work.task("planned", settings=(long.output / "text").read_text())])
        finished.append(True)

    runner = InProcess(stage)
    Scheduler(runner).run(stage())
    assert runner.rounds == [["labels", "c"], ["b", "long", "long"], ["planned"]]
    assert work.made == ["old", "aligner", "labels", "c", "a", "b", "long", "planned"]
    assert finished == [True]  # so no job went past its batch
    Scheduler(runner).run(stage())
    assert len(runner.rounds) == 3
