"""Perceptual MVDR cepstra: the minimum-variance envelope of the spectrum, from warped linear prediction."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft

from linwave.frontends.dsp.cepstra import levinson
from linwave.frontends.dsp.saw import amplitude_warped
from linwave.frontends.dsp.short_time import POWER_FLOOR, power
from linwave.frontends.dsp.warping import WarpedCepstra, cepstral_basis, warped

ENVELOPE_POINTS = 256
WHITE_SHARE = 1e-8  # added to lag 0, so that even a pure tone has a matrix to invert


@dataclass(frozen=True, kw_only=True)
class Pmvdr(WarpedCepstra):
    """Cepstra of the warped MVDR envelope: sections 3 and 4 of the paper, which does not give its order."""

    lpc_order: int = 24

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(1 <= self.lpc_order <= 100, "lpc_order", "from 1 to 100")

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, num_ceps)."""
        basis = self.cepstral_scale * cepstral_basis(ENVELOPE_POINTS, self.num_ceps)

        def cepstra(frames: np.ndarray) -> np.ndarray:
            lags = warped_autocorrelations(frames, self.factor(rate), self.lpc_order)
            lags[:, 0] += WHITE_SHARE * lags[:, 0] + POWER_FLOOR
            return (np.log(mvdr_spectra(lags, ENVELOPE_POINTS)) / 2 @ basis).astype(np.float32)

        return self.analysed(amplitude_warped(samples, rate, self.saw), rate, cepstra)


def warped_autocorrelations(frames: np.ndarray, factor: float, order: int) -> np.ndarray:
    """Map (frames, length) to (frames, order + 1): each frame times itself after 0, 1, ... all-pass filters.

    k filters only delay each frequency, so this is the power spectrum times the cosines of those lags.
    """
    # Room for the filters' response, which would otherwise wrap around.
    longest_delay = (1 + abs(factor)) / (1 - abs(factor))
    size = 2 * scipy.fft.next_fast_len(
        int(frames.shape[1] + (order + 12) * longest_delay) // 2 + 1, real=True
    )
    return power(scipy.fft.rfft(frames, size)) @ _lag_cosines(size, factor, order)


def mvdr_spectra(autocorrelations: np.ndarray, points: int) -> np.ndarray:
    """Map (frames, order + 1) to (frames, points // 2 + 1) values of 1 / (vᴴ R⁻¹ v), with no inversion.

    The paper's equation 7 weighs each product of predictors a_i a_j by order + 1 - i - j. Its transform
    is then made of those of a_i and of i a_i.
    """
    polynomial, residual = levinson(autocorrelations)
    size = polynomial.shape[1]
    plain = scipy.fft.rfft(polynomial, points)
    ramped = scipy.fft.rfft(polynomial * (size - 2 * np.arange(size)), points)
    # It is at least order 0's term, 1 / r_0, but for rounding.
    inverse = (plain.real * ramped.real + plain.imag * ramped.imag) / residual[:, None]
    return 1 / np.maximum(inverse, 1 / autocorrelations[:, :1])


@lru_cache(maxsize=4)
def _lag_cosines(size: int, factor: float, order: int) -> np.ndarray:
    lags = warped(2 * np.pi * np.fft.rfftfreq(size), factor)
    return cepstral_basis(size, 1) * np.cos(np.outer(lags, np.arange(order + 1)))
