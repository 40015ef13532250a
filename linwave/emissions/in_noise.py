"""Emission models as decoding sees them. Each says what it can do about noise, and does it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import ClassVar, TypeVar

import numpy as np

from linwave.emissions.lazy import LazyScores, Matrix, blocks_of, with_context
from linwave.emissions.mixture import Mixture
from linwave.emissions.network import Network
from linwave.emissions.tdnn import Tdnn
from linwave.emissions.zero_mean import ZeroMeanMixture
from linwave.frontends.base import FrontEnd
from linwave.frontends.views import Domain, NoiseTracker
from linwave.noise.spectrum import NoiseSpectrum, blind_spectrum

Density = TypeVar("Density", bound=Mixture | Network | Tdnn)

SWELLS = (1.6, 3.0)  # times the noise's mean
SPAN_BLOCKS, STATES_AT_ONCE = 8, 64


@dataclass(frozen=True, eq=False)
class EmissionModel:
    """One that cannot be adapted to noise. Its scores are per dimension, so that streams weigh alike."""

    density: Mixture | Network | Tdnn
    pause_states: np.ndarray  # booleans, where they are known; or else empty
    gains: tuple[float, ...] = (0.0,)  # of a zero-mean mixture, in dB

    # As a later stream of a system: the SNR above which it is not worth scoring, and the share of the
    # states that it needs to score in each frame, those which the first stream finds likeliest.
    max_snr: ClassVar[float] = math.inf
    shortlist: ClassVar[float] = 1.0

    @staticmethod
    def noise_model(wanted: str) -> str:
        """Return which of "none", "known" and "blind" it uses, in a system that asks for `wanted`."""
        return "none"

    def estimate_noise(self, frontend: FrontEnd, raw: np.ndarray) -> NoiseSpectrum | None:
        return None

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
class WaveformModel(EmissionModel):
    """Mixtures over a linear transform of the waveform, which equation 6 adapts exactly."""

    density: Mixture

    @staticmethod
    def noise_model(wanted: str) -> str:
        return wanted

    def estimate_noise(self, frontend: FrontEnd, raw: np.ndarray) -> NoiseSpectrum:
        return blind_spectrum(raw)

    def scores(self, features: np.ndarray, noise: NoiseSpectrum | None, lead: Matrix | None) -> LazyScores:
        def blocks() -> Iterator[np.ndarray]:
            density = self._at_gains(self.density)
            return per_dimension(density.adapted(noise) if noise else density, features).blocks()

        return LazyScores((len(features), self.density.num_states), blocks)


@dataclass(frozen=True, eq=False)
class BandModel(EmissionModel):
    """Mixtures over band amplitudes, adapted to the noise that their front end tracks."""

    density: Mixture

    max_snr: ClassVar[float] = 12.0
    shortlist: ClassVar[float] = 0.25

    @staticmethod
    def noise_model(wanted: str) -> str:
        return "none" if wanted == "none" else "blind"

    def estimate_noise(self, frontend: FrontEnd, raw: np.ndarray) -> NoiseSpectrum:
        assert isinstance(frontend, NoiseTracker)
        return NoiseSpectrum(frontend.noise(raw).mean(axis=0))

    def scores(self, features: np.ndarray, noise: NoiseSpectrum | None, lead: Matrix | None) -> LazyScores:
        if not noise:
            return super().scores(features, noise, lead)

        def blocks() -> Iterator[np.ndarray]:
            leads = iter(()) if lead is None else blocks_of(lead)
            for frames, inside in with_context(features, self.density.frames // 2, SPAN_BLOCKS):
                wanted = [_shortlist(block, self.shortlist) for block in islice(leads, SPAN_BLOCKS)]
                yield from blocks_of(
                    self._span(frames, inside, noise.variances, np.vstack(wanted) if wanted else None)
                )

        return LazyScores((len(features), self.density.num_states), blocks)

    def _span(
        self, frames: np.ndarray, inside: slice, noise: np.ndarray, wanted: np.ndarray | None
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
            louder = _with_noise(
                self._at_gains(self.density.only(pause)), frames, inside, swell * noise, None
            )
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
    density: Mixture, frames: np.ndarray, inside: slice, variances: np.ndarray, wanted: np.ndarray | None
) -> np.ndarray:
    """Score speech of unit power plus noise. Equation 6 wants the sum at unit power: scale, and undo."""
    noise = NoiseSpectrum(variances)
    adapted, scaled = density.adapted(noise), frames / np.float32((1 + noise.power) ** 0.5)
    loglikes = (
        adapted.loglikes(scaled)[inside]
        if wanted is None
        else adapted.some_loglikes(scaled, wanted, inside.start)
    )
    return loglikes / np.float32(density.dims) - np.float32(np.log1p(noise.power) / 2)


def _shortlist(scores: np.ndarray, share: float) -> np.ndarray:
    """Pick the states that a cheap stream finds likeliest in or beside each frame, (frames, states)."""
    near = scores - scores.max(axis=1, keepdims=True)
    np.maximum(near[1:], near[:-1], out=near[1:])
    np.maximum(near[:-1], near[1:], out=near[:-1])
    rank = int((1 - share) * scores.shape[1])
    return near >= np.partition(near, rank, axis=1)[:, rank, None]
