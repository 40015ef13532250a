"""The warped DFT cepstrum: no filter bank, but a DFT whose lines crowd at low frequencies."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from linwave.frontends.dsp.saw import amplitude_warped
from linwave.frontends.dsp.short_time import POWER_FLOOR, power
from linwave.frontends.dsp.warping import WarpedCepstra, cepstral_basis, warped


@dataclass(frozen=True, kw_only=True)
class Wdftc(WarpedCepstra):
    """Algorithm 1 of the paper: the cosine transform of the warped DFT's log magnitude."""

    oversampling: int = 1  # lines of the transform for each sample of a frame

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(1 <= self.oversampling <= 8, "oversampling", "from 1 to 8")

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, num_ceps)."""
        points = self.oversampling * self.length(rate)
        basis = (self.cepstral_scale * cepstral_basis(points, self.num_ceps)).astype(np.float32)

        def cepstra(frames: np.ndarray) -> np.ndarray:
            powers = power(warped_dft(frames, self.factor(rate), points))
            return np.log(np.maximum(powers, POWER_FLOOR)) / 2 @ basis

        return self.analysed(amplitude_warped(samples, rate, self.saw), rate, cepstra)


def warped_dft(frames: np.ndarray, factor: float, points: int) -> np.ndarray:
    """Map (frames, length) float32 to the (frames, points // 2 + 1) lines up to the Nyquist frequency."""
    return (frames @ _sinusoids(frames.shape[1], factor, points)).view(np.complex64)


@lru_cache(maxsize=4)
def _sinusoids(length: int, factor: float, points: int) -> np.ndarray:
    """Return the transform's matrix, (length, 2 x lines).

    Real and imaginary parts lie side by side, so that the transform is one real matrix product.
    """
    radians = warped(2 * np.pi * np.fft.rfftfreq(points), -factor)
    return np.exp(-1j * np.outer(np.arange(length), radians)).astype(np.complex64).view(np.float32)
