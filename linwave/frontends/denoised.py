"""Cepstra of the clean speech, as a noise-adapted mixture estimates it from the noisy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import scipy.fft

from linwave.augment.mixing import mean_power
from linwave.frontends import grid
from linwave.frontends.base import FrontEndWithPrior, Prior
from linwave.frontends.dsp.cepstra import cosines
from linwave.frontends.dsp.silence import without_silence
from linwave.frontends.frames import ENDLESS_NOISE, Frames, NoiseTracker, analyse, pack, split_columns
from linwave.frontends.priors import SHIPPED, shipped_prior, to_rate_of
from linwave.noise.declipping import declipped
from linwave.noise.interference import Interference, find_interference
from linwave.noise.network import InterferenceNetwork, Outputs
from linwave.noise.passband import passband
from linwave.noise.separation import (
    CHANNEL_FRAMES,
    ComponentPosteriors,
    Environment,
    Separator,
    low_level,
    stacked,
)
from linwave.util.errors import InputError

NETWORK = SHIPPED / "interference.npz"
WINDOW_MS = 25
MIN_HZ = 60
TOP = 0.475  # of the rate: where the last band ends
PREEMPHASIS = 0.97
NUM_CEPS = 13
TINY = 1e-7
MIN_PASSED = 0.7  # of a band's filter
FITTED_STACKS, MAX_STRIDE = 500, 3  # a long utterance is fitted to some of its overlapping stacks
BLOCK_FRAMES = 128  # whose spectra stay in the cache
PAUSE_FRAMES, PAUSE_DB, PAUSE_SHARE = 21, 5.0, 0.35
WARPS = np.array([0, -1, 1, -2, 2, -3, 3]) / 3  # as shares of max_warp
WARP_KNEE = 0.625  # of the Nyquist frequency: above it the warp fades, so that the last band stays


class Fit(NamedTuple):
    """The prior set against an utterance's energies, and the gain, channel and noise that EM found."""

    separator: Separator
    env: Environment


class Warp(NamedTuple):
    """A factor for the bands' frequencies, and an utterance under it."""

    factor: float
    energies: np.ndarray  # (frames, bands)
    fit: Fit | None = None  # by which it was chosen, if there was a choice


@dataclass(frozen=True, eq=False)
class Separation:
    """What the mixture has made of an utterance."""

    energies: np.ndarray  # (frames, bands), as observed. The separator's have no events or late echoes
    passed: np.ndarray  # (bands,): whether the audio has each
    separator: Separator
    env: Environment
    posteriors: ComponentPosteriors
    logs: np.ndarray  # (frames, bands), of the clean speech
    voice: np.ndarray  # as in Frames


