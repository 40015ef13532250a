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
from linwave.io.audio.files import Audio
from linwave.noise.filtering import interpolate_frames, interpolation
from linwave.noise.other_bands import kept_shares
from linwave.noise.separation import CHANNEL_FRAMES

STRIDE = 2
SHARPNESS = 0.6  # of the likelihood, once each band counts for its degrees of freedom
BACKGROUND = 10 ** (-33 / 10)  # of the speech, as in the pauses of a clean recording
FLOOR = 1e-5  # of the mean speech spectrum
WINDOW_SECONDS, CONTEXT_SECONDS = 20, 1
SPEAKER_FRAMES = 1000
IT = 3
TR = 0


@dataclass(frozen=True, eq=False)
class BandDenoiser:
    prior: StoredPrior

    @cached_property
    def denoised(self) -> Denoised:
        return Denoised(**KINDS["denoise"].options, iterations=IT, tracking=TR, prior=self.prior)

    def adapt(self, recordings: Iterable[Audio]) -> StoredPrior:
        """Return the prior as it is heard through a speaker's voice and microphone.

        Each recording has a level and a noise of its own, and refines the channel that the earlier ones gave.
        """
        prior, frames = self.prior, 0
        for audio in recordings:
            sound = without_silence(audio.samples[: WINDOW_SECONDS * audio.rate], audio.rate)
            if not grid.num_frames(len(sound), audio.rate):
                continue
            energies, _ = self._energies(sound, audio.rate)
            denoised = replace(BandDenoiser(prior).denoised, channel_frames=CHANNEL_FRAMES + frames)
            channel = denoised.fit(energies, MAX_STRIDE).env.channel
            prior = replace(prior, variances=prior.variances * np.tile(channel, denoised.stack))
            frames += len(energies)
            if frames >= SPEAKER_FRAMES:
                break
        return prior

    def remove_noise(
        self, energies: np.ndarray, bank: FilterBank, audio: Audio, residue: float
    ) -> np.ndarray:
        """Map the (frames, bands) energies of `audio` to those of its speech, with a `residue` of the noise.

        A long recording is taken a window at a time, each with its own noise.
        """
        clean, centres = energies.copy(), bank.first_centre + bank.shift * np.arange(len(energies))
        count, context = max(round(audio.duration / WINDOW_SECONDS), 1), CONTEXT_SECONDS * audio.rate
        for first, last in pairwise(np.arange(count + 1) * len(energies) // count):
            if first == last:
                continue
            start = max(int(centres[first]) - context, 0)
            window = Audio(audio.samples[start : int(centres[last - 1]) + context], audio.rate)
            rows, places = _place_in_sound(centres[first:last] - start, window)
            if len(rows):
                clean[first + rows] *= self._kept_shares(
                    energies[first + rows], places, bank, window, residue
                )
        return clean

    def _kept_shares(
        self, energies: np.ndarray, places: np.ndarray, bank: FilterBank, audio: Audio, residue: float
    ) -> np.ndarray:
        """Return the share of each energy to keep. Its frames lie at these `places` among the denoiser's."""
        denoised, rate = self.denoised, self.prior.rate
        own, passed = self._energies(without_silence(audio.samples, audio.rate), audio.rate)
        fit = denoised.track(denoised.fit(own, MAX_STRIDE), rate, STRIDE)
        gains = np.float32(fit.env.gain) * fit.env.channel
        noise = fit.separator.noise_by_frame(fit.env)
        speech = gains * self._speech(fit, noise.mean(axis=0) / gains)
        background = BACKGROUND * np.exp(np.log(gains * denoised.speech_spectrum)[passed].mean())

        hertz = np.linspace(0, audio.rate / 2, len(bank.filters))
        weights = interpolation(hertz, denoised.band_centres(rate)[passed])
        weights = weights / emphasis(PREEMPHASIS, np.minimum(2 * hertz / rate, 1)) @ bank.filters
        weights = (weights / np.maximum(weights.sum(axis=0), 1e-30)).astype(np.float32)
        noisy, speech, noise = (
            interpolate_frames(each[:, passed], places) @ weights for each in (own, speech, noise)
        )
        return kept_shares(energies, noisy, speech, noise, background, residue)

    def _energies(self, sound: np.ndarray, rate: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the denoiser's own (frames, bands) energies, and whether the audio has each band."""
        denoised, own_rate = self.denoised, self.prior.rate
        sound = grid.resample(sound, rate, own_rate)
        passed = denoised.passed_bands(sound, own_rate) & (denoised.band_centres(own_rate) < TOP * rate)
        return np.where(passed, denoised.band_energies(sound, own_rate), ENDLESS_NOISE), passed

    def _speech(self, fit: Fit, noise: np.ndarray) -> np.ndarray:
        """Return the clean energies at gain 1, (frames, bands), given the mean noise at that gain."""
        weights = SHARPNESS * self.denoised.band_weights(noise, self.prior.rate).astype(np.float32)
        separator = replace(fit.separator, band_weights=weights)
        floor = np.float32(FLOOR) * self.denoised.speech_spectrum
        return np.exp(separator.clean_logs(fit.env, separator.e_step(fit.env, STRIDE), floor))


def _place_in_sound(centres: np.ndarray, audio: Audio) -> tuple[np.ndarray, np.ndarray]:
    """Return which of some samples lie outside digital silence, and at which frame once that is cut out."""
    sounding, shift = sounding_frames(audio.samples, audio.rate), grid.frame_shift(audio.rate)
    if not len(sounding):
        return np.zeros(0, int), np.zeros(0)
    frames = np.clip(centres // shift, 0, len(sounding) - 1).astype(int)
    places = centres / shift - 0.5 - np.cumsum(~sounding)[frames]
    rows = np.flatnonzero(sounding[frames])
    return rows, places[rows]
