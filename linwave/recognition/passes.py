"""The passes of a speaker-adapted stream: the words of one say how to transform the features for the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.emissions.diagonal import DiagonalMixture
from linwave.model.compensated import Compensated
from linwave.model.stream import Stream
from linwave.recognition.adaptation import Background, SpeakerAdapter
from linwave.transforms.lda import project

MIN_FMLLR_FRAMES = 300  # frames of speech
MIN_BACKGROUND_FRAMES = 150  # frames
QUIET_PASSES = 2
COMPENSATED_STEPS = 3
COMPENSATE_BELOW_SNR = 24.0  # above this it changes nothing but the time


@dataclass(frozen=True, eq=False)
class Heard:
    """An utterance, before any search."""

    raw: np.ndarray  # from the first stream's front end
    features: np.ndarray  # of the first stream
    scores: list[np.ndarray]  # of each stream
    pauses: np.ndarray  # the frames that hold only background, where the front end can tell
    snr: float


Labeller = Callable[[Heard], np.ndarray | None]


@dataclass(frozen=True, eq=False)
class Passes:
    stream: Stream
    compensation: bool

    def run(self, group: Sequence[Heard], label: Labeller) -> None:
        """Replace the first stream's scores. `label` gives the states of the best path under those so far."""
        if not group:
            return
        noisy = self.compensation and np.median([heard.snr for heard in group]) < COMPENSATE_BELOW_SNR
        features, clean = [heard.features for heard in group], [self._adapter.emission] * len(group)
        self._fit_background(group, features)
        adapted = sum(map(len, features)) >= MIN_FMLLR_FRAMES and self._adapt(
            group, label, features, clean, self._adapter, passes=1 if noisy else QUIET_PASSES, steps=1
        )
        if not noisy:
            return
        raws = [heard.raw for heard in group]
        features = list(map(self._compensated.features, raws))
        if adapted:
            models = self._compensated.models(raws, adapted=True)
            adapter = SpeakerAdapter(models[0], self._adapter.spoken)
            adapted = self._adapt(group, label, features, models, adapter, passes=1, steps=COMPENSATED_STEPS)
        if not adapted:
            self._rescore(group, features, self._compensated.models(raws, adapted=False))

    def _adapt(
        self,
        group: Sequence[Heard],
        label: Labeller,
        features: Sequence[np.ndarray],
        models: Sequence[DiagonalMixture],
        adapter: SpeakerAdapter,
        *,
        passes: int,
        steps: int,
    ) -> bool:
        """Return whether there was speech enough. Each pass takes so many `steps` of fMLLR on its labels."""
        adapted = features
        for _ in range(passes):
            labels = {i: states for i, heard in enumerate(group) if (states := label(heard)) is not None}
            if sum(adapter.spoken[states].sum() for states in labels.values()) < MIN_FMLLR_FRAMES:
                return False
            for _ in range(steps):
                transform = adapter.transform(
                    ((features[i], adapted[i], states) for i, states in labels.items()),
                    (models[i] for i in labels),
                )
                adapted = [project(frames, transform) for frames in features]
            self._rescore(group, adapted, models)
        return True

    def _rescore(
        self, group: Sequence[Heard], features: Sequence[np.ndarray], models: Sequence[DiagonalMixture]
    ) -> None:
        for heard, frames, model in zip(group, features, models, strict=True):
            heard.scores[0] = model.loglikes(frames) / np.float32(frames.shape[1])
        self._fit_background(group, features)

    def _fit_background(self, group: Sequence[Heard], features: Sequence[np.ndarray]) -> None:
        pause = ~self._adapter.spoken
        if pause.any() and sum(heard.pauses.sum() for heard in group) >= MIN_BACKGROUND_FRAMES:
            pairs = list(zip(group, features, strict=True))
            background = Background.of(np.concatenate([frames[heard.pauses] for heard, frames in pairs]))
            for heard, frames in pairs:
                heard.scores[0][:, pause] = np.maximum(heard.scores[0][:, pause], background.scores(frames))

    @cached_property
    def _adapter(self) -> SpeakerAdapter:
        hmm = self.stream.hmm
        assert isinstance(hmm.emission, DiagonalMixture) and hmm.tying
        return SpeakerAdapter(hmm.emission, hmm.tying.spoken)

    @cached_property
    def _compensated(self) -> Compensated:
        return Compensated(self.stream)
