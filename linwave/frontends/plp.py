"""Kaldi's perceptual linear prediction: an all-pole model of the mel spectrum as loudness."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from linwave.frontends.dsp.cepstra import all_pole_cepstra, levinson, lifter
from linwave.frontends.dsp.filter_banks import transform_rows
from linwave.frontends.dsp.mel import POWER_FLOOR, MelFrontEnd


@dataclass(frozen=True, kw_only=True)
class Plp(MelFrontEnd):
    """The static features of compute-plp-feats."""

    lpc_order: int = 12
    num_ceps: int = 13
    use_energy: bool = True  # log energy in place of C0
    compress_factor: float = 0.33333
    cepstral_lifter: float = 22.0
    cepstral_scale: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(1 <= self.lpc_order <= self.num_mel_bins, "lpc_order", "from 1 to num-mel-bins")
        self.require(1 <= self.num_ceps <= self.lpc_order + 1, "num_ceps", "from 1 to lpc-order + 1")
        self.require(0 < self.compress_factor <= 1, "compress_factor", "above 0 and at most 1")
        self.require(self.cepstral_lifter >= 0, "cepstral_lifter", "at least 0")
        self.require(0 < self.cepstral_scale <= 1e6, "cepstral_scale", "above 0, and at most a million")

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, num_ceps)."""
        analysis = self.mel_spectra(samples, rate)
        # Without the floor, digital silence would have no all-pole model.
        log_energy, powers = analysis[:, 0], self.filtered(np.maximum(analysis[:, 1:], POWER_FLOOR))
        cepstra = plp_cepstra(powers, self.mel_edges(rate)[1:-1], self.compress_factor, self.lpc_order)
        cepstra = cepstra[:, : self.num_ceps] * lifter(self.num_ceps, self.cepstral_lifter)
        cepstra = cepstra.astype(np.float32) * np.float32(self.cepstral_scale)
        if self.use_energy:
            cepstra[:, 0] = log_energy
        return cepstra

    def filtered(self, powers: np.ndarray) -> np.ndarray:
        """Return the (frames, bins) mel powers that the model is fitted to. RASTA changes them here."""
        return powers


def plp_cepstra(powers: np.ndarray, centres: np.ndarray, compress_factor: float, order: int) -> np.ndarray:
    """Map (frames, bands) positive powers, about these `centres` in Hz, to (frames, order + 1) cepstra."""
    loudness = np.exp(compress_factor * np.log(powers * equal_loudness(centres)))  # quicker than a power
    return all_pole_cepstra(*levinson(transform_rows(loudness, _lag_cosines(len(centres), order))))


@lru_cache(maxsize=4)
def _lag_cosines(bands: int, order: int) -> np.ndarray:
    """Return the (bands, order + 1) matrix that takes a spectrum to its autocorrelations."""
    # No filter is centred on 0 Hz or on the Nyquist frequency, so their neighbours stand in.
    return np.fft.irfft(np.pad(np.eye(bands), ((0, 0), (1, 1)), mode="edge"))[:, : order + 1].copy()


def equal_loudness(hertz: np.ndarray) -> np.ndarray:
    """Return the ear's sensitivity to power at each frequency, by Hermansky's approximation."""
    squared = hertz**2
    return (squared / (squared + 1.6e5)) ** 2 * (squared + 1.44e6) / (squared + 9.61e6)
