"""A pass over the data: accumulate in each shard, then sum and update.

The shards depend on the data alone, and are taken in their order, so the result does not depend on how
many threads or jobs gather them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from linwave.jobs.threads import run_jobs

Item = TypeVar("Item")
Result = TypeVar("Result")
Updated = TypeVar("Updated")
Arrays = Sequence[np.ndarray]

MAX_SUMS = 128  # shards, in a pass that sums


@dataclass(frozen=True)
class Pass(Generic[Result]):
    """`gather` turns a shard into arrays, and `finish` turns those of all the shards into the result."""

    gather: Callable[[Any], Arrays]
    shards: Sequence[Any]
    jobs: int  # threads
    label: str
    finish: Callable[[Iterator[Arrays]], Result]

    def run(self) -> Result:
        """Make the pass in this process. `Checkpoints.run` keeps its result, and lets jobs share it."""
        return self.finish(run_jobs(self.gather, self.shards, self.jobs, self.label))

    def then(self, update: Callable[[Result], Updated]) -> "Pass[Updated]":
        """Return the same pass, with `update` applied to its result."""
        return Pass(self.gather, self.shards, self.jobs, self.label, lambda rows: update(self.finish(rows)))


def sum_over(
    gather: Callable[[Item], Arrays], batches: Sequence[Item], jobs: int, label: str
) -> Pass[Arrays]:
    """Return a pass that sums each of the arrays that `gather` gives, in double precision."""
    size = -(-len(batches) // MAX_SUMS)
    shards = [batches[first : first + size] for first in range(0, len(batches), size)]

    def gather_shard(shard: Sequence[Item]) -> Arrays:
        return gather(shard[0]) if len(shard) == 1 else _sum_rows(map(gather, shard))

    return Pass(gather_shard, shards, jobs, label, _sum_rows)


def _sum_rows(rows: Iterable[Arrays]) -> Arrays:
    totals: list[np.ndarray] = []
    for row in rows:
        totals = totals or [np.zeros(np.shape(array)) for array in row]
        for total, array in zip(totals, row, strict=True):
            total += array
    return totals
