"""The passes of a speaker-adapted stream: the words of one say how to adapt for the next."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.in_noise import per_dimension
from linwave.emissions.lazy import LazyScores, Matrix, blockwise
from linwave.frontends.frames import Frames
from linwave.model.compensated import CompensatedStream
from linwave.model.stream import Stream
from linwave.transforms.adaptation import Background, SpeakerAdapter
from linwave.transforms.lda import project
from linwave.transforms.means import MeanAdapter, Residuals
from linwave.util.memory import trim_heap

MIN_BACKGROUND_FRAMES = 150
LARGE_BATCH_FRAMES = 6000
COMPENSATED_STEPS = 2  # of fMLLR in each pass
COMPENSATE_BELOW_SNR = 24.0  # above this it changes nothing but the time

Matrices = list[np.ndarray]  # one for each utterance
Models = Sequence[DiagonalMixture]
Labels = dict[int, np.ndarray]  # the state of each frame, for the utterances that have a path


@dataclass(frozen=True, eq=False)
class FirstPass:
    """An utterance, as the stream scores it before any adaptation."""

    raw: Frames  # from the front end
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
        raws, features = [each.raw for each in batch], [each.features for each in batch]
        pauses = list(map(self.stream.emission.find_background, raws))
        scores = self._with_background([each.scores for each in batch], features, pauses)
        labels, models, steps = self._labels(batch, scores), [self._adapter.emission] * len(batch), 1
        adapter = self._adapter

        def rescored(features: Matrices, labels: Labels) -> Sequence[Matrix]:
            return self._with_background(self._shifted(features, labels, models), features, pauses)

        if self.compensation and self._degraded(batch):
            features = list(map(self._compensated.features, raws))
            models, steps = self._compensated.models(raws, adapted=bool(labels)), COMPENSATED_STEPS
            adapter, scores = replace(adapter, emission=models[0]), rescored(features, {})
        if not labels:
            return scores

        # The means stay as they are until the last pass, or an utterance's errors would come back to it.
        adapted = _fmllr(adapter, features, features, labels, models, steps)
        labels = self._labels(batch, rescored(adapted, {})) or labels
        return rescored(_fmllr(adapter, features, adapted, labels, models, steps), labels)

    def _labels(self, batch: Sequence[FirstPass], scores: Sequence[Matrix]) -> Labels:
        """Search each utterance. There are no labels if that finds too little speech to adapt to."""
        if sum(map(len, scores)) < self._adapter.min_frames:
            return {}
        labels = {i: states for i, each in enumerate(batch) if (states := each.states(scores[i])) is not None}
        spoken = sum(self._adapter.spoken[states].sum() for states in labels.values())
        return labels if spoken >= self._adapter.min_frames else {}

    def _shifted(self, features: Matrices, labels: Labels, models: Models) -> Sequence[Matrix]:
        """Score each utterance, with its model's means adapted to the other utterances."""
        assert self.stream.hmm.tying
        if sum(map(len, features)) > LARGE_BATCH_FRAMES:
            trim_heap()
        residuals = {i: Residuals.of(models[i], features[i], states) for i, states in labels.items()}
        adapter = MeanAdapter(self.stream.hmm.tying.roots, residuals)

        def blocks(i: int) -> Iterator[np.ndarray]:
            return per_dimension(adapter.adapted(models[i], i), features[i]).blocks()

        return [
            LazyScores((len(own), models[i].num_states), partial(blocks, i)) for i, own in enumerate(features)
        ]

    def _degraded(self, batch: Sequence[FirstPass]) -> bool:
        narrow = np.mean([each.raw.missing_bands.any() for each in batch]) > 0.5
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
        return SpeakerAdapter(hmm.emission, hmm.tying.spoken, hmm.basis)

    @cached_property
    def _compensated(self) -> CompensatedStream:
        return CompensatedStream(self.stream)


def _fmllr(
    adapter: SpeakerAdapter, features: Matrices, adapted: Matrices, labels: Labels, models: Models, steps: int
) -> Matrices:
    """Take `steps` from the features as now `adapted`."""
    for _ in range(steps):
        transform = adapter.transform(
            ((features[i], adapted[i], states) for i, states in labels.items()), (models[i] for i in labels)
        )
        adapted = [project(frames, transform) for frames in features]
    return adapted
