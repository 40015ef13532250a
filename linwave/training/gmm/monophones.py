"""The schedules that take a stream from nothing to a trained HMM."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.mixture import Mixture, Statistics
from linwave.frontends.dsp.cmvn import RELATIVE_VARIANCE_FLOOR, CmvnStats
from linwave.hmm.alignment import Alignment
from linwave.hmm.topology import INITIAL_STAY, STATES_PER_PHONE, estimate_stay
from linwave.jobs.checkpoints import fields_of
from linwave.jobs.training_curve import LOGLIKE
from linwave.model.stream import EMISSIONS, Hmm
from linwave.systems.config import StreamConfig
from linwave.training.gmm.aligned_set import word_alignments
from linwave.training.gmm.baum_welch import FULL_WEIGHT_DIMS, Accumulator, Expectations

log = logging.getLogger(__name__)

FLAT_ITERATIONS = 8
FLAT_FRAMES = 60_000  # enough for one Gaussian a state, in the iterations that search whole utterances
SECTOR_ITERATIONS = 2  # after each doubling
TINY_VARIANCE = 1e-10


@dataclass(frozen=True, eq=False)
class MonophoneTrainer:
    """The steps of one stream's training. `totals` are the moments of all its training frames."""

    config: StreamConfig
    speech: Accumulator
    totals: CmvnStats

    def flat(self) -> Hmm:
        """Return states that are all alike. One that never sees a frame stays so."""
        states = len(self.speech.lang.phones) * STATES_PER_PHONE
        emission = EMISSIONS[self.config.emission].flat(states, *moments(self.totals), self.config.frames)
        return Hmm(emission, np.full(states, INITIAL_STAY))

    def on_sectors(self, hmm: Hmm, components: int, alignments: Mapping[str, Alignment]) -> Hmm:
        """Double each state's mixture, up to `components`, and fit it to the frames of its sector."""
        emission = self._split(hmm.emission, components, alignments)
        for _ in range(SECTOR_ITERATIONS if components > 1 else 1):
            statistics = self.speech.sector_statistics(emission, alignments)
            fitting = statistics.then(partial(self._fit_sectors, emission))
            emission = self.speech.checkpoints.run(fitting, type(emission))
        return replace(hmm, emission=emission)

    def from_flat(self, hmm: Hmm, components: int) -> Hmm:
        """Run one round of the usual recipe: align, double the mixtures, and re-estimate."""
        if components == 1:
            some = self.speech.examples[:: self.totals.count // FLAT_FRAMES + 1]
            first = replace(self, speech=replace(self.speech, examples=some))
            return self.reestimated(first.reestimated(hmm, FLAT_ITERATIONS, None), 1, None)
        alignments = word_alignments(self.speech, hmm)
        grown = replace(hmm, emission=self._split(hmm.emission, components, alignments))
        return self.reestimated(grown, self.config.iterations, alignments)

    def reestimated(self, hmm: Hmm, iterations: int, alignments: Mapping[str, Alignment] | None) -> Hmm:
        """Run Baum-Welch on the densities, their weights and the transitions."""
        density = type(hmm.emission)
        for iteration in range(1, iterations + 1):
            maximise = partial(self._maximise, hmm, last=iteration == iterations)
            hmm = self.speech.checkpoints.run(
                self.speech.expectations(hmm.emission, hmm.stay, alignments).then(maximise),
                lambda stay, **emission: Hmm(density(**emission), stay),
                lambda new: {"stay": new.stay, **fields_of(new.emission)},
            )
        return hmm

    def _maximise(self, hmm: Hmm, found: Expectations, last: bool) -> Hmm:
        """Take the M step, and after the `last` one warn of the utterances that had no path."""
        frames = hmm.emission.occupancy(found.statistics)
        if not frames.any():
            cause = "is too short for its transcript, as are all the others: check the audio"
            raise self.speech.examples[0].utterance.error(cause)
        if found.unaligned and last:
            log.warning(
                'Left out of training, as too short for their transcripts: %d utterances, such as "%s"',
                *(len(found.unaligned), found.unaligned[0]),
            )
        loglike = found.loglike * max(1, hmm.emission.dims / FULL_WEIGHT_DIMS)  # as it was weighted down
        self.speech.checkpoints.curve.add(f"Baum-Welch, {hmm.emission.size}", LOGLIKE, loglike / frames.sum())
        return Hmm(self._update(hmm.emission, found.statistics), estimate_stay(frames, found.visits))

    def _fit_sectors(self, emission: Mixture, statistics: Statistics) -> Mixture:
        loglike = statistics.loglike / statistics.counts.sum()
        self.speech.checkpoints.curve.add(f"Sectors, {emission.size}", LOGLIKE, loglike)
        return self._update(emission, statistics)

    def _update(self, emission: Mixture, statistics: Statistics) -> Mixture:
        if self.config.start == "zero" and isinstance(emission, DiagonalMixture):
            statistics = emission.about_zero(statistics)
        return emission.updated(statistics, self.config.variance_floor * moments(self.totals)[1])

    def _split(self, emission: Mixture, components: int, alignments: Mapping[str, Alignment]) -> Mixture:
        """Double the mixtures, up to `components`. A rare phone gets only as many as its frames can fill."""
        frames = np.zeros(len(self.speech.lang.phones))
        for example in self.speech.examples:
            if alignment := alignments.get(example.utterance.id):
                np.add.at(frames, alignment.phones, alignment.ends - alignment.starts)
        affordable = frames // (STATES_PER_PHONE * self.config.frames_per_component)
        sizes = np.repeat(np.clip(affordable, 1, components), STATES_PER_PHONE).astype(int)
        return emission.split(sizes, np.random.default_rng([components, self.config.seed]))


def moments(totals: CmvnStats) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the variance, each (dims,). That of a constant feature is 1, as in CMVN."""
    mean, mean_square = totals.sums / totals.count, totals.squares / totals.count
    variance = mean_square - mean**2
    varies = variance > RELATIVE_VARIANCE_FLOOR * mean_square
    return mean, np.where(varies, np.maximum(variance, TINY_VARIANCE), 1.0)
