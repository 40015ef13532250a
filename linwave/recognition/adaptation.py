"""Adaptation to a speaker: the states that one pass finds say how to score the first stream for the next."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.in_noise import per_dimension
from linwave.emissions.lazy import LazyScores, Matrix, blockwise
from linwave.model.compensated import CompensatedStream
from linwave.model.stream import Stream
from linwave.recognition.scorer import StreamScores
from linwave.transforms.adaptation import Background, SpeakerAdapter
from linwave.transforms.lda import project
from linwave.transforms.means import MeanAdapter, Residuals
from linwave.util.memory import trim_heap

MIN_BACKGROUND_FRAMES = 150
LARGE_BATCH_FRAMES = 6000
COMPENSATED_STEPS = 2  # of fMLLR in each pass
COMPENSATE_BELOW_SNR = 24.0  # above this it changes nothing but the time


class Adaptation:
    """What is known of one speaker, from a batch of windows that all have frames.

    `scores` are the windows' latest, and `states` has the best path of each one, by its place in the batch.
    """

    def __init__(self, stream: Stream, adapter: SpeakerAdapter, batch: Sequence[StreamScores]) -> None:
        self.scores, self.states = list(batch), dict[int, np.ndarray]()
        self._stream, self._adapter, self._steps = stream, adapter, 1
        self._frames = [each.analysis.frames(stream.frontend) for each in batch]
        self._background = list(map(stream.emission.find_background, self._frames))
        self._features = self._adapted = [each.features for each in batch]
        self._models = [adapter.emission] * len(batch)
        self._set_scores([each.streams[0] for each in batch])

    @property
    def has_enough_frames(self) -> bool:
        return sum(map(len, self._features)) >= self._adapter.min_frames

    @property
    def is_degraded(self) -> bool:
        """Whether the audio is noisy, or lacks some bands."""
        narrow = np.mean([frames.missing_bands.any() for frames in self._frames]) > 0.5
        return bool(narrow or np.median([each.analysis.snr for each in self.scores]) < COMPENSATE_BELOW_SNR)

    def accept(self, paths: Sequence[np.ndarray | None]) -> None:
        """Take the state of each frame of each window that has a path, if they hold enough speech."""
        found = {n: states for n, states in enumerate(paths) if states is not None}
        if sum(self._adapter.spoken[states].sum() for states in found.values()) >= self._adapter.min_frames:
            self.states = found

    def compensate(self, stream: CompensatedStream) -> None:
        """Go over to the noisy features, and to models that are moved to each window's noise."""
        self._features = self._adapted = list(map(stream.features, self._frames))
        self._models = stream.models(self._frames, adapted=bool(self.states))
        self._adapter, self._steps = replace(self._adapter, emission=self._models[0]), COMPENSATED_STEPS
        self.rescore(adapt_means=False)

    def update_transform(self) -> None:
        """Estimate fMLLR from the `states`, starting from the features as they are now adapted."""
        for _ in range(self._steps):
            windows = ((self._features[n], self._adapted[n], states) for n, states in self.states.items())
            transform = self._adapter.transform(windows, (self._models[n] for n in self.states))
            self._adapted = [project(features, transform) for features in self._features]

    def rescore(self, *, adapt_means: bool) -> None:
        """Score the adapted features. Each window's means may be adapted too, to the other windows."""
        assert self._stream.hmm.tying
        if sum(map(len, self._adapted)) > LARGE_BATCH_FRAMES:
            trim_heap()
        paths = self.states.items() if adapt_means else ()
        residuals = {n: Residuals.of(self._models[n], self._adapted[n], states) for n, states in paths}
        means, found = MeanAdapter(self._stream.hmm.tying.roots, residuals), []
        for n, (model, features) in enumerate(zip(self._models, self._adapted, strict=True)):
            blocks = partial(_score_blocks, means, n, model, features)
            found.append(LazyScores((len(features), model.num_states), blocks))
        self._set_scores(found)

    def _set_scores(self, leads: Sequence[Matrix]) -> None:
        """Take the first stream's scores, with the pause's raised to those of the windows' own background."""
        pause = np.flatnonzero(~self._adapter.spoken)
        if len(pause) and sum(frames.sum() for frames in self._background) >= MIN_BACKGROUND_FRAMES:
            frames = [own[chosen] for own, chosen in zip(self._adapted, self._background, strict=True)]
            raise_pause = partial(_raise_pause, Background.of(np.concatenate(frames)), pause)
            leads = [blockwise(raise_pause, *pair) for pair in zip(leads, self._adapted, strict=True)]
        pairs = zip(self.scores, leads, strict=True)
        self.scores = [replace(old, streams=[lead, *old.streams[1:]]) for old, lead in pairs]


def _score_blocks(
    means: MeanAdapter, place: int, model: DiagonalMixture, features: np.ndarray
) -> Iterator[np.ndarray]:
    """Score one window of a batch. Its own model is made only now, so that a batch never holds them all."""
    return per_dimension(means.adapted(model, place), features).blocks()


def _raise_pause(
    background: Background, pause: np.ndarray, block: np.ndarray, features: np.ndarray
) -> np.ndarray:
    block[:, pause] = np.maximum(block[:, pause], background.scores(features))
    return block
