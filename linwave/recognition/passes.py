"""The passes of a speaker-adapted stream: the words of one say how to transform the features for the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.in_noise import per_dimension
from linwave.emissions.lazy import Matrix, blockwise
from linwave.model.compensated import CompensatedStream
from linwave.model.stream import Stream
from linwave.recognition.adaptation import Background, SpeakerAdapter
from linwave.transforms.lda import project

MIN_FMLLR_FRAMES = 300  # of speech
MIN_BACKGROUND_FRAMES = 150
QUIET_PASSES = 2
COMPENSATED_STEPS = 3
COMPENSATE_BELOW_SNR = 24.0  # above this it changes nothing but the time

Matrices = list[np.ndarray]  # one for each utterance


@dataclass(frozen=True, eq=False)
class FirstPass:
    """An utterance, as the stream scores it before any adaptation."""

    raw: np.ndarray  # from the front end
    features: np.ndarray
    scores: Matrix
    snr: float
    states: Callable[[Matrix], np.ndarray | None]  # of the best path, if the stream had these scores


@dataclass(frozen=True, eq=False)
class Passes:
    stream: Stream
    compensation: bool

    def run(self, batch: Sequence[FirstPass]) -> Sequence[Matrix]:
        """Return the stream's new scores for some utterances of one speaker."""
        sounding = [each for each in batch if len(each.features)]
        scores = dict(zip(sounding, self._run(sounding), strict=True)) if sounding else {}
        return [scores.get(each, each.scores) for each in batch]

    def _run(self, batch: Sequence[FirstPass]) -> Sequence[Matrix]:
        noisy = self.compensation and self._degraded(batch)
        features, clean = [each.features for each in batch], [self._adapter.emission] * len(batch)
        pauses = [self.stream.tracker.pauses(each.raw) for each in batch] if self.stream.tracker else []
        scores = self._with_background([each.scores for each in batch], features, pauses)

        def rescored(features: Matrices, models: Sequence[DiagonalMixture]) -> Sequence[Matrix]:
            return self._with_background(list(map(per_dimension, models, features)), features, pauses)

        adapted: Matrices | None = features
        for _ in range(1 if noisy else QUIET_PASSES):
            if adapted := adapted and _fmllr(batch, scores, features, adapted, clean, self._adapter, 1):
                scores = rescored(adapted, clean)
        if not noisy:
            return scores

        raws = [each.raw for each in batch]
        features = list(map(self._compensated.features, raws))
        if adapted:
            models = self._compensated.models(raws, adapted=True)
            adapter = SpeakerAdapter(models[0], self._adapter.spoken)
            if adapted := _fmllr(batch, scores, features, features, models, adapter, COMPENSATED_STEPS):
                return rescored(adapted, models)
        return rescored(features, self._compensated.models(raws, adapted=False))

    def _degraded(self, batch: Sequence[FirstPass]) -> bool:
        narrow = np.mean([self._compensated.frontend.missing(each.raw).any() for each in batch]) > 0.5
        return bool(narrow or np.median([each.snr for each in batch]) < COMPENSATE_BELOW_SNR)

    def _with_background(
        self, scores: Sequence[Matrix], features: Matrices, pauses: Matrices
    ) -> Sequence[Matrix]:
        """Raise the pause's states to a Gaussian of the frames that hold only background."""
        pause = np.flatnonzero(~self._adapter.spoken)
        if not len(pause) or sum(frames.sum() for frames in pauses) < MIN_BACKGROUND_FRAMES:
            return scores
        background = Background.of(np.concatenate([f[p] for f, p in zip(features, pauses, strict=True)]))

        def raised(block: np.ndarray, frames: np.ndarray) -> np.ndarray:
            block[:, pause] = np.maximum(block[:, pause], background.scores(frames))
            return block

        return [blockwise(raised, *pair) for pair in zip(scores, features, strict=True)]

    @cached_property
    def _adapter(self) -> SpeakerAdapter:
        hmm = self.stream.hmm
        assert isinstance(hmm.emission, DiagonalMixture) and hmm.tying
        return SpeakerAdapter(hmm.emission, hmm.tying.spoken)

    @cached_property
    def _compensated(self) -> CompensatedStream:
        assert self.stream.tracker
        return CompensatedStream(self.stream, self.stream.tracker)


def _fmllr(
    batch: Sequence[FirstPass], scores: Sequence[Matrix], features: Matrices, adapted: Matrices,
    models: Sequence[DiagonalMixture], adapter: SpeakerAdapter, steps: int,
) -> Matrices | None:  # fmt: skip
    """Take `steps` from the features as now `adapted`, along the best paths. None means too little speech."""
    if sum(map(len, features)) < MIN_FMLLR_FRAMES:
        return None
    labels = {i: states for i, each in enumerate(batch) if (states := each.states(scores[i])) is not None}
    if sum(adapter.spoken[states].sum() for states in labels.values()) < MIN_FMLLR_FRAMES:
        return None
    for _ in range(steps):
        transform = adapter.transform(
            ((features[i], adapted[i], states) for i, states in labels.items()), (models[i] for i in labels)
        )
        adapted = [project(frames, transform) for frames in features]
    return adapted