@dataclass(frozen=True, kw_only=True)
class Denoised(FrontEndWithPrior, NoiseTracker):
    """The cepstra of the clean speech, free of the recording's gain and channel.

    With `with_bands`, they are followed by what the waveform stream needs: the amplitude of each band of
    the noisy speech, and the noise's variance there.
    """

    prior_components: int = 512
    num_bands: int = 32
    stack: int = 9  # frames that a component spans
    floor: float = 19.0  # dB below the mean speech spectrum; backgrounds then all sound alike
    iterations: int = 3
    tracking: int = 1  # further iterations, in which the noise may move
    with_bands: bool = False
    channel_frames: float = CHANNEL_FRAMES  # the weight of the prior that the channel is flat
    max_warp: float = 0.0  # the bands move by up to this share of their frequency, to suit the speaker

    prior_kind: ClassVar[str] = "denoised"
    prior_emission: ClassVar[str] = "zero-mean"
    prior_floor: ClassVar[float] = 1e-5
    prior_frames: ClassVar[int] = 200

    @property
    def prior_rounds(self) -> int:  # type: ignore[override]
        """The rounds of training. Warps need more: the first prior has heard every vocal tract."""
        return 4 if self.max_warp else 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(NUM_CEPS <= self.num_bands <= 48, "num_bands", f"from {NUM_CEPS} to 48")
        self.require(1 <= self.stack <= 25, "stack", "from 1 to 25 frames")
        self.require(0 <= self.floor <= 100, "floor", "from 0 to 100 dB")
        self.require(0 <= self.iterations <= 100, "iterations", "from 0 to 100")
        self.require(0 <= self.tracking <= 100, "tracking", "from 0 to 100")
        self.require(self.channel_frames >= 1, "channel_frames", "at least 1")
        self.require(0 <= self.max_warp <= 0.2, "max_warp", "from 0 to 0.2")

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, 13), or to (frames, 13 + 2 bands). Digital silence gives the floor."""
        return pack(analyse(self, samples, rate), self._silent_frame())

    def trained_prior(self) -> Prior:
        prior = self.prior or shipped_prior(self.prior_kind)
        if prior.variances.shape[1] != self.stack * self.num_bands:
            raise InputError("another num-bands or stack needs a prior of its own: give a model that has one")
        return prior

    @property
    def frame_bands(self) -> int:
        return self.num_bands if self.with_bands else 0

    def analyse_sound(self, samples: np.ndarray, rate: int) -> Frames:
        if not grid.num_frames(len(samples), rate, self.snip_edges):
            return split_columns(self, self._silent_frame().all_columns()[:0])
        found = self.separate(*to_rate_of(self.trained_prior(), samples, rate, self.snip_edges))
        frames = replace(Frames.of(self._features(found).astype(np.float32)), voice=found.voice)
        if not self.with_bands:
            return frames
        gains = found.env.gain * found.env.channel
        energies, noise = found.separator.energies, found.separator.noise_by_frame(found.env)
        bands = np.where(found.passed, np.sqrt(energies / gains + self._floor()), np.exp(found.logs / 2))
        noise = np.where(found.passed, noise / gains, ENDLESS_NOISE * self.speech_spectrum)
        return replace(
            frames,
            bands=bands.astype(np.float32),
            noise=noise.astype(np.float32),
            missing_bands=~found.passed,
            speech_spectrum=self.speech_spectrum,
        )

    def separate(self, samples: np.ndarray, rate: int) -> Separation:
        """Find the speech and the noise in (samples,), which fill a frame and hold no digital silence."""
        warp = self.choose_warp(declipped(samples, rate), rate)
        passed = self.passed_bands(samples, rate, warp.factor)
        observed = steady = warp.energies
        heard = self._hear(observed, passed, rate)
        if found := find_interference(heard, observed, passed):
            # What an event hid is only a guess. Noise of its usual level keeps the models from trusting that.
            steady = found.kept * observed + found.usual
            level = _measure_level(steady, found.spoken)
            observed, steady = observed / level + TINY, steady / level + TINY
        separator, env = self.track(self._fit_under(warp, np.where(passed, steady, ENDLESS_NOISE)))
        posteriors = separator.e_step(env)
        logs = separator.clean_logs(env, posteriors, self._floor())
        return Separation(observed, passed, separator, env, posteriors, logs, heard.voice)

    def find_interference(self, energies: np.ndarray, passed: np.ndarray, rate: int) -> Interference | None:
        return find_interference(self._hear(energies, passed, rate), energies, passed)

    def find_voice(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Return the `voice` of the frames of (samples,), without separating them."""
        return self._hear(self.band_energies(samples, rate), self.passed_bands(samples, rate), rate).voice

    def _hear(self, energies: np.ndarray, passed: np.ndarray, rate: int) -> Outputs[np.ndarray]:
        return InterferenceNetwork.read(NETWORK)(energies[:, passed], self.band_centres(rate)[passed])

    def _features(self, found: Separation) -> np.ndarray:
        return found.logs @ self.log_band_transform().T

    def _silent_frame(self) -> Frames:
        """Return one frame that is at the floor, and has no noise."""
        floor = self._floor()[None]
        frame = Frames.of((np.log(floor) @ self.log_band_transform().T).astype(np.float32))
        return replace(frame, bands=np.sqrt(floor), noise=np.zeros_like(floor)) if self.with_bands else frame

    def prior_features(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Return stacked band amplitudes. Once there is a prior, they are free of gain and channel."""
        if not grid.num_frames(len(samples), rate, self.snip_edges):
            return np.zeros((0, self.stack * self.num_bands), np.float32)
        if self.prior:
            warp = self.choose_warp(samples, rate)
            env = self._fit_under(warp, warp.energies).env
            energies = warp.energies / (np.float32(env.gain) * env.channel)
        else:
            energies = self.band_energies(samples, rate)
        return stacked(np.sqrt(energies), self.stack)

    def band_energies(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Return the mean square of the DFT's coefficients in each band, with loud speech near 1."""
        (energies,) = self._filter(samples, rate, [1.0])
        return _levelled(energies) if len(energies) else energies

    def choose_warp(self, samples: np.ndarray, rate: int) -> Warp:
        """Return the warp under which the prior fits the utterance best."""
        if not self.max_warp or not grid.num_frames(len(samples), rate, self.snip_edges):
            return Warp(1.0, self.band_energies(samples, rate))
        factors, passed = (1 + self.max_warp * WARPS).tolist(), self.passed_bands(samples, rate)
        warps, loglikes = [], []
        for factor, filtered in zip(factors, self._filter(samples, rate, factors), strict=True):
            energies = _levelled(filtered)
            fit = self.fit(np.where(passed, energies, ENDLESS_NOISE))
            warps.append(Warp(factor, energies, fit))
            loglikes.append(fit.separator.scale_free_loglike(fit.env, MAX_STRIDE))
        return warps[np.argmax(loglikes)]

    def _fit_under(self, warp: Warp, energies: np.ndarray) -> Fit:
        """Return the fit that chose the warp, or a new one if the `energies` are no longer the same."""
        if warp.fit and np.array_equal(warp.fit.separator.energies, energies):
            return warp.fit
        return self.fit(energies)

    def _filter(self, samples: np.ndarray, rate: int, warps: Sequence[float]) -> list[np.ndarray]:
        """Return the (frames, bands) energies under each warp, after pre-emphasis, for a peak sample of 1."""
        length = grid.num_samples_in(WINDOW_MS, rate)
        emphasised = np.append(samples[:1] * 0, samples[1:] - PREEMPHASIS * samples[:-1])
        frames = grid.frames(emphasised, rate, length, self.snip_edges)
        peak, window = max(np.abs(samples).max(initial=0), 1e-20), np.hamming(length).astype(np.float32)
        padded = np.zeros((BLOCK_FRAMES, grid.fft_size(WINDOW_MS, rate)), frames.dtype)
        filters, blocks = np.hstack([_filters(rate, self.num_bands, warp) for warp in warps]), []
        for start in range(0, max(len(frames), 1), BLOCK_FRAMES):
            block = frames[start : start + BLOCK_FRAMES]
            np.multiply(block, window / peak, out=padded[: len(block), :length])
            spectra = scipy.fft.rfft(padded[: len(block)])
            blocks.append((np.square(spectra.real) + np.square(spectra.imag)) @ filters)
        return [np.ascontiguousarray(own) for own in np.hsplit(np.concatenate(blocks), len(warps))]

    def passed_bands(self, samples: np.ndarray, rate: int, warp: float = 1.0) -> np.ndarray:
        """Return whether each band has come through whatever filter the recording has met."""
        filters = _filters(rate, self.num_bands, warp)
        (lowest, highest), hertz = passband(samples, rate), np.linspace(0, rate / 2, len(filters))
        return ((hertz >= lowest) & (hertz <= highest)) @ filters > MIN_PASSED

    @cached_property
    def speech_spectrum(self) -> np.ndarray:
        prior = self.trained_prior()
        return (prior.weights @ prior.variances).reshape(self.stack, -1).mean(axis=0).astype(np.float32)

    def log_band_transform(self) -> np.ndarray:
        return cosines(NUM_CEPS, self.num_bands)

    def band_ratios(self, part: np.ndarray, whole: np.ndarray, rate: int) -> np.ndarray:
        warp, means = 1.0, []
        if self.max_warp:  # stored features do not keep theirs, so it is found again, as it was for them
            warp = self.choose_warp(declipped(without_silence(whole, rate), rate), rate).factor
        for samples in (part, whole):
            (energies,) = self._filter(samples, rate, [warp])
            means.append(energies.mean(axis=0) / mean_power(samples / np.abs(samples).max()))
        return means[0] / np.maximum(means[1], 1e-30)

    def band_weights(self, noise: np.ndarray, rate: int) -> np.ndarray:
        """Count a band of noise once for each of its free coefficients, and a band of speech just once.

        The coefficients of speech rise and fall together, further than any mixture can follow.
        """
        return self.degrees_of_freedom(rate) ** (noise / (noise + self.speech_spectrum))

    def degrees_of_freedom(self, rate: int) -> np.ndarray:
        """Return how many independent squares each band's energy is a mean of, in white noise."""
        return _degrees_of_freedom(rate, self.num_bands)

    def find_background(self, frames: Frames) -> np.ndarray:
        """Return whether each frame lies in a stretch that is hardly louder than the noise and the floor."""
        ratios = frames.bands**2 / (frames.noise + self._floor())
        excess = 10 * np.log10(ratios[:, ~frames.missing_bands]).mean(axis=1, keepdims=True)
        excess = stacked(excess, PAUSE_FRAMES).mean(axis=1)
        return excess < min(PAUSE_DB, np.quantile(excess, PAUSE_SHARE))

    def _floor(self) -> np.ndarray:
        return np.float32(10 ** (-self.floor / 10)) * self.speech_spectrum

    def fit(self, energies: np.ndarray, stride: int | None = None) -> Fit:
        """Fit a gain, a channel and a steady noise to (frames, bands), by EM on one stack in `stride`."""
        prior = self.trained_prior()
        speech = prior.variances.reshape(len(prior.weights), self.stack, -1)
        separator = Separator(np.log(prior.weights).astype(np.float32), speech, energies, self.channel_frames)
        env = separator.initial_environment()
        stride = stride or min(1 + len(energies) // FITTED_STACKS, MAX_STRIDE)
        for _ in range(self.iterations):
            env = separator.m_step(env, separator.e_step(env, stride), stride)
        return Fit(separator, env)

    def track(self, fit: Fit) -> Fit:
        """Let a steady noise move slowly."""
        separator, env = fit
        steady = env.noise[0]
        for _ in range(self.tracking):
            env = separator.track(env, separator.e_step(env), steady)
        return Fit(separator, env)

    def band_centres(self, rate: int) -> np.ndarray:
        """Return the middle of each band, in hertz."""
        return _edges(rate, self.num_bands)[1:-1]


def _edges(rate: int, count: int) -> np.ndarray:
    return np.geomspace(700 + MIN_HZ, 700 + TOP * rate, count + 2) - 700


@cache
def _filters(rate: int, count: int, warp: float) -> np.ndarray:
    """Return (lines, bands) mel triangles that each sum to 1.

    A `warp` moves them and leaves their widths. Wider ones would give steadier energies, which fit any
    prior better, and so in noise the widest would always be chosen.
    """
    hertz = scipy.fft.rfftfreq(grid.fft_size(WINDOW_MS, rate), 1 / rate)
    edges, knee = _edges(rate, count), WARP_KNEE * rate / 2
    shifts = np.interp(edges[1:-1], [0, knee, edges[-2]], [0, (warp - 1) * knee, 0])
    filters = np.array([np.interp(hertz, edges[b : b + 3] + shifts[b], [0, 1, 0]) for b in range(count)]).T
    return (filters / filters.sum(axis=0)).astype(np.float32)


@cache
def _degrees_of_freedom(rate: int, count: int) -> np.ndarray:
    filters, window = _filters(rate, count, 1.0), np.hamming(grid.num_samples_in(WINDOW_MS, rate))
    correlations = np.abs(scipy.fft.rfft(window**2, grid.fft_size(WINDOW_MS, rate)) / np.sum(window**2)) ** 2
    lines = np.arange(len(filters))
    return 2 / np.einsum("kb,kb->b", filters, correlations[np.abs(lines[:, None] - lines)] @ filters)


def _levelled(energies: np.ndarray) -> np.ndarray:
    """Scale (frames, bands) so that loud speech is near 1."""
    return (energies / _measure_level(energies) + TINY).astype(np.float32)


def _measure_level(energies: np.ndarray, spoken: np.ndarray | slice = slice(None)) -> np.float32:
    loudness = np.maximum(energies - low_level(energies), 0.05 * energies).mean(axis=1)
    level = np.sort(loudness[spoken])[-max(1, min(len(loudness) // 4, 30 + len(loudness) // 10)) :].mean()
    return max(level, np.float32(1e-20))
