"""Kaldi's log mel filter-bank energies."""

from dataclasses import dataclass

import kaldi_native_fbank as knf
import numpy as np

from linwave.frontends.dsp.mel import MelFrontEnd


@dataclass(frozen=True, kw_only=True)
class Fbank(MelFrontEnd):
    """The features of compute-fbank-feats."""

    use_energy: bool = False  # log energy as an extra first column

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, num_mel_bins + use_energy)."""
        options = knf.FbankOptions()
        options.use_energy = self.use_energy
        return self.extract(knf.OnlineFbank, options, samples, rate)
