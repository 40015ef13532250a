"""Find the noise that a mixture is to be adapted to, in the terms of that mixture's own variances.

Streams whose estimators are equal have the same noise, so it need be found only once for an utterance.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from linwave.augment.mixing import noise_power
from linwave.frontends.base import FrontEnd
from linwave.frontends.frames import Frames, NoiseTracker
from linwave.io.audio.files import Audio
from linwave.noise.spectrum import NoiseSpectrum, blind_spectrum, known_spectrum, observed_spectrum


class NoiseEstimator(ABC):
    @abstractmethod
    def estimate(self, frames: Frames) -> NoiseSpectrum:
        """Find the noise from the utterance's frames alone."""

    @abstractmethod
    def measure(self, frames: Frames, utterance: Audio, noise: Audio, snr: float) -> NoiseSpectrum:
        """Measure the `noise` on its own, at any level, given that the `utterance` holds it at `snr` dB."""

    @abstractmethod
    def convert(self, variances: np.ndarray) -> NoiseSpectrum:
        """Take the variances, (dims,), that a noise has in the utterance's features."""


@dataclass(frozen=True)
class WaveformNoise(NoiseEstimator):
    frontend: FrontEnd

    def estimate(self, frames: Frames) -> NoiseSpectrum:
        return blind_spectrum(frames.features)

    def measure(self, frames: Frames, utterance: Audio, noise: Audio, snr: float) -> NoiseSpectrum:
        return known_spectrum(self.frontend(noise.samples, noise.rate), snr)

    def convert(self, variances: np.ndarray) -> NoiseSpectrum:
        return observed_spectrum(variances)


@dataclass(frozen=True)
class BandNoise(NoiseEstimator):
    frontend: NoiseTracker

    def estimate(self, frames: Frames) -> NoiseSpectrum:
        return NoiseSpectrum(frames.noise.mean(axis=0))

    def measure(self, frames: Frames, utterance: Audio, noise: Audio, snr: float) -> NoiseSpectrum:
        """Find each band's share of noise, which stays the same when the channel is taken out."""
        ratios = self.frontend.band_ratios(noise.samples, utterance.samples, noise.rate)
        shares = ratios / (1 + 1 / noise_power(snr))
        return NoiseSpectrum((shares * np.square(frames.bands).mean(axis=0)).astype(np.float32))

    def convert(self, variances: np.ndarray) -> NoiseSpectrum:
        return NoiseSpectrum(variances)
