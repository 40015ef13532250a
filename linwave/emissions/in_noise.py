"""Emission models as decoding sees them. Each says what it can do about noise, and does it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import ClassVar, TypeVar

import numpy as np

from linwave.augment.mixing import noise_power
from linwave.emissions.lazy import LazyScores, Matrix, blocks_of, with_context
from linwave.emissions.mixture import Mixture
from linwave.emissions.network import Network
from linwave.emissions.tdnn import Tdnn
from linwave.emissions.zero_mean import ZeroMeanMixture
from linwave.frontends.base import FrontEnd
from linwave.frontends.views import Domain, NoiseTracker
from linwave.io.audio.files import Audio
from linwave.noise.spectrum import NoiseSpectrum, blind_spectrum, known_spectrum, observed_spectrum

Density = TypeVar("Density", bound=Mixture | Network | Tdnn)

SWELLS = (1.6, 3.0)  # times the noise's mean
SPAN_BLOCKS, STATES_AT_ONCE = 8, 64


@dataclass(frozen=True, eq=False)
class EmissionModel:
    """One that cannot be adapted to noise. Its scores are per dimension, so that streams weigh alike."""

    density: Mixture | Network | Tdnn
    pause_states: np.ndarray  # booleans, where they are known; or else empty
    gains: tuple[float, ...] = (0.0,)  # of a zero-mean mixture, in dB

    # As a later stream of triphones: the SNR above which it is not worth scoring.
    max_snr: ClassVar[float] = math.inf

    def scores(self, features: np.ndarray, noise: NoiseSpectrum | None, lead: Matrix | None) -> LazyScores:
        """A state that the `lead` stream finds unlikely may get any low score."""
        return per_dimension(self._at_gains(self.density), features)

    def _at_gains(self, density: Density) -> Density:
        return (
            density.at_gains(self.gains)
            if isinstance(density, ZeroMeanMixture) and self.gains != (0,)
            else density
        )


@dataclass(frozen=True, eq=False)
class LinearModel(EmissionModel, ABC):
    """Mixtures of features to which noise adds. It says what a noise is, in the terms of its own variances.

    `raw` is the front end's frames for the utterance.
    """

    density: Mixture

    @abstractmethod
    def estimate_noise(self, frontend: FrontEnd, raw: np.ndarray) -> NoiseSpectrum:
        """Find the noise from the utterance alone."""

    @abstractmethod
    def measure_noise(
        self, frontend: FrontEnd, raw: np.ndarray, utterance: Audio, noise: Audio, snr: float
    ) -> NoiseSpectrum:
        """Measure the `noise` on its own, at any level, given that the `utterance` holds it at `snr` dB."""

    @abstractmethod
    def convert_noise(self, variances: np.ndarray) -> NoiseSpectrum:
        """Take the variances, (dims,), that a noise has in the utterance's features."""


@dataclass(frozen=True, eq=False)
class WaveformModel(LinearModel):
    """Mixtures over a linear transform of the waveform, which equation 6 adapts exactly."""

    def estimate_noise(self, frontend: FrontEnd, raw: np.ndarray) -> NoiseSpectrum:
        return blind_spectrum(raw)

    def measure_noise(
        self, frontend: FrontEnd, raw: np.ndarray, utterance: Audio, noise: Audio, snr: float
    ) -> NoiseSpectrum:
        return known_spectrum(frontend(noise.samples, noise.rate), snr)

    def convert_noise(self, variances: np.ndarray) -> NoiseSpectrum:
        return observed_spectrum(variances)

    def scores(self, features: np.ndarray, noise: NoiseSpectrum | None, lead: Matrix | None) -> LazyScores:
        def blocks() -> Iterator[np.ndarray]:
            density = self._at_gains(self.density)
            return per_dimension(density.adapted(noise) if noise else density, features).blocks()

        return LazyScores((len(features), self.density.num_states), blocks)


