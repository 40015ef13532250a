"""Kaldi's mel-frequency cepstral coefficients."""

from dataclasses import dataclass

import kaldi_native_fbank as knf
import numpy as np

from linwave.frontends.dsp.mel import MelFrontEnd
from linwave.frontends.dsp.saw import amplitude_warped


@dataclass(frozen=True, kw_only=True)
class Mfcc(MelFrontEnd):
    """The static features of compute-mfcc-feats."""

    num_ceps: int = 13
    use_energy: bool = True  # log energy in place of C0
    cepstral_lifter: float = 22.0
    saw: float = 1.0  # the exponent of spectral amplitude warping; 1, as in Kaldi, is none

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(1 <= self.num_ceps <= self.num_mel_bins, "num_ceps", "from 1 to num-mel-bins")
        self.require(self.cepstral_lifter >= 0, "cepstral_lifter", "at least 0")
        self.require(0 < self.saw <= 1, "saw", "above 0 and at most 1")

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, num_ceps)."""
        options = knf.MfccOptions()
        options.num_ceps = self.num_ceps
        options.use_energy = self.use_energy
        options.cepstral_lifter = self.cepstral_lifter
        return self.extract(knf.OnlineMfcc, options, amplitude_warped(samples, rate, self.saw), rate)
