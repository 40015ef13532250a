"""Say what a run will cost before it starts, and stop it if the disk is too small."""

import logging
import os
import shutil
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from linwave.data.speech import SpeechSet
from linwave.frontends import grid
from linwave.frontends.base import FrontEnd, FrontEndWithPrior, Prior
from linwave.frontends.frames import Frames, analyse
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

VALUE_BYTES = 4
MULTIPLY_SECONDS = 5e-11  # in a large matrix product, on one core


@dataclass(frozen=True, order=True)
class Cost:
    bytes: float = 0.0
    cpu_seconds: float = 0.0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.bytes + other.bytes, self.cpu_seconds + other.cpu_seconds)

    def __mul__(self, times: int) -> "Cost":
        return Cost(self.bytes * times, self.cpu_seconds * times)


def announce(cost: Cost, work: Path, jobs: int, *, check_disk: bool) -> None:
    """Log the cost, and refuse a disk with too little room. What `work` holds already counts as done."""
    needed, free = max(cost.bytes - measure_disk_use(work), 0), shutil.disk_usage(work).free
    log.info(
        "From scratch this takes about %s of disk, and roughly %s on %d core%s. The disk has %s free.",
        *(_size(cost.bytes), _duration(cost.cpu_seconds / jobs**0.8), jobs, "s" * (jobs > 1), _size(free)),
    )
    if check_disk and needed > free:
        raise InputError(
            f"{work}: has {_size(free)} free, and this run needs about {_size(needed)} more: make room, give "
            "another --work or fewer --systems and --snrs, or go on with --no-disk-check"
        )


def num_frames(speech: SpeechSet) -> float:
    return speech.seconds / grid.FRAME_SECONDS


@cache
def sample_frames(frontend: FrontEnd, rate: int) -> Frames:
    """Return the frames of a second of noise, for their shape."""
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, rate).astype(np.float32)
    if isinstance(frontend, FrontEndWithPrior):  # any prior will do
        components = frontend.prior_components
        dims = frontend.prior_features(noise, rate).shape[1]
        frontend = replace(
            frontend,
            prior=Prior(np.full(components, 1 / components), *np.ones((2, components, dims), np.float32)),
        )
    return analyse(frontend, noise, rate)


def measure_disk_use(directory: Path) -> int:
    """Return the bytes under a directory. A model's streams are hard links, and count once."""
    sizes = {}
    for root, _, names in os.walk(directory):
        for name in names:
            with suppress(OSError):  # another run may be at work here
                status = Path(root, name).lstat()
                sizes[status.st_ino] = status.st_size
    return sum(sizes.values())


def _size(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def _duration(seconds: float) -> str:
    minutes = max(round(seconds / 60), 1)
    return f"{minutes / 60:.1f} hours" if minutes > 90 else f"{minutes} minute{'s' * (minutes > 1)}"
