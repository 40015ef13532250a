"""Analysis: from the samples of a window to its typed frames, its noise and its SNR."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from linwave.data.datadir import require_audio
from linwave.data.features.sets import check_columns
from linwave.data.features.utterance import NOMINAL_RATE, FeatureUtterance
from linwave.data.utterance import Utterance
from linwave.emissions.noise_estimators import NoiseEstimator
from linwave.frontends import grid
from linwave.frontends.base import FrontEnd
from linwave.frontends.denoised import Denoised
from linwave.frontends.dsp.silence import without_silence
from linwave.frontends.frames import Frames, analyse, unpack
from linwave.io.audio.files import Audio, LongAudio
from linwave.model.acoustic import AcousticModel
from linwave.model.stream import Stream
from linwave.noise.spectrum import NoiseSpectrum
from linwave.recognition.windows import Clock, Window
from linwave.systems.noise_model import NoiseModel
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

QUIET_SNR = 40.0  # dB. Features do not show their SNR, so they are decoded with the weights for quiet


@dataclass(frozen=True, eq=False)
class LongFeatures:
    """An utterance's own features, (frames, columns), which are cut into windows as its audio would be."""

    matrix: np.ndarray

    @property
    def length(self) -> int:
        """The samples that the frames stand for."""
        return len(self.matrix) * grid.frame_shift(NOMINAL_RATE)

    def close(self) -> None:
        """Do nothing, since no file is open."""


class Analyser:
    """Opens utterances for a model, whose linear streams are adapted to the `noise_model`.

    By default that is the system's own, but a noise that it expects to be told is estimated.
    """

    def __init__(self, model: AcousticModel, noise_model: NoiseModel | None = None) -> None:
        self.model, self.noise_model = model, noise_model or model.system.noise
        if noise_model is None and self.noise_model.kind == "known":
            self.noise_model = model.system.blind_noise

    def check(self, utterances: Sequence[Utterance]) -> None:
        """Refuse all the utterances at once, if they are not what the model takes."""
        if not self.model.system.reads_features:
            require_audio(utterances)
        elif audio := next((utterance for utterance in utterances if utterance.has_audio), None):
            raise audio.error("is audio, and this model reads features: give a directory with a feats.scp")
        else:
            check_columns(utterances, self.model.stream(0).num_columns, "the model")

    def open(self, utterance: Utterance) -> LongAudio | LongFeatures:
        """Return the audio at the model's rate, or else the features that the utterance is given as."""
        if isinstance(utterance, FeatureUtterance):
            return LongFeatures(utterance.read(self.model.stream(0).num_columns, "the model"))
        audio = utterance.open(self.model.rate)
        if audio.original_rate < audio.rate:
            _warn_of_narrow_band(audio.original_rate, audio.rate)
        return audio

    def analyse_whole(self, utterance: Utterance) -> "Analysis | None":
        """Return an utterance as one window, if that is known to suit it without opening it."""
        return None

    def analyse_next(self, speech: LongAudio | LongFeatures, first: int) -> "Analysis | None":
        """Return the next window from the frame `first` on that has any sound, if there is one."""
        while window := Clock(self.model.rate, speech.length).window_at(first):
            if isinstance(speech, LongFeatures):
                features = speech.matrix[first : first + window.frames]
                if (features != features[0]).any():
                    return FeatureAnalysis(self, window, features)
            elif (samples := window.read(speech)).min() < samples.max():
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
        self._voice: np.ndarray | None = None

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

    @property
    def voice(self) -> np.ndarray:
        """The shipped network's log-odds of speech, and of events, (frames, 2). Digital silence has 0."""
        if self._voice is None:
            self._voice = np.zeros((len(self.silent), 2))
            found = self.frames(self.model.stream(0).frontend).voice
            if found is None and not self.silent.all():
                audio = self.audio()
                found = Denoised().find_voice(without_silence(audio.samples, audio.rate), audio.rate)
            self._voice[~self.silent] = 0 if found is None else found
        return self._voice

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


class FeatureAnalysis(Analysis):
    """A window of an utterance's own features."""

    def __init__(self, analyser: Analyser, window: Window, features: np.ndarray) -> None:
        super().__init__(analyser)
        self.window, self._features, self._snr = window, features, QUIET_SNR
        self._voice = np.full((len(features), 2), -np.inf)

    def audio(self) -> Audio:
        raise InputError("this needs audio, and the model reads only features")

    def _find_frames(self, frontend: FrontEnd) -> Frames:
        return unpack(frontend, self._features)


@cache
def _warn_of_narrow_band(rate: int, model_rate: int) -> None:
    message = "Audio at %d Hz lacks the upper band of this model's %d Hz, so expect some more errors"
    log.warning(message, rate, model_rate)
