"""Emission models as decoding sees them. Each says what it needs, and what it can do about noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import ClassVar, TypeVar, cast

import numpy as np

from linwave.emissions.lazy import LazyScores, Matrix, blocks_of, with_context
from linwave.emissions.mixture import Mixture
from linwave.emissions.network import Network
from linwave.emissions.noise_estimators import BandNoise, NoiseEstimator, WaveformNoise
from linwave.emissions.tdnn import Tdnn
from linwave.emissions.zero_mean import ZeroMeanMixture
from linwave.frontends.base import FrontEnd
from linwave.frontends.frames import Frames, NoiseTracker
from linwave.frontends.views import Domain
from linwave.noise.spectrum import NoiseSpectrum

Density = TypeVar("Density", bound=Mixture | Network | Tdnn)

SWELLS = (1.6, 3.0)  # times the noise's mean
SPAN_BLOCKS = 8


@dataclass(frozen=True, eq=False)
class EmissionModel:
    """A density that knows nothing of the noise. Scores are per dimension, so that streams weigh alike."""

    density: Mixture | Network | Tdnn
    frontend: FrontEnd
    rate: int
    pause_states: np.ndarray  # (states,) booleans, where they are known; or else empty
    gains: tuple[float, ...] = (0.0,)  # of a zero-mean mixture, in dB
    band_weights: bool = False  # whether a band counts for more when it is noisy

    # As a later stream of triphones: the SNR above which it is not worth scoring.
    max_snr: ClassVar[float] = math.inf

    @property
    def noise_estimator(self) -> NoiseEstimator | None:
        """What finds the noise that `scores` takes, or None if it takes none."""
        return None

    def find_background(self, frames: Frames) -> np.ndarray:
        """Return whether each frame is known to hold only background, (frames,)."""
        return np.zeros(len(frames.features), bool)

    def scores(self, features: np.ndarray, noise: NoiseSpectrum | None, lead: Matrix | None) -> LazyScores:
        """Map (frames, dims) to (frames, states).

        A state that the `lead` stream finds unlikely may get any low score.
        """
        return per_dimension(self._at_gains(self.density), features)

    def _at_gains(self, density: Density) -> Density:
        if self.gains == (0,):
            return density
        return cast(Density, cast(ZeroMeanMixture, density).at_gains(self.gains))


@dataclass(frozen=True, eq=False)
class WaveformModel(EmissionModel):
    """Mixtures over a linear transform of the waveform, which equation 6 adapts exactly."""

    density: Mixture

    @property
    def noise_estimator(self) -> NoiseEstimator:
        return WaveformNoise(self.frontend)

    def scores(self, features: np.ndarray, noise: NoiseSpectrum | None, lead: Matrix | None) -> LazyScores:
        def blocks() -> Iterator[np.ndarray]:
            density = self._at_gains(self.density)
            return per_dimension(density.adapted(noise) if noise else density, features).blocks()

        return LazyScores((len(features), self.density.num_states), blocks)


@dataclass(frozen=True, eq=False)
class DenoisedModel(EmissionModel):
    """A density whose frames come with their noise, and so with a background."""

    frontend: NoiseTracker

    def find_background(self, frames: Frames) -> np.ndarray:
        return self.frontend.find_background(frames)


@dataclass(frozen=True, eq=False)
class BandModel(DenoisedModel):
    """Mixtures over band amplitudes, adapted to the noise in those bands."""

    density: Mixture

    max_snr: ClassVar[float] = 12.0
    shortlist: ClassVar[float] = 0.25  # the share of the states to score, of those that a lead stream ranks

    @property
    def noise_estimator(self) -> NoiseEstimator:
        return BandNoise(self.frontend)

    def scores(self, features: np.ndarray, noise: NoiseSpectrum | None, lead: Matrix | None) -> LazyScores:
        if not noise:
            return super().scores(features, noise, lead)

        def blocks() -> Iterator[np.ndarray]:
            leads = iter(()) if lead is None else blocks_of(lead)
            for rows, inside in with_context(features, self.density.frames // 2, SPAN_BLOCKS):
                wanted = np.zeros((len(rows), self.density.num_states), bool)
                shortlists = [_shortlist(block, self.shortlist) for block in islice(leads, SPAN_BLOCKS)]
                wanted[inside] = np.vstack(shortlists) if shortlists else True
                yield from blocks_of(self._score_span(rows, wanted, noise)[inside])

        return LazyScores((len(features), self.density.num_states), blocks)

    def _score_span(self, features: np.ndarray, wanted: np.ndarray, noise: NoiseSpectrum) -> np.ndarray:
        """Return (frames, states), in which those that are not `wanted` have the frame's worst score."""
        weights = self.frontend.band_weights(noise.variances, self.rate) if self.band_weights else None
        scores = self._loglikes(self.density, features, wanted, noise, weights)
        worst = scores.min(axis=1, keepdims=True, where=wanted, initial=np.inf)
        scores, pause = np.where(wanted, scores, worst), self.pause_states
        if pause.any():
            # Noise that swells in a pause is still a pause, and not a faint word.
            mixtures, every = self.density.only(pause), np.ones((len(features), pause.sum()), bool)
            for swell in SWELLS:
                swollen = NoiseSpectrum(swell * noise.variances)
                louder = self._loglikes(mixtures, features, every, swollen, weights)
                scores[:, pause] = np.maximum(scores[:, pause], louder)
        return np.divide(scores, np.float32(self.density.dims), order="C")

    def _loglikes(
        self, mixtures: Mixture, features: np.ndarray, wanted: np.ndarray, noise: NoiseSpectrum,
        weights: np.ndarray | None,
    ) -> np.ndarray:  # fmt: skip
        """Score speech of unit power plus noise, in the `wanted` pairs at least."""
        if isinstance(mixtures, ZeroMeanMixture):
            return mixtures.loglikes_in_noise(features, wanted, noise, self.gains, weights)
        # Equation 6 wants the sum at unit power: scale, and undo.
        loglikes = mixtures.adapted(noise).loglikes(features / np.float32((1 + noise.power) ** 0.5))
        return loglikes - np.float32(mixtures.dims * np.log1p(noise.power) / 2)


def emission_model(domain: Domain) -> type[EmissionModel]:
    """Return the kind of emission model that suits features of this domain."""
    kinds = {Domain.WAVEFORM: WaveformModel, Domain.LOG_BANDS: DenoisedModel, Domain.BANDS: BandModel}
    return kinds.get(domain, EmissionModel)


def per_dimension(density: Mixture | Network | Tdnn, features: np.ndarray) -> LazyScores:
    """Return the log-likelihoods over the density's dimensions: (frames, dims) -> (frames, states)."""

    def blocks() -> Iterator[np.ndarray]:
        for frames, inside in with_context(features, density.frames // 2):
            scores = density.loglikes(frames)[inside]
            yield np.divide(scores, np.float32(density.dims), out=scores)

    return LazyScores((len(features), density.num_states), blocks)


def _shortlist(scores: np.ndarray, share: float) -> np.ndarray:
    """Pick the states that a cheap stream finds likeliest in or beside each frame, (frames, states)."""
    near = scores - scores.max(axis=1, keepdims=True)
    np.maximum(near[1:], near[:-1], out=near[1:])
    np.maximum(near[:-1], near[1:], out=near[:-1])
    rank = int((1 - share) * scores.shape[1])
    return near >= np.partition(near, rank, axis=1)[:, rank, None]
