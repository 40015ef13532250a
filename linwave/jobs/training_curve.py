"""A training curve: what each iteration measured. It is stored with the arrays that it led to."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from linwave.io.documents import read_arrays
from linwave.jobs.progress import LOG_VARIABLE
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

LOGLIKE = "log-likelihood per frame"


class Point(NamedTuple):
    stage: str  # such as "Baum-Welch, 576 Gaussians"
    iteration: int  # from 1, in its stage
    measure: str
    value: float


ARRAYS = [f"training.{name}" for name in Point._fields]


@dataclass(frozen=True, eq=False)
class TrainingCurve:
    name: str = "training"  # of what is trained, for the log
    points: list[Point] = field(default_factory=list)

    def add(self, stage: str, measure: str, value: float) -> None:
        """Add the next iteration of a stage. It goes to a step's log, and with --verbose to the terminal."""
        so_far = takewhile(lambda each: each.stage == stage, reversed(self.points))
        iteration = 1 + sum(each.measure == measure for each in so_far)
        self.points.append(Point(stage, iteration, measure, float(value)))
        line = f"{self.name}: {stage}, iteration {iteration}: {measure} {value:.4f}"
        log.debug("%s", line)
        if path := os.environ.get(LOG_VARIABLE):
            with Path(path).open("a", encoding="utf-8") as file:
                print(line, file=file)


def pack_points(points: Sequence[Point]) -> dict[str, np.ndarray]:
    """Return an array for each field, or none if there are no points."""
    return dict(zip(ARRAYS, map(np.array, zip(*points, strict=True)), strict=False))


def unpack_points(arrays: Mapping[str, np.ndarray]) -> list[Point]:
    columns = (arrays[name].tolist() for name in ARRAYS if name in arrays)
    return [Point(str(s), int(i), str(m), float(v)) for s, i, m, v in zip(*columns, strict=True)]


def read_points(path: Path) -> list[Point]:
    """Return the curve in a stream's or a network's file. Those of earlier releases have none."""
    arrays = read_arrays(path, ARRAYS)
    try:
        return unpack_points(arrays)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{path}: its training curve is damaged: copy it again") from None
