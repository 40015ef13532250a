"""Kaldi's log mel filter-bank energies."""

from dataclasses import dataclass

import numpy as np

from linwave.frontends.dsp.mel import POWER_FLOOR, MelFrontEnd


@dataclass(frozen=True, kw_only=True)
class Fbank(MelFrontEnd):
    """The features of compute-fbank-feats."""

    use_energy: bool = False  # log energy as an extra first column
    use_log_fbank: bool = True
    use_power: bool = True  # or else the magnitude

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, num_mel_bins + use_energy)."""
        columns = self.mel_spectra(samples, rate, self.use_power)
        if self.use_log_fbank:
            columns[:, 1:] = np.log(np.maximum(columns[:, 1:], POWER_FLOOR))
        return columns if self.use_energy else columns[:, 1:].copy()
