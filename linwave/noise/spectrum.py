"""The noise as a model needs it: a variance for each coefficient of a linear front end."""

from dataclasses import dataclass

import numpy as np

from linwave.augment.mixing import noise_power

MAX_SNR = 60.0
MIN_SNR = -24.0

QUIET_FRACTION = 0.15
SMOOTHING_FRAMES = 7


@dataclass(frozen=True, eq=False)
class NoiseSpectrum:
    """The variances, (dims,), of the noise that was added to speech of unit power."""

    variances: np.ndarray

    @property
    def power(self) -> float:
        return float(self.variances.mean())

    @property
    def snr(self) -> float:
        return float(-10 * np.log10(max(self.power, noise_power(MAX_SNR))))

    def louder(self, decibels: float) -> "NoiseSpectrum":
        return NoiseSpectrum(self.variances * np.float32(10 ** (decibels / 10)))

    def at_level_of(self, other: "NoiseSpectrum") -> "NoiseSpectrum":
        """Scale this spectrum, so that the `other` lies above it at as many coefficients as below it."""
        ratios = np.maximum(other.variances, 1e-20) / np.maximum(self.variances, 1e-20)
        return NoiseSpectrum(self.variances * np.median(ratios))


def known_spectrum(noise_frames: np.ndarray, snr: float) -> NoiseSpectrum:
    """Measure the spectrum on the noise alone, (frames, dims), which may be at any level."""
    shape = np.square(noise_frames, dtype=np.float64).sum(axis=0)
    if not shape.any():
        shape = np.ones_like(shape)
    return NoiseSpectrum((noise_power(snr) * shape / shape.mean()).astype(np.float32))


def blind_spectrum(frames: np.ndarray) -> NoiseSpectrum:
    """Estimate the spectrum from noisy speech of unit power, (frames, dims): its quietest frames are noise.

    Picking frames by their own energy would pick the noise's lulls, and so underestimate it. We
    rank them by the mean log energy of their coefficients, smoothed over time. That weighs all
    frequencies alike, and hardly depends on any one value that goes into the estimate.
    """
    energies = np.square(frames[frames.any(axis=1)])  # digital silence says nothing about the noise
    if not len(energies):
        return NoiseSpectrum(np.zeros(max(frames.shape[1], 1), np.float32))
    level = np.pad(np.log(energies + 1e-10).mean(axis=1), SMOOTHING_FRAMES // 2, mode="edge")
    level = np.convolve(level, np.ones(SMOOTHING_FRAMES), mode="valid")
    quietest = np.argsort(level, kind="stable")[: max(1, round(QUIET_FRACTION * len(level)))]
    share = energies[quietest].mean(axis=0)
    # A few frames give a ragged spectrum: lend each coefficient some of its neighbours' energy.
    share[2:-1] = (share[1:-2] + 2 * share[2:-1] + share[3:]) / 4
    return observed_spectrum(share)


def observed_spectrum(share: np.ndarray) -> NoiseSpectrum:
    """Return the spectrum of a noise that has these variances, (dims,), in noisy speech of unit power."""
    speech_share = max(1 - float(share.mean()), float(share.mean()) / noise_power(MIN_SNR))
    return NoiseSpectrum((share / speech_share).astype(np.float32))