@dataclass(frozen=True, eq=False)
class BandModel(LinearModel):
    """Mixtures over band amplitudes, adapted to the noise that their front end tracks."""

    max_snr: ClassVar[float] = 12.0
    shortlist: ClassVar[float] = 0.25  # the share of the states to score, of those that a lead stream ranks

    def estimate_noise(self, frontend: FrontEnd, raw: np.ndarray) -> NoiseSpectrum:
        assert isinstance(frontend, NoiseTracker)
        return NoiseSpectrum(frontend.noise(raw).mean(axis=0))

    def measure_noise(
        self, frontend: FrontEnd, raw: np.ndarray, utterance: Audio, noise: Audio, snr: float
    ) -> NoiseSpectrum:
        """Each band's share of noise is the same before and after the channel is taken out."""
        assert isinstance(frontend, NoiseTracker)
        shares = frontend.band_ratios(noise.samples, utterance.samples, noise.rate) / (
            1 + 1 / noise_power(snr)
        )
        return NoiseSpectrum((shares * np.square(frontend.bands(raw)).mean(axis=0)).astype(np.float32))

    def convert_noise(self, variances: np.ndarray) -> NoiseSpectrum:
        return NoiseSpectrum(variances)

    def scores(self, features: np.ndarray, noise: NoiseSpectrum | None, lead: Matrix | None) -> LazyScores:
        if not noise:
            return super().scores(features, noise, lead)

        def blocks() -> Iterator[np.ndarray]:
            leads = iter(()) if lead is None else blocks_of(lead)
            for frames, inside in with_context(features, self.density.frames // 2, SPAN_BLOCKS):
                wanted = [_shortlist(block, self.shortlist) for block in islice(leads, SPAN_BLOCKS)]
                yield from blocks_of(self._span(frames, inside, noise, np.vstack(wanted) if wanted else None))

        return LazyScores((len(features), self.density.num_states), blocks)

    def _span(
        self, frames: np.ndarray, inside: slice, noise: NoiseSpectrum, wanted: np.ndarray | None
    ) -> np.ndarray:
        """Adapt a few states at a time, since the whole model at all its gains would take much memory."""
        states, pause = np.arange(self.density.num_states), self.pause_states
        scores = np.full((len(frames[inside]), len(states)), np.inf, np.float32)
        for some in np.array_split(states, -(-len(states) // STATES_AT_ONCE)):
            own, columns = (
                self._at_gains(self.density.only(np.isin(states, some))),
                slice(some[0], some[-1] + 1),
            )
            scores[:, columns] = _with_noise(
                own, frames, inside, noise, None if wanted is None else wanted[:, columns]
            )
        scores = np.where(np.isinf(scores), scores.min(axis=1, keepdims=True), scores)
        for swell in (
            SWELLS if pause.any() else ()
        ):  # noise that swells in a pause is still a pause, not a faint word
            swollen = replace(noise, variances=swell * noise.variances)
            louder = _with_noise(self._at_gains(self.density.only(pause)), frames, inside, swollen, None)
            scores[:, pause] = np.maximum(scores[:, pause], louder)
        return scores


def emission_model(domain: Domain) -> type[EmissionModel]:
    return {Domain.WAVEFORM: WaveformModel, Domain.BANDS: BandModel}.get(domain, EmissionModel)


def per_dimension(density: Mixture | Network | Tdnn, features: np.ndarray) -> LazyScores:
    def blocks() -> Iterator[np.ndarray]:
        for frames, inside in with_context(features, density.frames // 2):
            scores = density.loglikes(frames)[inside]
            yield np.divide(scores, np.float32(density.dims), out=scores)

    return LazyScores((len(features), density.num_states), blocks)


def _with_noise(
    density: Mixture, frames: np.ndarray, inside: slice, noise: NoiseSpectrum, wanted: np.ndarray | None
) -> np.ndarray:
    """Score speech of unit power plus noise. Equation 6 wants the sum at unit power: scale, and undo."""
    adapted, scaled = density.adapted(noise), frames / np.float32((1 + noise.power) ** 0.5)
    dims: float = density.dims
    if noise.weights is not None:
        assert isinstance(adapted, ZeroMeanMixture)
        adapted, dims = adapted.weighted(noise.weights), dims * noise.weights.mean()
    loglikes = (
        adapted.loglikes(scaled)[inside]
        if wanted is None
        else adapted.some_loglikes(scaled, wanted, inside.start)
    )
    return loglikes / np.float32(dims) - np.float32(np.log1p(noise.power) / 2)


def _shortlist(scores: np.ndarray, share: float) -> np.ndarray:
    """Pick the states that a cheap stream finds likeliest in or beside each frame, (frames, states)."""
    near = scores - scores.max(axis=1, keepdims=True)
    np.maximum(near[1:], near[:-1], out=near[1:])
    np.maximum(near[:-1], near[1:], out=near[:-1])
    rank = int((1 - share) * scores.shape[1])
    return near >= np.partition(near, rank, axis=1)[:, rank, None]
