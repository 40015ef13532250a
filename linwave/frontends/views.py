"""Which part of a front end's frames a stream models, and how noise enters it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from operator import attrgetter

import numpy as np

from linwave.frontends.base import FrontEnd
from linwave.frontends.frames import Frames, NoiseTracker
from linwave.util.errors import InputError


class Domain(Enum):
    OTHER = auto()
    WAVEFORM = auto()  # a linear transform of the samples, at unit power: noise adds
    BANDS = auto()  # band amplitudes: the noise's variances add, and a NoiseTracker estimates them
    LOG_BANDS = auto()  # a linear transform of a NoiseTracker's log band energies

    @property
    def noise_adds(self) -> bool:
        return self in (Domain.WAVEFORM, Domain.BANDS)


@dataclass(frozen=True)
class View:
    domain: Domain
    select: Callable[[Frames], np.ndarray]


def view_of(frontend: FrontEnd, name: str) -> View:
    """Return the view that a system file names."""
    views = {"all": View(Domain.WAVEFORM if frontend.linear else Domain.OTHER, Frames.all_columns)}
    hint = ", or the denoised front end with its option with_bands"
    if isinstance(frontend, NoiseTracker) and frontend.frame_bands:
        views["cepstra"] = View(Domain.LOG_BANDS, attrgetter("features"))
        views["bands"] = View(Domain.BANDS, attrgetter("bands"))
        hint = ""
    if name not in views:
        raise InputError(f'view is "{name}": choose from {", ".join(views)}{hint}')
    return views[name]
