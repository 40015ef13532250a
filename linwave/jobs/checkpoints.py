"""The steps of a long task, kept on disk so that a killed run resumes and several jobs can share the work.

Training is deterministic, so every run of a task takes the same steps in the same order. It reads the result
of a step that is on disk, and computes the others. Jobs that share a task all run it from its start. In a
pass, each gathers whichever shards are free. Then the first to get the step's lock finishes the pass, and
the others read its result. So a job may start late, or die.
"""

import secrets
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, fields
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from linwave.io.documents import read_arrays, write_arrays
from linwave.jobs.passes import Arrays, Pass
from linwave.jobs.threads import run_jobs
from linwave.jobs.training_curve import ARRAYS, TrainingCurve, pack_points, unpack_points
from linwave.util.locks import hold_lock, is_locked

Result = TypeVar("Result")
Pack = Callable[[Result], Mapping[str, Any]]

PREFIX = ".checkpoints-"
MIN_SECONDS = 0.5  # a quicker step is not worth a file


def fields_of(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}


@dataclass(frozen=True, eq=False)
class Checkpoints:
    """Those of one run of one task. With no directory, nothing is kept."""

    directory: Path | None = None
    shared: bool = False  # with other jobs
    curve: TrainingCurve = field(default_factory=TrainingCurve)  # what a step adds is kept with its result
    _numbers: Iterator[int] = field(default_factory=lambda: count(1))

    def keep(
        self, compute: Callable[[], Result], unpack: Callable[..., Result], pack: Pack[Result] = fields_of
    ) -> Result:
        """Take one step. `pack` turns its result into named arrays and numbers, the arguments of `unpack`."""
        return self._take_step(self._next_file(), compute, unpack, pack) if self.directory else compute()

    def run(
        self, work: Pass[Result], unpack: Callable[..., Result], pack: Pack[Result] = fields_of
    ) -> Result:
        """Like `keep`, for a step that is a pass over the data."""
        if not self.shared:
            return self.keep(work.run, unpack, pack)
        shards = _Shards(work, self._next_file())
        shards.gather_free()
        with hold_lock(shards.result.with_suffix(".lock")):
            result = self._take_step(shards.result, shards.finish, unpack, pack)
            shards.remove()
        return result

    def run_for_array(self, work: Pass[np.ndarray]) -> np.ndarray:
        return self.run(work, lambda array: array, lambda array: {"array": array})

    def share(self, work: Pass[Result]) -> Result:
        """Like `run`, for a result that is too large to keep twice."""
        if not self.shared:
            return work.run()
        shards = _Shards(work, self._next_file())
        shards.gather_free()
        return shards.finish()

    def join(self) -> AbstractContextManager[object]:
        """Keep `clear_checkpoints` from removing these, for the length of a block."""
        assert self.directory
        self.directory.mkdir(exist_ok=True)
        return hold_lock(self.directory / f"{secrets.token_hex(8)}.job")

    def _next_file(self) -> Path:
        assert self.directory
        return self.directory / f"{next(self._numbers)}.npz"

    def _take_step(
        self, file: Path, compute: Callable[[], Result], unpack: Callable[..., Result], pack: Pack[Result]
    ) -> Result:
        if file.exists():
            arrays = read_arrays(file)
            self.curve.points.extend(unpack_points(arrays))
            return unpack(**{n: a if a.ndim else a.item() for n, a in arrays.items() if n not in ARRAYS})
        start, earlier = time.monotonic(), len(self.curve.points)
        result = compute()
        if self.shared or time.monotonic() - start >= MIN_SECONDS:
            write_arrays(file, {**pack(result), **pack_points(self.curve.points[earlier:])})
        return result


def clear_checkpoints(output: Path) -> None:
    """Remove those in a finished task's directory, unless a job is still reading them."""
    for directory in output.glob(f"{PREFIX}*"):
        if not any(map(is_locked, directory.glob("*.job"))):
            shutil.rmtree(directory, ignore_errors=True)


@dataclass(frozen=True)
class _Shards:
    """The arrays that the jobs have gathered in a pass. They lie beside its `result` until that is there."""

    work: Pass[Any]
    result: Path

    def gather_free(self) -> None:
        """Gather each shard that no other job has taken."""

        def gather(number: int) -> None:
            if not is_locked(self._file(number, "lock")):
                self._gather(number)

        if not self.result.exists():
            self.result.with_suffix("").mkdir(exist_ok=True)
            list(run_jobs(gather, range(len(self.work.shards)), self.work.jobs, self.work.label))

    def finish(self) -> Any:
        """Finish the pass. This waits for the job that has a shard, and takes over if that one dies."""

        def read(number: int) -> Arrays:
            return list(read_arrays(self._gather(number)).values())

        return self.work.finish(run_jobs(read, range(len(self.work.shards)), self.work.jobs))

    def remove(self) -> None:
        for file in self.result.with_suffix("").glob("*.npz"):
            file.unlink()

    def _gather(self, number: int) -> Path:
        file = self._file(number, "npz")
        with hold_lock(self._file(number, "lock")):
            if not file.exists() and not self.result.exists():
                arrays = self.work.gather(self.work.shards[number])
                write_arrays(file, {str(n): array for n, array in enumerate(arrays)})
        return file

    def _file(self, number: int, extension: str) -> Path:
        return self.result.with_suffix("") / f"{number}.{extension}"
