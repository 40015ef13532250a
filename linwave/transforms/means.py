"""Adapt a mixture's means to a speaker, by structural MAP (Shinoda and Lee, 2001), with cross-validation.

One transform of the features cannot say how this speaker says each sound. Shifts of the means can, but from
an utterance's own first pass they would learn its errors. So each utterance gets those that the others give.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.kernels import class_sums

# The weight of each prior, in frames: that a monophone state is not shifted, that a tied state moves with
# its monophone state, and that a Gaussian moves with its tied state.
MONOPHONE_FRAMES, STATE_FRAMES, GAUSSIAN_FRAMES = 100, 40, 10


@dataclass(frozen=True, eq=False)
class Residuals:
    """How far the frames of an utterance lie from the means of their Gaussians."""

    components: np.ndarray  # (frames,)
    values: np.ndarray  # (frames, dims)

    @classmethod
    def of(cls, emission: DiagonalMixture, features: np.ndarray, states: np.ndarray) -> "Residuals":
        components = emission.best_components(features, states)
        return cls(components, features - emission.means[components])


@dataclass(frozen=True, eq=False)
class MeanAdapter:
    """The residuals of a speaker's utterances, by their numbers."""

    roots: np.ndarray  # the monophone state of each tied state
    utterances: Mapping[int, Residuals]

    def adapted(self, emission: DiagonalMixture, held_out: int) -> DiagonalMixture:
        """Return `emission` as all the utterances but one would have it."""
        if not (others := [own for number, own in self.utterances.items() if number != held_out]):
            return emission
        components = np.concatenate([own.components for own in others])
        values = np.concatenate([own.values for own in others])
        terms = np.column_stack([values, np.ones_like(values[:, 0])])
        gaussians = class_sums(components, terms, len(emission.means))
        states = np.add.reduceat(gaussians, emission.offsets[:-1])
        monophones = class_sums(self.roots, states, self.roots.max() + 1)

        shifts = _posterior_mean(monophones, np.float32(0), MONOPHONE_FRAMES)
        shifts = _posterior_mean(states, shifts[self.roots], STATE_FRAMES)
        shifts = _posterior_mean(gaussians, np.repeat(shifts, emission.sizes, axis=0), GAUSSIAN_FRAMES)
        return replace(emission, means=np.add(shifts, emission.means, out=shifts))


def _posterior_mean(sums: np.ndarray, prior: np.ndarray | np.float32, frames: int) -> np.ndarray:
    """Return each row's mean, with a `prior` worth so many `frames`. The last column of `sums` counts."""
    mean = sums[:, :-1] + frames * prior
    return np.divide(mean, sums[:, -1:] + frames, out=mean)
