"""Run independent jobs side by side, in order, with progress on standard error.

Jobs are threads: the time goes to BLAS and to compiled kernels, which release the GIL, and
threads share one copy of a large model. Each job keeps BLAS to one thread, and results come
back in the order of the inputs, so sums are the same whatever the number of jobs.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

from linwave.jobs.parsing import guard_parser
from linwave.jobs.progress import progress

Item = TypeVar("Item")
Result = TypeVar("Result")


def default_jobs() -> int:
    """Return the number of cores that we may use, but at most 8, to spare a shared machine."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


def run_jobs(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int, label: str = ""
) -> Iterator[Result]:
    """Yield `function(item)` for each item. Only a few results wait at a time. A label shows progress."""
    results = _ordered(function, items, jobs)
    return _with_progress(results, len(items), label) if label else results


def _ordered(function: Callable[[Item], Result], items: Sequence[Item], jobs: int) -> Iterator[Result]:
    guard_parser()
    with threadpool_limits(1), ThreadPoolExecutor(jobs) as pool:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > 2 * jobs:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def _with_progress(results: Iterator[Result], total: int, label: str) -> Iterator[Result]:
    with progress(label, total) as work:
        for result in results:
            work.advance()
            yield result
