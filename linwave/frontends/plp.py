"""Kaldi's perceptual linear prediction: an all-pole model of the mel spectrum as loudness."""

from dataclasses import dataclass

import kaldi_native_fbank as knf
import numpy as np
import scipy.fft

from linwave.frontends.dsp.cepstra import all_pole_cepstra, levinson, lifter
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
        if self.denoise:
            analysis = self.clean_spectra(samples, rate)
        else:
            options = knf.FbankOptions()
            options.use_energy, options.use_log_fbank = True, False
            analysis = self.extract(knf.OnlineFbank, options, samples, rate)
        # Without the floor, digital silence would have no all-pole model.
        log_energy, powers = analysis[:, 0], self.filtered(np.maximum(analysis[:, 1:], POWER_FLOOR))
        loudness = (powers * equal_loudness(self.mel_edges(rate)[1:-1])) ** self.compress_factor
        # No filter is centred on 0 Hz or on the Nyquist frequency, so their neighbours stand in.
        autocorrelations = scipy.fft.irfft(np.pad(loudness, ((0, 0), (1, 1)), mode="edge"))
        cepstra = all_pole_cepstra(*levinson(autocorrelations[:, : self.lpc_order + 1]))
        cepstra = cepstra[:, : self.num_ceps] * lifter(self.num_ceps, self.cepstral_lifter)
        cepstra = cepstra.astype(np.float32) * np.float32(self.cepstral_scale)
        if self.use_energy:
            cepstra[:, 0] = log_energy
        return cepstra

    def filtered(self, powers: np.ndarray) -> np.ndarray:
        """Return the (frames, bins) mel powers that the model is fitted to. RASTA changes them here."""
        return powers


def equal_loudness(hertz: np.ndarray) -> np.ndarray:
    """Return the ear's sensitivity to power at each frequency, by Hermansky's approximation."""
    squared = hertz**2
    return (squared / (squared + 1.6e5)) ** 2 * (squared + 1.44e6) / (squared + 9.61e6)
