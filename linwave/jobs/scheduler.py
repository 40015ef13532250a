"""Run the tasks of a stage: in this process, or as the jobs of --cmd.

A stage is a generator of batches. It goes on only once a batch is done, so it can plan the next from those
results. A job is the same command again, with the number of a batch and the names of its own tasks there.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from linwave.jobs.progress import Progress, progress
from linwave.jobs.runner import Runner
from linwave.jobs.tasks import Task, with_inputs
from linwave.jobs.threads import default_jobs
from linwave.util.errors import InputError

MAX_JOBS = 100  # in an array, unless --nj says otherwise
MAX_SHARES = 16  # of one task, likewise
SHARE_SECONDS = 600  # of speech, which are worth a job


class TaskBatch(NamedTuple):
    tasks: Sequence[Task]
    later: int = 0  # about how many tasks the stage has after these, for its progress


Stage = Iterator[TaskBatch]


@dataclass(frozen=True)
class Scheduler:
    runner: Runner | None = None
    logs: Path = Path("log/job")
    batch: int = 0  # this and the next are set in a job
    names: Sequence[str] = ()
    jobs: int | None = None  # --nj: threads, or the runner's jobs

    @property
    def threads(self) -> int:
        return self.runner.threads if self.runner else self.jobs or default_jobs()

    def run(self, stage: Stage, lock: AbstractContextManager[None] | None = None) -> None:
        """Run whatever is not done. The step holds the `lock`, for its jobs too."""
        if self.names:
            self._run_job(stage)
            return
        with lock or nullcontext(), progress("Tasks of this stage") as work:
            for number, (tasks, later) in enumerate(stage):
                pending = _not_done(with_inputs(_not_done(tasks)))
                work.total = work.done + len(pending) + later
                if self.runner:
                    self._run_rounds(pending, number, work)
                else:
                    _run_in_order(pending, work)

    def _run_rounds(self, pending: Sequence[Task], batch: int, work: Progress) -> None:
        """Submit all the tasks whose inputs are ready as one array, and again until none is left."""
        while pending:
            chains = [_chain_from(task, pending) for task in pending if not _waits_for(task, pending)]
            self._submit([chain[-1] for chain in chains], batch)
            submitted = [task for chain in chains for task in chain]
            left = _not_done([task for task in pending if task not in submitted])
            work.advance(len(pending) - len(left))
            pending = left

    def _submit(self, tasks: Sequence[Task], batch: int) -> None:
        assert self.runner
        options = [f"--task={task.output}" for task in tasks for _ in range(self._count_shares(task))]
        count = min(self.jobs or MAX_JOBS, len(options))
        place = sys.argv.index("step") + 1
        step = [sys.executable, "-P", "-m", "linwave", *sys.argv[1:place], f"--batch={batch}"]
        self.runner.run([[*step, *options[n::count], *sys.argv[place:]] for n in range(count)], self.logs)

    def _run_job(self, stage: Stage) -> None:
        batch = next(islice(stage, self.batch, None))
        tasks = {str(task.output): task for task in with_inputs(batch.tasks)}
        for name in self.names:
            if name not in tasks:
                raise InputError(f'there is no task "{name}": a system file has changed since the step began')
            tasks[name].run(shared=self._count_shares(tasks[name]) > 1)

    def _count_shares(self, task: Task) -> int:
        """Return how many jobs work on a task."""
        seconds = task.seconds() if task.seconds else 0
        return max(min(int(seconds // SHARE_SECONDS), self.jobs or MAX_SHARES), 1)


def _run_in_order(pending: Sequence[Task], work: Progress) -> None:
    for task in pending:
        if task.done():  # its inputs have come out as they were
            work.total -= 1
        else:
            task.run()
            work.advance()


def _not_done(tasks: Sequence[Task]) -> list[Task]:
    return [task for task in tasks if not task.done()]


def _waits_for(task: Task, pending: Sequence[Task]) -> list[Task]:
    inputs = {each.output for each in task.inputs}
    return [each for each in pending if each.output in inputs]


def _chain_from(first: Task, pending: Sequence[Task]) -> list[Task]:
    """Return a task, and those that only follow it one after another. They run in one job."""
    chain = [first]
    while True:
        followers = [task for task in pending if _waits_for(task, chain[-1:])]
        if len(followers) != 1 or not set(_waits_for(followers[0], pending)) <= set(chain):
            return chain
        if bool(followers[0].seconds) != bool(first.seconds):  # or jobs would idle while one of them works
            return chain
        chain += followers
