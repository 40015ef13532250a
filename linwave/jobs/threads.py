"""Run independent jobs side by side, in order, with progress on standard error.

Jobs are threads: the time goes to BLAS and to compiled kernels, which release the GIL, and
threads share one copy of a large model. Each job keeps BLAS to one thread, and results come
back in the order of the inputs, so sums are the same whatever the number of jobs.
"""

import os
import resource
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

from threadpoolctl import threadpool_limits

from linwave.jobs.parsing import guard_parser
from linwave.jobs.progress import progress

Item = TypeVar("Item")
Result = TypeVar("Result")

MANY_ITEMS = 500  # of which one may run alone, at little cost
BRIEF_SECONDS = 0.001  # for an item
WARM_UP_SECONDS = 0.1


def default_jobs() -> int:
    """Return the number of cores that we may use, but at most 8, to spare a shared machine."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


def run_jobs(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int, label: str = ""
) -> Generator[Result, None, None]:
    """Yield `function(item)` for each item. Only a few results wait at a time. A label shows progress."""
    guard_parser()
    total = len(items) if label else 0
    with progress(label, total) as work, threadpool_limits(1), ThreadPoolExecutor(jobs) as pool:
        rest = iter(items)
        for result in _run_while_brief(function, rest) if len(items) >= MANY_ITEMS else ():
            work.advance()
            yield result
        futures = (pool.submit(function, item) for item in rest)
        waiting = deque(islice(futures, 2 * jobs))
        while waiting:
            waiting.extend(islice(futures, 1))
            result = waiting.popleft().result()
            work.advance()
            yield result


def _run_while_brief(function: Callable[[Item], Result], items: Iterator[Item]) -> Iterator[Result]:
    """Run items in this thread for as long as they are brief: handing those over would cost as much again."""
    allowance = WARM_UP_SECONDS
    for item in items:
        started = _measure_cost()
        result = function(item)
        allowance += BRIEF_SECONDS - (_measure_cost() - started)
        yield result
        if allowance < 0:
            return


def _measure_cost() -> float:
    """Return the CPU seconds so far. A wait for a disk or a command counts too, since threads hide those."""
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime + BRIEF_SECONDS * usage.ru_nvcsw
