"""Let a long computation resume from its last step.

Training is deterministic, so a rerun takes the same steps in the same order. It reads the result of each
that the killed run finished, and computes only the rest. A job that helps another keeps up with it in the
same way.
"""

import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, fields
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from linwave.io.documents import read_arrays, write_arrays
from linwave.jobs.shards import Exchange, Helped, exchanging
from linwave.util.errors import InputError
from linwave.util.locks import is_locked
from linwave.util.scoped import scoped

Result = TypeVar("Result")

MIN_SECONDS = 0.5  # a quicker step is not worth a file
POLL_SECONDS = 0.05


@dataclass(frozen=True)
class _Steps:
    directory: Path
    leader: Path | None  # in a helping job, the lock that the leading one holds
    numbers: Iterator[int] = field(default_factory=lambda: count(1))


_steps: ContextVar[_Steps | None] = ContextVar("steps", default=None)
_shared = ContextVar("shared", default=False)


def with_other_jobs(run: Callable[[], object]) -> None:
    """Call `run`, which other jobs are calling too. They all take part in its passes over the data."""
    with scoped(_shared, True):
        run()


@contextmanager
def checkpoints(directory: Path, key: str) -> Iterator[None]:
    """Keep the block's steps in `directory` until it succeeds. `key` stands for all that they depend on."""
    steps = _Steps(directory / f".checkpoints-{key}", None)
    with scoped(_steps, steps), _exchanging(steps, "rest"):
        yield
    for kept in directory.glob(".checkpoints-*"):
        shutil.rmtree(kept, ignore_errors=True)


def helper(
    directory: Path, key: str, leader: Path, work: Callable[[], object] | None
) -> Callable[[], None] | None:
    """Return what a job can do for the one that is in `checkpoints`, and holds the lock `leader`."""

    def follow() -> None:
        assert work
        steps = _Steps(directory / f".checkpoints-{key}", leader)
        # Files go as soon as the leader is done with them. A real fault is the leader's to meet and report.
        with suppress(Helped, OSError, InputError), scoped(_steps, steps), _exchanging(steps, "rest"):
            work()

    return follow if work and _shared.get() else None


def fields_of(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}


def checkpointed(
    compute: Callable[[], Result],
    unpack: Callable[..., Result],
    pack: Callable[[Result], Mapping[str, Any]] = fields_of,
) -> Result:
    """Take one step. `pack` turns its result into named arrays and numbers, the arguments of `unpack`."""
    if (steps := _steps.get()) is None:
        return compute()
    path = steps.directory / f"{next(steps.numbers)}.npz"
    if not path.exists() and not steps.leader:
        start = time.monotonic()
        # A rerun would skip any steps inside this one, and lose count.
        with scoped(_steps, None), _exchanging(steps, path.stem):
            result = compute()
        if _shared.get() or time.monotonic() - start >= MIN_SECONDS:
            write_arrays(path, pack(result))
        shutil.rmtree(path.with_suffix(""), ignore_errors=True)
        return result

    if not path.exists():
        with suppress(Helped, OSError), scoped(_steps, None), _exchanging(steps, path.stem):
            compute()
    while steps.leader and not path.exists():
        if not is_locked(steps.leader):
            raise Helped
        time.sleep(POLL_SECONDS)
    return unpack(**{name: a if a.ndim else a.item() for name, a in read_arrays(path).items()})


def checkpointed_array(compute: Callable[[], np.ndarray]) -> np.ndarray:
    return checkpointed(compute, lambda array: array, lambda array: {"array": array})


def _exchanging(steps: _Steps, name: str) -> AbstractContextManager[None]:
    return exchanging(Exchange(steps.directory / name, not steps.leader) if _shared.get() else None)
