"""Kaldi's compute-mfcc-feats, compute-fbank-feats and compute-plp-feats, with their rarer options.

Their frames lie where Kaldi puts them, which is off the common grid for another shift or window.
So no system uses them: they serve those who bring a configuration of Kaldi's.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from linwave.frontends import grid
from linwave.frontends.denoising import FilterBank, emphasis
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

    def extract(self, extractor_type: Any, options: Any, samples: np.ndarray, rate: int) -> np.ndarray:
        shift, length = (grid.num_samples_in(time, rate) for time in (self.frame_shift, self.frame_length))
        if min(shift, length // 2) < 1:
            raise InputError(f"frame-shift or frame-length is too short for audio at {rate} Hz")
        self.configure(options, rate, shift, length)
        options.frame_opts.blackman_coeff = self.blackman_coeff
        options.energy_floor, options.raw_energy = self.energy_floor, self.raw_energy
        signal, count = self.scale(samples), 1 + (len(samples) - length) // shift
        if not self.snip_edges and (count := (len(samples) + shift // 2) // shift):
            start = shift // 2 - length // 2
            signal = np.pad(signal, (max(-start, 0), length), "symmetric")[max(start, 0) :]
        return self.frames(extractor_type(options), signal, rate, max(count, 0))

    def mel_spectra(
        self, samples: np.ndarray, rate: int, power: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        log_energy, bands = super().mel_spectra(samples, rate, power)
        if self.denoise and self.energy_floor > 0:  # the library floored only the noisy energy
            log_energy = np.maximum(log_energy, math.log(self.energy_floor))
        return log_energy, bands

    def filter_bank(self, rate: int) -> FilterBank:
        shift, length = (grid.num_samples_in(time, rate) for time in (self.frame_shift, self.frame_length))
        filters = super().filter_bank(rate).filters
        if not self.raw_energy:
            filters[:, 0] = emphasis(self.preemphasis_coefficient, np.linspace(0, 1, len(filters)))
        return FilterBank(filters, (length if self.snip_edges else shift) // 2, shift)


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
