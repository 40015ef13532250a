"""From a signal to each frame's energy and filter-bank outputs, as both Kaldi and HTK compute them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.frontends.denoising import Denoising, FilterBank, emphasis
from linwave.io.audio.files import Audio

BLOCK_VALUES = 1 << 16  # at a time, which stay in the cache


@dataclass(frozen=True, eq=False)
class Spectrometer:
    """The analysis of frames that are `shift` samples apart, in single precision."""

    window: np.ndarray  # (samples in a frame,)
    filters: np.ndarray  # (lines, bands), from 0 Hz to the Nyquist frequency
    shift: int
    preemphasis: float
    remove_mean: bool
    raw_energy: bool  # before pre-emphasis and the window
    use_power: bool  # or else the filters take the magnitude

    def measure(self, signal: np.ndarray, count: int) -> np.ndarray:
        """Map a contiguous float32 (samples,) to its first `count` frames: the energy, and then the bands."""
        length, size = len(self.window), len(self._padded_window)
        measured = np.empty((count, 1 + self.filters.shape[1]), np.float32)
        if not count:
            return measured
        frames = np.ndarray((count, length), np.float32, signal, strides=(4 * self.shift, 4))
        rows = max(BLOCK_VALUES // size, 1)
        for first in range(0, count, rows):
            self._measure_block(frames[first : first + rows], measured[first : first + rows])
        return measured

    def denoise(
        self, measured: np.ndarray, options: Denoising, audio: Audio, first_centre: float
    ) -> np.ndarray:
        """Take the noise out of what `measure` found in `audio`. The energy counts as one more band."""
        gains = emphasis(self.preemphasis, np.linspace(0, 1, len(self.filters)))
        energy = np.ones_like(gains) if self.raw_energy else gains
        bank = FilterBank(np.column_stack([energy, self.filters * gains[:, None]]), first_centre, self.shift)
        powers = np.array([1] + [1 if self.use_power else 2] * self.filters.shape[1], np.float32)
        return options.remove_noise(measured**powers, bank, audio) ** (1 / powers)

    @cached_property
    def _padded_window(self) -> np.ndarray:
        return np.pad(self.window, (0, 2 * len(self.filters) - 2 - len(self.window)))

    def _measure_block(self, frames: np.ndarray, measured: np.ndarray) -> None:
        """Fill `measured` for (frames, samples). They are padded first, so that each step is one loop."""
        length, size = frames.shape[1], len(self._padded_window)
        means = np.einsum("ts->t", frames)[:, None] / length if self.remove_mean else 0
        centred = np.zeros((len(frames), size), np.float32)
        np.subtract(frames, means, out=centred[:, :length])

        shaped = np.empty_like(centred)
        np.multiply(centred.ravel()[:-1], -self.preemphasis, out=shaped.ravel()[1:])
        shaped[:, 0] = -self.preemphasis * centred[:, 0]  # each frame is pre-emphasised on its own
        shaped += centred
        shaped *= self._padded_window
        measured[:, 0] = np.vecdot(centred, centred) if self.raw_energy else np.vecdot(shaped, shaped)

        # Only with a scale does numpy transform in single precision, which is seven times as quick.
        spectra = np.abs(np.fft.rfft(shaped, norm="forward"))
        if self.use_power:
            spectra *= spectra
        measured[:, 1:] = transform_rows(spectra, self.filters) * size ** (2 if self.use_power else 1)


def transform_rows(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return `rows @ matrix`, with a product for each row, so that no rounding depends on their number."""
    return (rows[:, None] @ matrix)[:, 0]
