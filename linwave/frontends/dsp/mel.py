"""Kaldi's mel analysis: the options that `mfcc`, `fbank` and `plp` share, and the calls to its library."""

from dataclasses import dataclass
from typing import Any

import kaldi_native_fbank as knf
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from linwave.frontends import grid
from linwave.frontends.base import FrontEnd
from linwave.frontends.denoising import Denoising, FilterBank, preemphasise, with_energy
from linwave.frontends.dsp.level import INT16_SCALE, dithered
from linwave.io.audio.files import Audio
from linwave.util.errors import InputError

WINDOWS = ("povey", "hamming", "hanning", "blackman", "sine", "rectangular")
POWER_FLOOR = np.finfo(np.float32).eps  # Kaldi's, under a logarithm
BLOCK_FRAMES = 128  # at a time, which stay in the cache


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

    def extract(self, extractor_type: Any, options: Any, samples: np.ndarray, rate: int) -> np.ndarray:
        """Run one of the library's extractors on (samples,) and return (frames, dims).

        `options` holds what is particular to the extractor, and gets the shared options here.
        """
        self.configure(options, rate)
        signal, count = self.lay_out(self._scale(samples), rate)
        extractor = extractor_type(options)
        # The library reads a sequence item by item, and a memoryview yields its items fastest.
        extractor.accept_waveform(rate, signal.data)
        extractor.input_finished()
        rows = [extractor.get_frame(t) for t in range(count)]
        return np.array(rows, np.float32).reshape(count, extractor.dim)

    def clean_spectra(self, samples: np.ndarray, rate: int, power: bool = True) -> np.ndarray:
        """Return the log energy and then the mel spectrum of the clean speech, (frames, 1 + bins).

        The spectrum is of `power`, or else of magnitude. The window and the filters are the library's. Its
        extractor would take as long as half of the denoiser, so they are applied here.
        """
        import scipy.fft  # slow to import

        options = knf.FbankOptions()
        self.configure(options, rate)
        window = np.array(knf.FeatureWindowFunction(options.frame_opts).window, np.float32)
        filters = knf.MelBanks(options.mel_opts, options.frame_opts).get_matrix().T
        signal, count = self.lay_out(self._scale(samples), rate)
        shift, exponent = self.shift(rate), 1 if power else 2
        energies = np.empty((count, 1 + self.num_mel_bins), np.float32)
        for first in range(0, count, BLOCK_FRAMES):
            block = energies[first : first + BLOCK_FRAMES]
            frames = sliding_window_view(signal[first * shift :], len(window))[::shift][: len(block)]
            if self.remove_dc_offset:
                frames = frames - frames.mean(axis=1, keepdims=True)
            shaped = preemphasise(frames, self.preemphasis_coefficient) * window
            spectra = np.abs(scipy.fft.rfft(shaped, 2 * len(filters) - 2))
            block[:, 0] = np.square(frames if options.raw_energy else shaped).sum(axis=1)
            block[:, 1:] = (spectra ** (2 // exponent) @ filters) ** exponent

        responses = with_energy(filters, self.preemphasis_coefficient, options.raw_energy)
        bank = FilterBank(responses, self.first_centre(rate), shift)
        clean = self.remove_noise(energies, bank, Audio(samples, rate))
        log_energy = np.log(np.maximum(clean[:, 0], max(options.energy_floor, POWER_FLOOR)))
        return np.column_stack([log_energy, clean[:, 1:] ** (1 / exponent)])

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
        """Set the library's options for the frames and the filters."""
        self.mel_edges(rate)
        options.frame_opts = self._frame_options(rate)
        options.mel_opts.num_bins = self.num_mel_bins
        options.mel_opts.low_freq = self.low_freq
        options.mel_opts.high_freq = self.high_freq

    def _scale(self, samples: np.ndarray) -> np.ndarray:
        signal = dithered(samples, self.dither)
        signal *= np.float32(self.full_scale / INT16_SCALE)
        return signal

    def _frame_options(self, rate: int) -> Any:
        shift, length = self.shift(rate), grid.num_samples_in(self.frame_length, rate)
        options = knf.FrameExtractionOptions()
        options.samp_freq = rate
        # Half a sample over, so that the library's single-precision rounding lands on our sizes.
        options.frame_shift_ms = 1000 * (shift + 0.5) / rate
        options.frame_length_ms = 1000 * (length + 0.5) / rate
        options.snip_edges = True  # lay_out has seen to the edges
        options.dither = 0.0  # the library's own cannot be seeded
        options.preemph_coeff = self.preemphasis_coefficient
        options.remove_dc_offset = self.remove_dc_offset
        options.window_type = self.window_type
        return options
