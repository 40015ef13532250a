"""Kaldi's mel-frequency cepstral coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.frontends.dsp.cepstra import cosines, lifter
from linwave.frontends.dsp.filter_banks import transform_rows
from linwave.frontends.dsp.mel import POWER_FLOOR, MelFrontEnd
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
        self.require(self.saw == 1 or not self.denoise, "saw", "1 with denoise, for the noise to add")

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, num_ceps)."""
        spectra = self.mel_spectra(amplitude_warped(samples, rate, self.saw), rate)
        cepstra = transform_rows(np.log(np.maximum(spectra[:, 1:], POWER_FLOOR)), self._basis)
        if self.use_energy:
            cepstra[:, 0] = spectra[:, 0]
        return cepstra

    @cached_property
    def _basis(self) -> np.ndarray:
        return self.transform().T.astype(np.float32)

    def transform(self) -> np.ndarray:
        """Return the (ceps, bins) matrix that maps log mel energies to cepstra."""
        rows = cosines(self.num_ceps, self.num_mel_bins)
        return rows * (lifter(self.num_ceps, self.cepstral_lifter) / np.linalg.norm(rows, axis=1))[:, None]
