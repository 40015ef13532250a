"""Pre-emphasised Hamming frames: the first step of the cepstra that Kaldi lacks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from linwave.frontends import grid
from linwave.frontends.base import FrontEnd
from linwave.frontends.dsp.level import INT16_SCALE, dithered
from linwave.util.errors import InputError

BLOCK = 256  # frames at a time: they stay in the cache, and a long recording needs little memory
POWER_FLOOR = float(np.finfo(np.float32).eps)  # Kaldi's, for digital silence
MIN_RATE = 2000


@dataclass(frozen=True, kw_only=True)
class ShortTimeCepstra(FrontEnd):
    """The options have the names and meanings of Kaldi's."""

    frame_length: float = 25.0  # ms
    dither: float = 1.0
    preemphasis_coefficient: float = 0.97
    num_ceps: int = 13
    cepstral_scale: float = 100.0  # to about the size of MFCCs, since Kaldi floors variances at 0.001

    def __post_init__(self) -> None:
        self.require(5 <= self.frame_length <= 100, "frame_length", "from 5 to 100 ms")
        self.require(0 <= self.dither <= INT16_SCALE, "dither", "from 0 to 32768")
        self.require(0 <= self.preemphasis_coefficient <= 1, "preemphasis_coefficient", "from 0 to 1")
        self.require(1 <= self.num_ceps <= 40, "num_ceps", "from 1 to 40")
        self.require(0 < self.cepstral_scale <= 1e6, "cepstral_scale", "above 0, and at most a million")

    def length(self, rate: int) -> int:
        """Return the number of samples in a frame."""
        if rate < MIN_RATE:
            raise InputError(f"a sample rate of {rate} Hz is too low for speech: check the audio's header")
        return grid.num_samples_in(self.frame_length, rate)

    def analysed(
        self, samples: np.ndarray, rate: int, analyse: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Run `analyse` on the windowed frames, (frames, length) float32, and return (frames, dims)."""
        length = self.length(rate)
        signal = dithered(samples, self.dither)
        signal -= np.float32(self.preemphasis_coefficient) * np.concatenate([signal[:1], signal[:-1]])
        frames = grid.frames(signal, rate, length, self.snip_edges)
        window = np.hamming(length).astype(np.float32)
        blocks = (frames[start : start + BLOCK] for start in range(0, max(len(frames), 1), BLOCK))
        return np.vstack([analyse((block - block.mean(axis=1, keepdims=True)) * window) for block in blocks])


def power(spectra: np.ndarray) -> np.ndarray:
    """Return the squared magnitudes of complex spectra."""
    return spectra.real**2 + spectra.imag**2
