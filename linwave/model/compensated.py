"""Model compensation for a stream of denoised cepstra: the features stay noisy, and the Gaussians move.

A denoiser must guess what the noise hides, and the model cannot tell its guesses from what was observed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.emissions.compensation import Compensator, LogSpectra
from linwave.emissions.diagonal import DiagonalMixture
from linwave.frontends.views import NoiseTracker
from linwave.model.stream import SPLICE_REACH, Stream
from linwave.transforms.lda import project, splice
from linwave.transforms.likelihood import compose

NOISE_SECONDS = 30
MAX_NOISES = 8
ALIKE_DB = 2.0


def measure_spectra(frontend: NoiseTracker, rate: int, utterances: Iterable[np.ndarray]) -> LogSpectra:
    """`utterances` are the front end's frames of clean speech."""
    size = (2 * SPLICE_REACH + 1) * frontend.log_band_transform().shape[1]
    scatter = np.zeros((size + 1, size + 1))
    for raw in filter(len, utterances):
        logs = splice(2 * np.log(frontend.bands(raw)), SPLICE_REACH)
        spoken = np.column_stack([logs, np.ones(len(raw), np.float32)])[~frontend.pauses(raw)]
        scatter += spoken.T @ spoken
    moments = scatter[:-1] / scatter[-1, -1]
    white = np.random.default_rng(0).standard_normal(NOISE_SECONDS * rate, np.float32)
    noise = splice(np.log(frontend.band_energies(white, rate)), SPLICE_REACH)
    mean = moments[:, -1]
    arrays = mean, moments[:, :-1] - np.outer(mean, mean), np.cov(noise.T)
    return LogSpectra(*(array.astype(np.float32) for array in arrays))


@dataclass(frozen=True, eq=False)
class CompensatedStream:
    stream: Stream
    frontend: NoiseTracker

    def features(self, raw: np.ndarray) -> np.ndarray:
        """Return the noisy speech in the model's space. The front end has taken out gain and channel."""
        frontend = self.frontend
        energies = np.where(frontend.missing(raw), frontend.noise(raw), frontend.bands(raw) ** 2)
        return project(splice(np.log(energies), SPLICE_REACH), self._transform)

    def models(self, raws: Sequence[np.ndarray], *, adapted: bool) -> list[DiagonalMixture]:
        """Return the model of each utterance: for features that fMLLR will have `adapted`, or as they are.

        Utterances with much the same noise share a model. That is quicker, and steadies the estimate too.
        """
        centres, choices = _clustered(np.log([self.frontend.noise(raw).mean(axis=0) for raw in raws]))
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
        bands = self.frontend.log_band_transform().shape[1]
        return Compensator.of(emission, self._transform, self.stream.spectra, bands)

    @cached_property
    def _transform(self) -> np.ndarray:
        """Cepstra, the training set's normalisation, and LDA, as one affine transform."""
        frames, cmvn, dct = 2 * SPLICE_REACH + 1, self.stream.cmvn, self.frontend.log_band_transform()
        mean, deviation = (
            (x[: len(dct)] for x in cmvn.moments()) if cmvn else np.outer([0, 1], [1] * len(dct))
        )
        cepstra = np.kron(np.eye(frames), dct / deviation[:, None])
        assert self.stream.hmm.projection is not None
        return compose(
            self.stream.hmm.projection, np.column_stack([cepstra, np.tile(-mean / deviation, frames)])
        )


def _clustered(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
