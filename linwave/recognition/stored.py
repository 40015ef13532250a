"""The analysis of a recipe's set: its features are on disk, and so may be its scores."""

from collections.abc import Sequence

import numpy as np

from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.emissions.noise_estimators import NoiseEstimator
from linwave.feats.pipeline import RawFeatures
from linwave.feats.store import FeatureStore, is_stored
from linwave.frontends.base import FrontEnd
from linwave.frontends.frames import Frames, silent_rows
from linwave.io.audio.files import Audio, LongAudio
from linwave.model.acoustic import AcousticModel
from linwave.noise.spectrum import NoiseSpectrum
from linwave.recognition.analysis import QUIET_SNR, Analyser, Analysis, LongFeatures
from linwave.recognition.windows import MAX_UNCUT_FRAMES, Window
from linwave.systems.noise_model import NoiseModel


class SetAnalyser(Analyser):
    """What is stored is of whole utterances, so the windows of a long one come from its audio.

    With `whole`, none is cut. `scores` reads each stream's, with a row of zeros for digital silence.
    """

    def __init__(
        self, model: AcousticModel, speech: SpeechSet, store: FeatureStore,
        noise_model: NoiseModel | None = None, *, whole: bool = False, scores: Sequence[RawFeatures] = (),
    ) -> None:  # fmt: skip
        super().__init__(model, noise_model)
        self.check(speech.utterances)
        self.speech, self.whole, self.scores = speech, whole, scores
        self.features = {
            frontend: store.features(config, frontend, model.rate, speech)
            for frontend, config in dict(zip(model.frontends, model.configs, strict=True)).items()
            if is_stored(frontend, speech)
        }

    def open(self, utterance: Utterance) -> LongAudio | LongFeatures:
        if not utterance.has_audio:
            return super().open(utterance)
        audio = self.speech.load(utterance)
        return LongAudio([audio.samples], audio.rate, self.model.rate)

    def analyse_whole(self, utterance: Utterance) -> Analysis | None:
        analysis = SetAnalysis(self, utterance)
        return analysis if self.whole or analysis.fits_one_window else None


class SetAnalysis(Analysis):
    """A whole utterance of a set. Its audio is read only if something needs it, and then once."""

    def __init__(self, analyser: SetAnalyser, utterance: Utterance) -> None:
        super().__init__(analyser)
        self.utterance, self._speech, self._features = utterance, analyser.speech, analyser.features
        self._audio: Audio | None = None
        self.stored_scores = [read(utterance) for read in analyser.scores]
        self.window = Window(0, len(self.silent), last=True)
        if not utterance.has_audio:  # only the set's name can tell
            self._snr = min(self._speech.condition.snr, QUIET_SNR)

    @property
    def fits_one_window(self) -> bool:
        """Whether `transcribe` would search it as it is: neither cut it, nor skip it as silence."""
        return self.window.frames <= MAX_UNCUT_FRAMES and not self.silent.all()

    @property
    def silent(self) -> np.ndarray:
        return silent_rows(self.stored_scores[0]) if self.stored_scores else super().silent

    def audio(self) -> Audio:
        return self._load().resampled(self.model.rate)

    def _load(self) -> Audio:
        self._audio = self._audio or self._speech.load(self.utterance)
        return self._audio

    def _find_frames(self, frontend: FrontEnd) -> Frames:
        read = self._features.get(frontend)
        return read(self.utterance) if read else super()._find_frames(frontend)

    def _find_noise(self, estimator: NoiseEstimator, frames: Frames) -> NoiseSpectrum | None:
        condition = self._speech.condition
        if self.noise_model.kind == "known" and condition.noisy:
            noise = condition.noise_for(self.utterance.id, self._load()).resampled(self.model.rate)
            return estimator.measure(frames, self.audio(), noise, condition.snr)
        return super()._find_noise(estimator, frames)
