"""Kaldi's compute-mfcc-feats, compute-fbank-feats and compute-plp-feats, with their rarer options.

Their frames lie where Kaldi puts them, which is off the common grid for another shift or window.
So no system uses them: they serve those who bring a configuration of Kaldi's.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from linwave.frontends import grid
from linwave.frontends.dsp.mel import MelFrontEnd
from linwave.frontends.fbank import Fbank
from linwave.frontends.mfcc import Mfcc
from linwave.frontends.plp import Plp
from linwave.util.errors import InputError

RESAMPLING_CUTOFF = 0.99  # of the lower Nyquist frequency
RESAMPLING_ZEROS = 6  # on each side of the filter


@dataclass(frozen=True, kw_only=True)
class Program(MelFrontEnd):
    frame_shift: float = 10.0  # ms
    blackman_coeff: float = 0.42
    energy_floor: float = 0.0
    raw_energy: bool = True  # before pre-emphasis and the window
    htk_compat: bool = False  # the energy, or C0, comes last

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(1 <= self.frame_shift <= 1000, "frame_shift", "from 1 to 1000 ms")

    def shift(self, rate: int) -> int:
        return grid.num_samples_in(self.frame_shift, rate)

    def first_centre(self, rate: int) -> int:
        return (grid.num_samples_in(self.frame_length, rate) if self.snip_edges else self.shift(rate)) // 2

    def lay_out(self, signal: np.ndarray, rate: int) -> tuple[np.ndarray, int]:
        shift, length = self.shift(rate), grid.num_samples_in(self.frame_length, rate)
        count = 1 + (len(signal) - length) // shift
        if not self.snip_edges and (count := (len(signal) + shift // 2) // shift):
            start = shift // 2 - length // 2
            signal = np.pad(signal, (max(-start, 0), length), "symmetric")[max(start, 0) :]
        return signal, max(count, 0)

    def configure(self, options: Any, rate: int) -> None:
        if min(self.shift(rate), grid.num_samples_in(self.frame_length, rate) // 2) < 1:
            raise InputError(f"frame-shift or frame-length is too short for audio at {rate} Hz")
        super().configure(options, rate)
        options.frame_opts.blackman_coeff = self.blackman_coeff
        options.energy_floor, options.raw_energy = self.energy_floor, self.raw_energy


@dataclass(frozen=True, kw_only=True)
class MfccProgram(Program, Mfcc):
    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        cepstra = super().__call__(samples, rate)
        if self.htk_compat and not self.use_energy:
            cepstra[:, 0] *= np.sqrt(2)  # HTK's C0 has the scale of the other cepstra
        return np.roll(cepstra, -1, axis=1) if self.htk_compat else cepstra


@dataclass(frozen=True, kw_only=True)
class FbankProgram(Program, Fbank):
    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        bands = super().__call__(samples, rate)
        return np.roll(bands, -1, axis=1) if self.htk_compat and self.use_energy else bands


@dataclass(frozen=True, kw_only=True)
class PlpProgram(Program, Plp):
    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        cepstra = super().__call__(samples, rate)
        return np.roll(cepstra, -1, axis=1) if self.htk_compat else cepstra


PROGRAMS: dict[str, type[Program]] = {"mfcc": MfccProgram, "fbank": FbankProgram, "plp": PlpProgram}


def resample(samples: np.ndarray, rate: int, new_rate: int) -> np.ndarray:
    """Resample (samples,) with Kaldi's filter, a sinc under a Hann window.

    It is far shorter than our usual one, which shows in the highest mel bands.
    """
    from scipy.signal import resample_poly

    common_rate = math.lcm(rate, new_rate)
    step = RESAMPLING_CUTOFF * min(rate, new_rate) / common_rate  # from tap to tap, in zeros of the sinc
    reach = int(RESAMPLING_ZEROS / step)
    places = step * np.arange(-reach, reach + 1)
    taps = step * np.sinc(places) * np.cos(np.pi / 2 * places / RESAMPLING_ZEROS) ** 2
    return resample_poly(samples, new_rate, rate, window=taps).astype(np.float32)
