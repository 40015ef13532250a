"""Analysis: from the samples of a window to its typed frames, its noise and its SNR."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache

import numpy as np

from linwave.data.utterance import Utterance
from linwave.emissions.noise_estimators import NoiseEstimator
from linwave.frontends.base import FrontEnd
from linwave.frontends.frames import Frames, analyse
from linwave.io.audio.files import Audio, LongAudio
from linwave.model.acoustic import AcousticModel
from linwave.model.stream import Stream
from linwave.noise.spectrum import NoiseSpectrum
from linwave.recognition.windows import Clock, Window
from linwave.systems.noise_model import NoiseModel

log = logging.getLogger(__name__)


class Analyser:
    """Opens utterances for a model, whose linear streams are adapted to the `noise_model`.

    By default that is the system's own, but a noise that it expects to be told is estimated.
    """

    def __init__(self, model: AcousticModel, noise_model: NoiseModel | None = None) -> None:
        self.model, self.noise_model = model, noise_model or model.system.noise
        if noise_model is None and self.noise_model.kind == "known":
            self.noise_model = model.system.blind_noise

    def open(self, utterance: Utterance) -> LongAudio:
        """Return the audio at the model's rate."""
        audio = utterance.open(self.model.rate)
        if audio.original_rate < audio.rate:
            _warn_of_narrow_band(audio.original_rate, audio.rate)
        return audio

    def analyse_whole(self, utterance: Utterance) -> "Analysis | None":
        """Return an utterance as one window, if that is known to suit it without opening it."""
        return None

    def analyse_next(self, audio: LongAudio, first: int) -> "Analysis | None":
        """Return the next window from the frame `first` on that has any sound, if there is one."""
        while window := Clock(audio.rate, audio.length).window_at(first):
            samples = window.read(audio)
            if samples.min() < samples.max():
                return WindowAnalysis(self, window, samples)
            first += window.settle([])
        return None


class Analysis(ABC):
    """One window of audio. Each thing is computed when it is first asked for, and all streams share it."""

    window: Window
    stored_scores: Sequence[np.ndarray] = ()  # each stream's, (frames, states), if a recipe has kept them

    def __init__(self, analyser: Analyser) -> None:
        self.model, self.noise_model = analyser.model, analyser.noise_model
        self._frames: dict[FrontEnd, Frames] = {}
        self._noises: dict[NoiseEstimator, NoiseSpectrum | None] = {}
        self._snr: float | None = None

    @abstractmethod
    def audio(self) -> Audio:
        """Return the window's sound, at the model's rate."""

    @property
    def silent(self) -> np.ndarray:
        """Whether each frame is digital silence, (frames,)."""
        return self.frames(self.model.stream(0).frontend).silent

    @property
    def snr(self) -> float:
        """The model's estimate in dB, which the decoder's weights follow."""
        if self._snr is None:
            self._snr = self.model.snr(self.frames)
        return self._snr

    def frames(self, frontend: FrontEnd) -> Frames:
        if frontend not in self._frames:
            self._frames[frontend] = self._find_frames(frontend)
        return self._frames[frontend]

    def noise(self, stream: Stream, features: np.ndarray) -> NoiseSpectrum | None:
        """Return what a stream is to be adapted to, if anything. A plug-in finds it in its `features`."""
        if not (estimator := stream.emission.noise_estimator):
            return None
        if self.noise_model.kind == "plug-in":
            return estimator.convert(self.noise_model.run_estimator(features)).louder(self.noise_model.offset)
        if estimator not in self._noises:
            noise = self._find_noise(estimator, self.frames(stream.frontend))
            self._noises[estimator] = noise and noise.louder(self.noise_model.offset)
        return self._noises[estimator]

    def _find_frames(self, frontend: FrontEnd) -> Frames:
        return analyse(frontend, self.audio().samples, self.model.rate)

    def _find_noise(self, estimator: NoiseEstimator, frames: Frames) -> NoiseSpectrum | None:
        if self.noise_model.kind == "blind":
            return estimator.estimate(frames)
        if self.noise_model.kind == "recording":  # which gives the spectrum's shape, and the window its level
            recording = self.noise_model.read_recording(self.model.rate)
            shape = estimator.measure(frames, self.audio(), recording, 0)
            return shape.at_level_of(estimator.estimate(frames))
        return None


class WindowAnalysis(Analysis):
    """A window whose samples are at hand."""

    def __init__(self, analyser: Analyser, window: Window, samples: np.ndarray) -> None:
        super().__init__(analyser)
        self.window, self._samples = window, samples

    def audio(self) -> Audio:
        return Audio(self._samples, self.model.rate)


@cache
def _warn_of_narrow_band(rate: int, model_rate: int) -> None:
    message = "Audio at %d Hz lacks the upper band of this model's %d Hz, so expect some more errors"
    log.warning(message, rate, model_rate)
