"""Carry what `denoised` finds in its own bands over to those of another filter bank."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from linwave.frontends import grid
from linwave.frontends.denoised import MAX_STRIDE, PREEMPHASIS, TOP, Denoised, Fit
from linwave.frontends.denoising import FilterBank, emphasis
from linwave.frontends.dsp.silence import sounding_frames, without_silence
from linwave.frontends.frames import ENDLESS_NOISE
from linwave.frontends.priors import KINDS, StoredPrior
from linwave.io.audio.files import Audio, LongAudio
from linwave.noise.filtering import interpolate_frames, interpolation
from linwave.noise.other_bands import Variances, kept_shares, measure_spread
from linwave.noise.separation import CHANNEL_FRAMES

WINDOW_SECONDS, CONTEXT_SECONDS = 20, 1
SPEAKER_FRAMES = 800  # from which a speaker's channel is learnt
ITERATIONS, STRIDE = 2, 2
SHARPNESS = 0.6  # of the likelihood, once each band counts for its degrees of freedom
FLOOR = np.float32(1e-5)  # of the mean speech spectrum
BACKGROUND = 10 ** (-33 / 10)  # of the speech's level, as in the pauses of a clean recording
# The spread of the low energies is 1 in steady noise, about 1.3 in a street and 2 in a cafe. Such a noise is
# tracked, and a louder background hides what is left of it. Far beyond that they are speech with no pause.
STEADY_SPREAD, NOISE_SPREAD, SPEECH_SPREAD = 1.1, 2.5, 3.3
SPEECH_DB = 20.0  # by which the steady noise is then lowered
TRACK_STEPS, TRACK_FRAMES = 2, 4.0


@dataclass(frozen=True, eq=False)
class BandDenoiser:
    """The work behind the option `denoise`. Audio is analysed at the prior's rate, whatever its own."""

    prior: StoredPrior

    @cached_property
    def denoised(self) -> Denoised:
        return Denoised(stack=KINDS["denoise"].options["stack"], iterations=ITERATIONS, prior=self.prior)

    def adapt(self, recordings: Iterable[Audio | LongAudio]) -> StoredPrior:
        """Return the prior as it is heard through a speaker's voice and microphone.

        Each recording has a level and a noise of its own, and refines the channel that the earlier ones gave.
        """
        prior, frames = self.prior, 0
        for audio in recordings:
            sound = without_silence(audio.samples[: WINDOW_SECONDS * audio.rate], audio.rate)
            if not grid.num_frames(len(sound), audio.rate):
                continue
            energies, _ = self._analyse(sound, audio.rate)
            denoised = replace(self.denoised, prior=prior, channel_frames=CHANNEL_FRAMES + frames)
            channel = denoised.fit(energies, MAX_STRIDE).env.channel
            prior = replace(prior, variances=prior.variances * np.tile(channel, denoised.stack))
            frames += len(energies)
            if frames >= SPEAKER_FRAMES:
                break
        return prior

    def remove_noise(
        self, energies: np.ndarray, bank: FilterBank, audio: Audio | LongAudio, residue: float
    ) -> np.ndarray:
        """Map the (frames, bands) energies of `audio` to those of its speech, with a `residue` of the noise.

        A long recording is taken a window at a time, each with its own noise. Digital silence stays as it is.
        """
        clean, centres = energies.copy(), bank.first_centre + bank.shift * np.arange(len(energies))
        windows = min(max(round(audio.duration / WINDOW_SECONDS), 1), len(energies))
        context = CONTEXT_SECONDS * audio.rate
        for first, last in pairwise(np.linspace(0, len(energies), windows + 1, dtype=int)):
            start = max(int(centres[first]) - context, 0)
            samples = audio.samples[start : int(centres[last - 1]) + context]
            rows, places = _place_in_sound(centres[first:last] - start, samples, audio.rate)
            if len(rows):
                found = self._separate(without_silence(samples, audio.rate), audio.rate, bank, places)
                clean[first + rows] *= kept_shares(energies[first + rows], found, residue)
        return clean

    def _separate(self, sound: np.ndarray, rate: int, bank: FilterBank, places: np.ndarray) -> Variances:
        """Find the speech and the noise in (samples,), in the bands of `bank`, at `places` on the grid."""
        denoised = self.denoised
        energies, passed = self._analyse(sound, rate)
        found = denoised.find_interference(energies, passed, self.prior.rate)
        steady = found.kept * energies if found else energies
        spread = measure_spread(energies[:, passed], denoised.degrees_of_freedom(self.prior.rate)[passed])
        fit = self._fit(steady, spread)
        gains = np.float32(fit.env.gain) * fit.env.channel
        noise = fit.separator.noise_by_frame(fit.env)
        speech = gains * self._estimate_speech(fit, noise.mean(axis=0) / gains)

        level = np.exp(np.log(gains * denoised.speech_spectrum)[passed].mean())
        background = float(BACKGROUND * level * np.clip(spread, 1, NOISE_SPREAD) ** 2)
        weights = self._overlaps(bank, rate, passed)

        def move(values: np.ndarray) -> np.ndarray:
            return interpolate_frames(values[:, passed], places) @ weights

        return Variances(move(energies), move(speech), move(noise + (energies - steady)), background)

    def _analyse(self, sound: np.ndarray, rate: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the denoiser's own (frames, bands) energies, and whether the audio has each band."""
        denoised, own_rate = self.denoised, self.prior.rate
        sound = grid.resample(sound, rate, own_rate)
        passed = denoised.passed_bands(sound, own_rate) & (denoised.band_centres(own_rate) < TOP * rate)
        return np.where(passed, denoised.band_energies(sound, own_rate), ENDLESS_NOISE), passed

    def _fit(self, energies: np.ndarray, spread: float) -> Fit:
        """Fit a steady noise, and track it if its `spread` says that it moves."""
        separator, env = self.denoised.fit(energies, MAX_STRIDE)
        if STEADY_SPREAD < spread < SPEECH_SPREAD:
            steady, posteriors = env.noise[0], separator.e_step(env, STRIDE)
            for _ in range(TRACK_STEPS):
                env = separator.track(env, posteriors, steady, TRACK_FRAMES)
        excess = float(np.interp(spread, [NOISE_SPREAD, SPEECH_SPREAD], [0, SPEECH_DB]))
        return Fit(separator, replace(env, noise=env.noise * 10 ** (-excess / 10)))

    def _estimate_speech(self, fit: Fit, noise: np.ndarray) -> np.ndarray:
        """Return the clean energies at gain 1, (frames, bands), given the mean noise at that gain."""
        weights = SHARPNESS * self.denoised.band_weights(noise, self.prior.rate).astype(np.float32)
        posteriors = replace(fit.separator, band_weights=weights).e_step(fit.env, STRIDE)
        return np.exp(fit.separator.clean_logs(fit.env, posteriors, FLOOR * self.denoised.speech_spectrum))

    def _overlaps(self, bank: FilterBank, rate: int, passed: np.ndarray) -> np.ndarray:
        """Return the share of each of our `passed` bands in each of `bank`'s, (passed, bands)."""
        hertz = np.linspace(0, rate / 2, len(bank.filters))
        lines = interpolation(hertz, self.denoised.band_centres(self.prior.rate)[passed])
        weights = lines / emphasis(PREEMPHASIS, np.minimum(2 * hertz / self.prior.rate, 1)) @ bank.filters
        return (weights / np.maximum(weights.sum(axis=0), 1e-30)).astype(np.float32)


def _place_in_sound(centres: np.ndarray, samples: np.ndarray, rate: int) -> tuple[np.ndarray, np.ndarray]:
    """Return which `centres` lie outside digital silence, and where on the grid once that is cut out."""
    sounding, shift = sounding_frames(samples, rate), grid.frame_shift(rate)
    if not len(sounding):
        return np.zeros(0, int), np.zeros(0)
    frames = np.clip(centres // shift, 0, len(sounding) - 1).astype(int)
    places = centres / shift - 0.5 - np.cumsum(~sounding)[frames]
    rows = np.flatnonzero(sounding[frames])
    return rows, places[rows]
