"""Let a long computation resume from its last step.

Training is deterministic, so a rerun takes the same steps in the same order. It reads the result of each
that the killed run finished, and computes only the rest.
"""

import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from linwave.io.documents import read_arrays, write_arrays

Result = TypeVar("Result")

MIN_SECONDS = 0.5  # a quicker step is not worth a file

_files: ContextVar[Iterator[Path] | None] = ContextVar("files", default=None)


@contextmanager
def checkpoints(directory: Path, key: str) -> Iterator[None]:
    """Keep the block's steps in `directory` until it succeeds. `key` stands for all that they depend on."""
    with _steps_in(directory / f".checkpoints-{key}" / f"{number}.npz" for number in count(1)):
        yield
    for kept in directory.glob(".checkpoints-*"):
        shutil.rmtree(kept, ignore_errors=True)


def fields_of(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}


def checkpointed(
    compute: Callable[[], Result],
    unpack: Callable[..., Result],
    pack: Callable[[Result], Mapping[str, Any]] = fields_of,
) -> Result:
    """Take one step. `pack` turns its result into named arrays and numbers, the arguments of `unpack`."""
    if (files := _files.get()) is None:
        return compute()
    if (path := next(files)).exists():
        return unpack(**{name: a if a.ndim else a.item() for name, a in read_arrays(path).items()})
    start = time.monotonic()
    with _steps_in(None):  # a rerun would skip any steps inside this one, and lose count
        result = compute()
    if time.monotonic() - start >= MIN_SECONDS:
        write_arrays(path, pack(result))
    return result


def checkpointed_array(compute: Callable[[], np.ndarray]) -> np.ndarray:
    return checkpointed(compute, lambda array: array, lambda array: {"array": array})


@contextmanager
def _steps_in(files: Iterator[Path] | None) -> Iterator[None]:
    token = _files.set(files)
    try:
        yield
    finally:
        _files.reset(token)
