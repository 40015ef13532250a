from dataclasses import dataclass

import numpy as np

from linwave.frontends import grid
from linwave.frontends.base import FrontEnd


@dataclass(frozen=True, kw_only=True)
class Slices(FrontEnd):
    """The log energy in equal slices of the spectrum."""

    num_bands: int = 10

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        length = grid.num_samples_in(25, rate)
        frames = grid.frames(samples, rate, length, self.snip_edges) * np.hamming(length)
        bands = np.array_split(np.abs(np.fft.rfft(frames)) ** 2, self.num_bands, axis=1)
        return np.log(np.stack([band.sum(axis=1) for band in bands], axis=1) + 1e-10)


def quietest_tenth(features: np.ndarray) -> np.ndarray:
    """A noise estimator: (frames, dims) -> the noise's variance in each column."""
    energies = np.square(features)
    return energies[np.argsort(energies.sum(axis=1))[: len(energies) // 10 + 1]].mean(axis=0)
