"""Where a step's tasks run: in this process, or in jobs that each call the step again for their share."""

import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from linwave.jobs.runner import Runner
from linwave.jobs.tasks import Task, run_in_order, run_in_rounds, run_named
from linwave.jobs.threads import default_jobs

MAX_JOBS = 100  # in an array, unless --nj says otherwise
MAX_SHARES = 16  # likewise


@dataclass(frozen=True)
class Dispatch:
    runner: Runner | None
    logs: Path
    share: Sequence[str]  # in a job, the names of its tasks

    def threads(self, jobs: int | None) -> int:
        """--nj counts threads, unless there is a runner, whose jobs it then counts."""
        return self.runner.threads if self.runner else jobs or default_jobs()

    def max_shares(self, jobs: int | None) -> int:
        """Return how many jobs may share one task."""
        return (jobs or MAX_SHARES) if self.runner else 1

    def run(
        self, tasks: Iterable[Task], jobs: int | None, lock: AbstractContextManager[None] | None = None
    ) -> None:
        """The step holds the `lock`, for its jobs too."""
        if self.share:
            return run_named(list(tasks), self.share)
        with lock or nullcontext():
            if self.runner:
                return run_in_rounds(list(tasks), lambda names: self._submit(names, jobs or MAX_JOBS))
            run_in_order(tasks)

    def _submit(self, names: Sequence[str], jobs: int) -> None:
        assert self.runner
        place = sys.argv.index("step") + 1
        before, after = [sys.executable, "-P", "-m", "linwave", *sys.argv[1:place]], sys.argv[place:]
        shares = [names[first::jobs] for first in range(min(jobs, len(names)))]
        commands = [[*before, *(f"--task={name}" for name in share), *after] for share in shares]
        self.runner.run(commands, self.logs)
