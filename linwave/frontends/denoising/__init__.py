"""The option `denoise`, for any front end that starts from the energies of a filter bank."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Self

import numpy as np

from linwave.frontends.priors import StoredPrior, shipped_prior
from linwave.io.audio.files import Audio, LongAudio
from linwave.util.errors import InputError

if TYPE_CHECKING:
    from linwave.frontends.denoising.band_denoiser import BandDenoiser

MAX_ATTENUATION = 100.0  # dB


@dataclass(frozen=True, eq=False)
class FilterBank:
    """Where the bands of some frames lie, in frequency and in time."""

    filters: np.ndarray  # (lines, bands): the weights of a power spectrum from 0 Hz to the Nyquist frequency
    first_centre: float  # the sample in the middle of frame 0
    shift: float  # samples


@dataclass(frozen=True, kw_only=True)
class Denoising:
    """The options that take the noise out of a front end's own bands. The shipped prior is the default."""

    denoise: bool = False
    attenuation: float = MAX_ATTENUATION  # dB by which the noise is lowered, at most
    prior: StoredPrior | None = field(default=None, compare=False, repr=False, metadata={"option": False})

    def __post_init__(self) -> None:
        if not 0 <= self.attenuation <= MAX_ATTENUATION:
            raise InputError(f"attenuation is {self.attenuation:g}: it must be from 0 to 100 dB")
        if self.attenuation < MAX_ATTENUATION and not self.denoise:
            raise InputError("attenuation is a setting of the denoiser: give denoise=true too")

    @property
    def prior_kind(self) -> str | None:
        return "denoise" if self.denoise else None

    def for_speaker(self, recordings: Iterable[Audio | LongAudio]) -> Self:
        """Return this front end with its prior adapted to a speaker. Only the first recordings are read."""
        return replace(self, prior=self._denoiser().adapt(recordings))

    def remove_noise(self, energies: np.ndarray, bank: FilterBank, audio: Audio | LongAudio) -> np.ndarray:
        """Map the (frames, bands) energies that `bank` finds in `audio` to those of the clean speech."""
        return self._denoiser().remove_noise(energies, bank, audio, 10 ** (-self.attenuation / 10))

    def _denoiser(self) -> "BandDenoiser":
        return _create_denoiser(self.prior or shipped_prior("denoise"))


@lru_cache(maxsize=8)  # a prior for each job's speaker
def _create_denoiser(prior: StoredPrior) -> "BandDenoiser":
    from linwave.frontends.denoising.band_denoiser import BandDenoiser  # it loads numba, which is slow

    return BandDenoiser(prior)


def emphasis(coefficient: float, lines: np.ndarray) -> np.ndarray:
    """Return the gain in power of pre-emphasis, at frequencies that are shares of the Nyquist frequency."""
    return 1 + coefficient**2 - 2 * coefficient * np.cos(np.pi * lines)
