"""Adapt to a speaker by fMLLR, in training and in decoding."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np

from linwave.emissions.diagonal import DiagonalMixture
from linwave.transforms.basis import TransformBasis
from linwave.transforms.likelihood import TransformStatistics

PRIOR_FRAMES = 100.0  # the weight of the prior, which is the identity transform
PAUSE_WEIGHT = 0.5  # of a frame, and less where the pauses outlast the speech
# The frames of speech that a full transform needs, and the range in which one from a basis is better.
MIN_FULL_FRAMES, MIN_BASIS_FRAMES, MAX_BASIS_FRAMES = 300, 30, 600
BACKGROUND_FLOOR = 0.05  # of the variance within a state, which LDA makes 1


@dataclass(frozen=True, eq=False)
class SpeakerAdapter:
    emission: DiagonalMixture
    spoken: np.ndarray  # (states,): false for the states of a pause
    basis: TransformBasis | None = None

    def transform(
        self,
        utterances: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray]],
        emissions: Iterable[DiagonalMixture] | None = None,
    ) -> np.ndarray:
        """Return the transform for some utterances. With little speech it stays near the prior.

        An utterance is its features, those features as they are now transformed, and its frames' states.
        It may have a model of its own among the `emissions`.
        """
        statistics, spoken = TransformStatistics.empty(self.emission.dims), 0
        for (features, adapted, states), emission in zip(
            utterances, emissions or repeat(self.emission), strict=False
        ):
            speech = self.spoken[states]
            weights = np.where(speech, 1.0, PAUSE_WEIGHT * min(1, speech.sum() / max(np.sum(~speech), 1)))
            statistics += TransformStatistics.of(features, *emission.best_gaussians(adapted, states), weights)
            spoken += speech.sum()
        if self.basis and spoken < MAX_BASIS_FRAMES:
            return self.basis.best_transform(statistics).astype(np.float32)
        return (statistics + self._prior).best_transform().astype(np.float32)

    @property
    def min_frames(self) -> int:
        """With less speech than this, a model that expects no transform does better."""
        return MIN_BASIS_FRAMES if self.basis else MIN_FULL_FRAMES

    @cached_property
    def _prior(self) -> TransformStatistics:
        weights = self.emission.weights * np.repeat(self.spoken, self.emission.sizes)
        return TransformStatistics.expected(
            self.emission.means, self.emission.variances, PRIOR_FRAMES * weights / weights.sum()
        )


@dataclass(frozen=True, eq=False)
class Background:
    """One full-covariance Gaussian for what this recording's pauses sound like, after denoising.

    Clean training speech has none of the babble or clatter that is left there, so it would pass for words.
    """

    mean: np.ndarray
    whitening: np.ndarray

    @classmethod
    def of(cls, frames: np.ndarray) -> "Background":
        covariance = np.cov(frames.T) + BACKGROUND_FLOOR * np.eye(frames.shape[1])
        return cls(frames.mean(axis=0), np.linalg.inv(np.linalg.cholesky(covariance)).astype(np.float32))

    def scores(self, frames: np.ndarray) -> np.ndarray:
        """Return the log-likelihood per dimension, (frames, 1)."""
        distances = np.square((frames - self.mean) @ self.whitening.T).mean(axis=1, keepdims=True)
        return np.log(np.diag(self.whitening)).mean() - (distances + np.float32(np.log(2 * np.pi))) / 2
