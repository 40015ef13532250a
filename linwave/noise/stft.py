"""The short-time Fourier transform and its inverse, for all frames at once. scipy's goes frame by frame."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view


@dataclass(frozen=True)
class Stft:
    """Sine windows of `length` samples, centred on the multiples of `hop`: all that touch the signal."""

    length: int
    hop: int

    @property
    def first_centre(self) -> int:
        """The sample in the middle of frame 0, which lies before the signal."""
        return -((self.length - 1) // 2 // self.hop) * self.hop

    def analyse(self, samples: np.ndarray) -> np.ndarray:
        """Map (samples,) to (frames, lines) complex spectra."""
        padded = np.pad(samples, (self._lead, self.length - 1))
        return scipy.fft.rfft(sliding_window_view(padded, self.length)[:: self.hop] * self._window)

    def synthesise(self, spectra: np.ndarray, count: int) -> np.ndarray:
        """Return the `count` samples whose spectra are nearest to (frames, lines)."""
        frames = scipy.fft.irfft(spectra, self.length) * self._window
        weights = np.broadcast_to(self._window**2, frames.shape)
        signal = slice(self._lead, self._lead + count)
        return self._overlap_add(frames)[signal] / self._overlap_add(weights)[signal]

    @property
    def _window(self) -> np.ndarray:
        return np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length)

    @property
    def _lead(self) -> int:
        """The samples of frame 0 that come before the signal."""
        return self.length // 2 - self.first_centre

    def _overlap_add(self, frames: np.ndarray) -> np.ndarray:
        hops = np.zeros((len(frames) + self.length // self.hop, self.hop))
        for number, start in enumerate(range(0, self.length, self.hop)):
            part = frames[:, start : start + self.hop]
            hops[number : number + len(frames), : part.shape[1]] += part
        return hops.ravel()
