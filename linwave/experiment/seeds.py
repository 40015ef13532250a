"""Run a stage for several seeds."""

import re
from collections.abc import Sequence
from itertools import chain, zip_longest

from linwave.jobs.scheduler import Stage, TaskBatch
from linwave.util.errors import InputError
from linwave.util.options import split_list


def parse_seeds(text: str) -> tuple[int, ...]:
    """Return the seeds of a comma-separated list, in rising order."""
    for seed in split_list(text):
        if not re.fullmatch("[0-9]{1,9}", seed):
            raise InputError(f'"{seed}" is not a seed: give whole numbers of up to 9 digits, as in 1,2,3')
    return tuple(sorted(set(map(int, split_list(text)))))


def join_stages(stages: Sequence[Stage], *, side_by_side: bool) -> Stage:
    """Make one stage of those of several seeds. They run in turn, or else batch by batch together."""
    if not side_by_side:
        yield from chain(*stages)
        return
    for batches in zip_longest(*stages, fillvalue=TaskBatch([])):
        tasks = [task for batch in batches for task in batch.tasks]
        yield TaskBatch(tasks, sum(batch.later for batch in batches))
