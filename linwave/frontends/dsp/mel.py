"""Kaldi's mel analysis: the options that `mfcc`, `fbank` and `plp` share, and their spectrum."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import kaldi_native_fbank as knf
import numpy as np

from linwave.frontends import grid
from linwave.frontends.base import FrontEnd
from linwave.frontends.denoising import Denoising
from linwave.frontends.dsp.filter_banks import Spectrometer
from linwave.frontends.dsp.level import INT16_SCALE, dithered
from linwave.io.audio.files import Audio
from linwave.util.errors import InputError

WINDOWS = ("povey", "hamming", "hanning", "blackman", "sine", "rectangular")
POWER_FLOOR = np.finfo(np.float32).eps  # Kaldi's, under a logarithm


@dataclass(frozen=True, kw_only=True)
class MelFrontEnd(FrontEnd, Denoising):
    """A front end that starts from Kaldi's mel filter bank. The names and defaults are Kaldi's."""

    frame_length: float = 25.0  # ms
    dither: float = 1.0  # standard deviation, in steps of 16-bit audio
    preemphasis_coefficient: float = 0.97
    remove_dc_offset: bool = True
    window_type: str = "povey"
    num_mel_bins: int = 23
    low_freq: float = 20.0  # Hz
    high_freq: float = 0.0  # Hz; if not positive, an offset from the Nyquist frequency
    full_scale: float = INT16_SCALE  # what a sample of full scale counts as: 1 in lhotse and torchaudio

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(1 <= self.full_scale <= 2**31, "full_scale", "from 1 to 2,147,483,648")
        # The library ends the process on a bad option, so none may reach it.
        self.require(1 <= self.frame_length <= 1000, "frame_length", "from 1 to 1000 ms")
        self.require(0 <= self.dither <= INT16_SCALE, "dither", "from 0 to 32768")
        self.require(0 <= self.preemphasis_coefficient <= 1, "preemphasis_coefficient", "from 0 to 1")
        self.require(self.window_type in WINDOWS, "window_type", f"one of {', '.join(WINDOWS)}")
        self.require(3 <= self.num_mel_bins <= 4096, "num_mel_bins", "at least 3, and at most 4,096")
        self.require(self.low_freq >= 0, "low_freq", "at least 0 Hz")

    def mel_edges(self, rate: int) -> np.ndarray:
        """Return the (bins + 2,) corners of the triangular filters in Hz, if they suit this rate."""
        nyquist = rate / 2
        high = self.high_freq if self.high_freq > 0 else nyquist + self.high_freq
        if not self.low_freq < high <= nyquist:
            raise InputError(
                f"mel filters from {self.low_freq:g} to {high:g} Hz do not fit audio at {rate} Hz: "
                f"set low-freq below high-freq, and high-freq to {nyquist:g} or less"
            )
        edges = np.geomspace(700 + self.low_freq, 700 + high, self.num_mel_bins + 2) - 700
        resolution = rate / grid.fft_size(self.frame_length, rate)
        first_lines = (np.floor(edges[:-2] / resolution + 1e-3) + 1) * resolution
        if (first_lines >= edges[2:] - 1e-3 * resolution).any():
            raise InputError(
                f"some of {self.num_mel_bins} mel filters are empty with {self.frame_length:g} ms frames "
                f"at {rate} Hz: lower num-mel-bins or raise frame-length"
            )
        return edges

    def mel_spectra(self, samples: np.ndarray, rate: int, use_power: bool = True) -> np.ndarray:
        """Map (samples,) to the log energy and then the mel spectrum, (frames, 1 + bins), denoised if asked.

        The spectrum is of power, or else of magnitude.
        """
        spectrometer, floor = _create_spectrometer(self, rate, use_power)
        signal = dithered(samples, self.dither)
        if self.full_scale != INT16_SCALE:
            signal *= np.float32(self.full_scale / INT16_SCALE)
        spectra = spectrometer.measure(*self.lay_out(signal, rate))
        if self.denoise:
            spectra = spectrometer.denoise(spectra, self, Audio(samples, rate), self.first_centre(rate))
        spectra[:, 0] = np.log(np.maximum(spectra[:, 0], floor))
        return spectra

    def shift(self, rate: int) -> int:
        """Return the number of samples from one frame to the next."""
        return grid.frame_shift(rate)

    def first_centre(self, rate: int) -> int:
        """Return the sample on which frame 0 is centred."""
        return grid.first_centre(rate, self.snip_edges)

    def lay_out(self, signal: np.ndarray, rate: int) -> tuple[np.ndarray, int]:
        """Return the signal with frame t starting at t x shift, and the number of frames."""
        length = grid.num_samples_in(self.frame_length, rate)
        count = grid.num_frames(len(signal), rate, self.snip_edges)
        return grid.span(signal, rate, length, self.snip_edges), count

    def configure(self, options: Any, rate: int) -> None:
        """Set the library's options, from which come the window and the filters."""
        self.mel_edges(rate)
        options.frame_opts.samp_freq = rate
        # Half a sample over, so that the library's single-precision rounding lands on our size.
        options.frame_opts.frame_length_ms = (
            1000 * (grid.num_samples_in(self.frame_length, rate) + 0.5) / rate
        )
        options.frame_opts.window_type = self.window_type
        options.mel_opts.num_bins = self.num_mel_bins
        options.mel_opts.low_freq = self.low_freq
        options.mel_opts.high_freq = self.high_freq


@lru_cache(maxsize=16)
def _create_spectrometer(front_end: MelFrontEnd, rate: int, use_power: bool) -> tuple[Spectrometer, float]:
    """Return a front end's analysis at this rate, and the floor of its energy."""
    options = knf.FbankOptions()
    front_end.configure(options, rate)
    spectrometer = Spectrometer(
        window=np.array(knf.FeatureWindowFunction(options.frame_opts).window, np.float32),
        filters=knf.MelBanks(options.mel_opts, options.frame_opts).get_matrix().T,
        shift=front_end.shift(rate),
        preemphasis=front_end.preemphasis_coefficient,
        remove_mean=front_end.remove_dc_offset,
        raw_energy=options.raw_energy,
        use_power=use_power,
    )
    return spectrometer, max(options.energy_floor, float(POWER_FLOOR))
