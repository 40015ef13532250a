"""Model compensation for a stream of denoised cepstra: the features stay noisy, and the Gaussians move.

A denoiser must guess what the noise hides, and the model cannot tell its guesses from what was observed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from linwave.emissions.compensation import Compensator, LogSpectra
from linwave.emissions.diagonal import DiagonalMixture
from linwave.frontends.base import FrontEnd
from linwave.frontends.frames import Frames, NoiseTracker
from linwave.model.stream import SPLICE_REACH, Stream
from linwave.transforms.lda import project, splice
from linwave.transforms.likelihood import compose

NOISE_SECONDS = 30
MAX_NOISES = 8
ALIKE_DB = 2.0


def measure_spectra(frontend: FrontEnd, rate: int, utterances: Iterable[Frames]) -> LogSpectra:
    """Return the moments of stacked log band energies: in these utterances of clean speech, and in noise."""
    tracker = cast(NoiseTracker, frontend)
    size = (2 * SPLICE_REACH + 1) * tracker.frame_bands
    scatter = np.zeros((size + 1, size + 1))
    for frames in utterances:
        if not len(frames.bands):
            continue
        logs = splice(2 * np.log(frames.bands), SPLICE_REACH)
        spoken = np.column_stack([logs, np.ones(len(logs), np.float32)])[~tracker.find_background(frames)]
        scatter += spoken.T @ spoken
    moments = scatter[:-1] / scatter[-1, -1]
    white = np.random.default_rng(0).standard_normal(NOISE_SECONDS * rate, np.float32)
    noise = splice(np.log(tracker.band_energies(white, rate)), SPLICE_REACH)
    mean = moments[:, -1]
    arrays = mean, moments[:, :-1] - np.outer(mean, mean), np.cov(noise.T)
    return LogSpectra(*(array.astype(np.float32) for array in arrays))


@dataclass(frozen=True, eq=False)
class CompensatedStream:
    """A stream that is `compensable`."""

    stream: Stream

    def features(self, frames: Frames) -> np.ndarray:
        """Return the noisy speech in the model's space. The front end has taken out gain and channel."""
        energies = np.where(frames.missing_bands, frames.noise, frames.bands**2)
        return project(splice(np.log(energies), SPLICE_REACH), self._transform)

    def models(self, batch: Sequence[Frames], *, adapted: bool) -> list[DiagonalMixture]:
        """Return the model of each utterance: for features that fMLLR will have `adapted`, or as they are.

        Utterances with much the same noise share a model. That is quicker, and steadies the estimate too.
        """
        centres, choices = _cluster(np.log([frames.noise.mean(axis=0) for frames in batch]))
        mixtures = list(map(self._canonical if adapted else self._unadapted, np.exp(centres)))
        return [mixtures[number] for number in choices]

    @cached_property
    def _canonical(self) -> Compensator:
        return self._compensator(self.stream.hmm.emission)

    @cached_property
    def _unadapted(self) -> Compensator:
        return self._compensator(self.stream.hmm.unadapted or self.stream.hmm.emission)

    def _compensator(self, emission: object) -> Compensator:
        assert isinstance(emission, DiagonalMixture) and self.stream.spectra
        return Compensator.of(emission, self._transform, self.stream.spectra, self._frontend.frame_bands)

    @property
    def _frontend(self) -> NoiseTracker:
        return cast(NoiseTracker, self.stream.frontend)

    @cached_property
    def _transform(self) -> np.ndarray:
        """The one affine transform that is the cepstra, the training set's normalisation, and LDA."""
        frames, dct = 2 * SPLICE_REACH + 1, self._frontend.log_band_transform()
        mean, deviation = np.zeros(len(dct)), np.ones(len(dct))
        if self.stream.cmvn:
            mean, deviation = (moment[: len(dct)] for moment in self.stream.cmvn.moments())
        cepstra = np.kron(np.eye(frames), dct / deviation[:, None])
        assert self.stream.hmm.projection is not None
        offsets = np.tile(-mean / deviation, frames)
        return compose(self.stream.hmm.projection, np.column_stack([cepstra, offsets]))


def _cluster(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return some centres of (utterances, bands), and each one's. The widest cluster is halved in turn."""
    choices = np.zeros(len(logs), int)
    while True:
        centres = np.array([logs[choices == number].mean(axis=0) for number in range(choices.max() + 1)])
        offsets = logs - centres[choices]
        scatters = np.bincount(choices, np.square(offsets).mean(axis=1))
        if len(centres) == MAX_NOISES or 10 / np.log(10) * np.sqrt(scatters.sum() / len(logs)) < ALIKE_DB:
            return centres, choices
        widest = np.flatnonzero(choices == scatters.argmax())
        direction = np.linalg.svd(offsets[widest], full_matrices=False)[2][0]
        choices[widest[offsets[widest] @ direction > 0]] = len(centres)
