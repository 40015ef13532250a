"""Which columns of a front end's frames a stream models, and how noise enters them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from linwave.frontends.base import FrontEnd
from linwave.util.errors import InputError


class Domain(Enum):
    OTHER = auto()
    WAVEFORM = auto()  # a linear transform of the samples, at unit power: noise adds
    BANDS = auto()  # band amplitudes: the noise's variances add, and a NoiseTracker estimates them
    LOG_BANDS = auto()  # a linear transform of a NoiseTracker's log band energies

    @property
    def tracked(self) -> bool:
        return self in (Domain.BANDS, Domain.LOG_BANDS)


@dataclass(frozen=True)
class View:
    domain: Domain
    columns: Callable[[np.ndarray], np.ndarray] = np.asarray


class NoiseTracker(ABC):
    """A front end whose frames also hold the noisy band energies, and its estimate of their noise."""

    @abstractmethod
    def views(self) -> Mapping[str, View]:
        """Return the views that a system file may name."""

    @abstractmethod
    def band_energies(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, bands)."""

    @abstractmethod
    def log_band_transform(self) -> np.ndarray:
        """Return the matrix, (dims, bands), that takes log band energies to the LOG_BANDS view."""

    @abstractmethod
    def bands(self, frames: np.ndarray) -> np.ndarray:
        """Return the amplitude of the noisy speech, (frames, bands)."""

    @abstractmethod
    def noise(self, frames: np.ndarray) -> np.ndarray:
        """Return the variance of the noise, (frames, bands)."""

    @abstractmethod
    def band_ratios(self, part: np.ndarray, whole: np.ndarray, rate: int) -> np.ndarray:
        """Return one sound's energy over another's, both at unit power, in each of the other's bands."""

    @abstractmethod
    def band_weights(self, noise: np.ndarray, rate: int) -> np.ndarray:
        """Return how much each band counts in a score, given the noise's variances: (bands,) -> (bands,)."""

    def missing(self, frames: np.ndarray) -> np.ndarray:
        """Return whether the audio lacks each band. There, the amplitude is a guess and the noise is vast."""
        return np.zeros(self.noise(frames).shape[1], bool)

    @abstractmethod
    def snr(self, frames: np.ndarray) -> float:
        """Return the utterance's SNR in dB."""

    @abstractmethod
    def pauses(self, frames: np.ndarray) -> np.ndarray:
        """Return whether each frame holds only background."""


def view_of(frontend: FrontEnd, name: str) -> View:
    views = {"all": View(Domain.WAVEFORM if frontend.linear else Domain.OTHER)}
    views |= frontend.views() if isinstance(frontend, NoiseTracker) else {}
    if name not in views:
        hint = "" if views.keys() - {"all"} else ", or the denoised front end with its option with_bands"
        raise InputError(f'view is "{name}": choose from {", ".join(views)}{hint}')
    return views[name]
