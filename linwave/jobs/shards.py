"""Split a pass over the data among the jobs that are at work on one result: accumulate, sum, update.

One job leads: it sums and updates. The others run the same code, but only accumulate. Each job takes
whichever shards nobody has yet, so jobs may start late or die. The shards depend on the data alone, and
are summed in their order, so the result does not depend on the jobs.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import TypeVar

import numpy as np

from linwave.io.documents import read_arrays, write_arrays
from linwave.jobs.threads import run_jobs
from linwave.util.locks import locked
from linwave.util.scoped import scoped

Item = TypeVar("Item")
Arrays = Sequence[np.ndarray]

MAX_SUMS = 128  # shards, in a pass that sums


class Helped(BaseException):
    """Ends a helping job's part in a pass. No handler of errors may take this for one."""


class _Taken(Exception):
    """Another job has the shard."""


def _leave() -> None:
    raise _Taken


@dataclass(frozen=True)
class Exchange:
    """Where the jobs leave the shards of the passes of one step."""

    directory: Path
    leading: bool
    passes: Iterator[int] = field(default_factory=count)


_exchange: ContextVar[Exchange | None] = ContextVar("exchange", default=None)


def exchanging(exchange: Exchange | None) -> AbstractContextManager[None]:
    return scoped(_exchange, exchange)


def over_shards(
    function: Callable[[Item], Arrays], shards: Sequence[Item], jobs: int, label: str
) -> Iterator[Arrays]:
    """Like `run_jobs`, with the help of any other jobs."""
    if not (exchange := _exchange.get()):
        yield from run_jobs(function, shards, jobs, label)
        return
    (directory := exchange.directory / str(next(exchange.passes))).mkdir(parents=True, exist_ok=True)

    def compute(number: int, if_taken: Callable[[], None] | None = _leave) -> None:
        with suppress(_Taken), locked(directory / f"{number}.lock", meanwhile=if_taken):
            if not (path := directory / f"{number}.npz").exists():
                write_arrays(path, {str(n): array for n, array in enumerate(function(shards[number]))})

    for _ in run_jobs(compute, range(len(shards)), jobs, label):
        pass
    if not exchange.leading:
        raise Helped
    for number in range(len(shards)):
        compute(number, None)  # waits for the job that has it, and takes over if that one dies
        yield list(read_arrays(directory / f"{number}.npz").values())


def summed(gather: Callable[[Item], Arrays], batches: Sequence[Item], jobs: int, label: str) -> Arrays:
    """Return the sums of each of the arrays that `gather` gives, in double precision."""
    size = -(-len(batches) // MAX_SUMS)
    shards = [batches[first : first + size] for first in range(0, len(batches), size)]

    def gather_shard(shard: Sequence[Item]) -> Arrays:
        return gather(shard[0]) if len(shard) == 1 else _sums(map(gather, shard))

    return _sums(over_shards(gather_shard, shards, jobs, label))


def _sums(rows: Iterable[Arrays]) -> Arrays:
    totals: list[np.ndarray] = []
    for row in rows:
        totals = totals or [np.zeros(np.shape(array)) for array in row]
        for total, array in zip(totals, row, strict=True):
            total += array
    return totals
