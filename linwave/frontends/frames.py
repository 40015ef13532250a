"""Typed frames: what a front end finds in an utterance, and the one matrix that they are stored as.

A row of that matrix holds a frame's features, then any bands, and then the noise in them. A frame of digital
silence is a row of zeros. Only this file knows that layout.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linwave.frontends.base import FrontEnd
from linwave.frontends.dsp.silence import (
    MIN_FRAMES,
    insert_silence,
    long_runs,
    sounding_frames,
    without_silence,
)

# A band that was filtered out says as little as one under endless noise, and is modelled as such.
ENDLESS_NOISE = np.float32(1e4)  # times the energy of speech


@dataclass(frozen=True, eq=False)
class Frames:
    """An utterance's frames. The matrices have a row for each one outside digital silence.

    Only a front end that tracks noise has bands. They are free of the recording's gain and channel.
    """

    features: np.ndarray  # (frames, dims)
    silent: np.ndarray  # (all the frames of the grid,): whether each is digital silence
    bands: np.ndarray  # (frames, bands): the amplitude of the noisy speech, or a guess in a missing band
    noise: np.ndarray  # (frames, bands): its variance, which is endless in a missing band
    missing_bands: np.ndarray  # (bands,): whether the audio lacks each
    speech_spectrum: np.ndarray  # (bands,): the mean energy of clean speech, on the scale of the noise
    voice: np.ndarray | None = None  # (frames, 2): any log-odds of speech, and of events. They are not stored

    @classmethod
    def of(cls, features: np.ndarray) -> "Frames":
        """Return the frames of (frames, dims) features, with no silence and no bands."""
        silent, no_bands = np.zeros(len(features), bool), features[:, :0]
        return cls(features, silent, no_bands, no_bands, np.zeros(0, bool), np.zeros(0))

    @cached_property
    def snr(self) -> float:
        """The bands' mean SNR in dB, which predicts errors better than the overall one. NaN with no bands."""
        if not len(self.speech_spectrum):
            return math.nan
        if not len(self.noise):
            return 0.0
        ratios = self.noise.mean(axis=0) / self.speech_spectrum
        return float(-10 * np.log10(ratios[~self.missing_bands] + 1e-4).mean())

    def all_columns(self) -> np.ndarray:
        """Return the features, the bands and the noise side by side: (frames, dims + 2 bands)."""
        return np.hstack([self.features, self.bands, self.noise]) if self.bands.shape[1] else self.features


class NoiseTracker(FrontEnd):
    """A front end that can give the noisy bands and their noise, beside its features."""

    @property
    @abstractmethod
    def frame_bands(self) -> int:
        """The number of bands in its frames, which is 0 unless its options ask for them."""

    @property
    @abstractmethod
    def speech_spectrum(self) -> np.ndarray:
        """The mean energy of clean speech, (bands,)."""

    @abstractmethod
    def analyse_sound(self, samples: np.ndarray, rate: int) -> Frames:
        """Return the frames of (samples,) that hold no digital silence."""

    @abstractmethod
    def band_energies(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, bands)."""

    @abstractmethod
    def log_band_transform(self) -> np.ndarray:
        """Return the matrix, (dims, bands), that takes log band energies to the features."""

    @abstractmethod
    def band_ratios(self, part: np.ndarray, whole: np.ndarray, rate: int) -> np.ndarray:
        """Return one sound's energy over another's, both at unit power, in each of the other's bands."""

    @abstractmethod
    def band_weights(self, noise: np.ndarray, rate: int) -> np.ndarray:
        """Return how much each band counts in a score, given the noise's variances: (bands,) -> (bands,)."""

    @abstractmethod
    def find_background(self, frames: Frames) -> np.ndarray:
        """Return whether each frame holds only background, (frames,)."""


def analyse(frontend: FrontEnd, samples: np.ndarray, rate: int) -> Frames:
    """Return the frames of (samples,). The front end is given only what lies outside digital silence."""
    sound = without_silence(samples, rate)
    if isinstance(frontend, NoiseTracker):
        frames = frontend.analyse_sound(sound, rate)
    else:
        frames = Frames.of(frontend(sound, rate))
    if len(sound) == len(samples):
        return frames
    return replace(frames, silent=~sounding_frames(samples, rate, frontend.snip_edges))


def pack(frames: Frames, silence: Frames | None = None) -> np.ndarray:
    """Return the matrix, (all frames, columns). The one frame `silence` takes the place of the zeros."""
    return insert_silence(frames.all_columns(), frames.silent, silence.all_columns() if silence else 0)


def unpack(frontend: FrontEnd, matrix: np.ndarray) -> Frames:
    """Return the frames that `pack` made a matrix of."""
    silent = silent_rows(matrix)
    return replace(split_columns(frontend, matrix[~silent] if silent.any() else matrix), silent=silent)


def silent_rows(matrix: np.ndarray) -> np.ndarray:
    """Return whether each row of a stored matrix stands for digital silence."""
    if matrix[:, :1].all():  # which spares most utterances the search
        return np.zeros(len(matrix), bool)
    return long_runs(np.count_nonzero(matrix, axis=1) == 0, MIN_FRAMES)


def split_columns(frontend: FrontEnd, matrix: np.ndarray) -> Frames:
    """Undo `Frames.all_columns`. Every row is taken for sound."""
    if not (isinstance(frontend, NoiseTracker) and (count := frontend.frame_bands)):
        return Frames.of(matrix)
    if not len(matrix):  # an archive keeps no columns of an empty matrix
        matrix = np.zeros((0, 2 * count), np.float32)
    features, bands, noise = matrix[:, : -2 * count], matrix[:, -2 * count : -count], matrix[:, -count:]
    missing = (noise[:1] == ENDLESS_NOISE * frontend.speech_spectrum).any(axis=0)
    return Frames(features, np.zeros(len(matrix), bool), bands, noise, missing, frontend.speech_spectrum)
