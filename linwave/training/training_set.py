"""The training speech as each stream sees it: through its front end, and in the noise that it trains on."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from linwave.data.conditions import QUIET, Condition, parse_conditions
from linwave.data.features.sets import check_columns
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.feats.archives import cache_matrices
from linwave.feats.pipeline import FrameReader, Pipeline, RawFeatures, by_speaker, measure_cmvn
from linwave.feats.store import FeatureStore, is_stored
from linwave.frontends.base import FrontEnd, FrontEndWithPrior, Prior
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.frontends.frames import pack, unpack
from linwave.frontends.grid import FRAME_SECONDS
from linwave.io.documents import read_arrays, write_arrays
from linwave.jobs.keys import fingerprint
from linwave.jobs.tasks import Task
from linwave.jobs.threads import run_jobs
from linwave.model.compensated import measure_spectra
from linwave.model.stream import Hmm, Hybrid, Stream
from linwave.systems.config import StreamConfig
from linwave.training.copies import clean_rows
from linwave.training.gmm.baum_welch import TrainingExample
from linwave.training.gmm.priors import fit_prior
from linwave.training.screening import check_length, check_trainable
from linwave.training.simulation import simulated_conditions, simulated_copies
from linwave.util.errors import InputError

NOISY_COPIES = 2  # for training_noise = "multi", beside the clean set
SPECTRA_UTTERANCES = 1000


def multi_conditions(config: StreamConfig) -> tuple[Condition, ...]:
    """Return what each utterance of a noisy copy draws from, if the stream trains on such copies."""
    if config.training_noise == "multi":
        return tuple(parse_conditions(",".join(config.noises), ",".join(f"{snr:g}" for snr in config.snrs)))
    return simulated_conditions() if config.training_noise == "simulated" else ()


def noisy_copies(config: StreamConfig, speech: SpeechSet) -> int:
    if config.training_noise == "simulated":
        return simulated_copies(speech.seconds)
    return NOISY_COPIES if config.training_noise == "multi" else 0


@dataclass(frozen=True, eq=False)
class TrainingSet:
    speech: SpeechSet
    shared: Path  # where what is trained on it is kept
    store: FeatureStore
    _examples: dict[str, tuple[list[TrainingExample], CmvnStats]] = field(default_factory=dict)

    def front_end(self, config: StreamConfig) -> FrontEnd:
        """Return the front end, with its prior trained on clean speech if it needs one."""
        frontend, task = config.front_end(), self.prior_task(config)
        if not task:
            return frontend
        assert isinstance(frontend, FrontEndWithPrior)
        return replace(frontend, prior=Prior(**read_arrays(task.run() / "prior.npz")))

    def prior_task(self, config: StreamConfig) -> Task | None:
        """Return the task that trains the front end's prior, if it needs one."""
        frontend = config.front_end()
        if not isinstance(frontend, FrontEndWithPrior):
            return None

        def make(directory: Path) -> None:
            prior = fit_prior(frontend, self._screened.utterances, self.speech.rate)
            write_arrays(directory / "prior.npz", vars(prior))

        key = fingerprint(self.speech.key, repr(frontend))
        directory = self.shared / "priors" / f"{config.frontend}-{key}"
        return Task(directory, key, make, code=[type(frontend)], forcible=False)

    def stream(self, config: StreamConfig, condition: Condition, hmm: Hmm | Hybrid) -> Stream:
        """Join a trained HMM to its front end, and to what it must remember of the training speech."""
        frontend, speech = self.front_end(config), self.speech.in_condition(condition)
        cmvn = spectra = None
        if config.keeps_cmvn:
            cmvn = measure_cmvn(config, map(self._frames(config, speech), speech.utterances))
        if config.compensable:
            sample = speech.utterances[:: len(speech.utterances) // SPECTRA_UTTERANCES + 1]
            clean = map(self._frames(config, self.speech), sample)
            spectra = measure_spectra(frontend, self.speech.rate, clean)
        return Stream(config, frontend, self.speech.rate, hmm, cmvn, spectra)

    def features(self, config: StreamConfig, speech: SpeechSet, sign: int = 1) -> RawFeatures:
        """Return a reader of this set or another, after deltas and CMVN, and negated if `sign` says so."""
        check_columns(speech.utterances, self.speech.columns, "the training set")
        read = self._frames(config, speech)
        pipeline = Pipeline.measured(config, by_speaker(speech.utterances, read))
        frontend = self.front_end(config)

        @cache
        def rows(utterance: Utterance) -> np.ndarray | slice:
            return clean_rows(utterance, read(utterance).silent, frontend, self.speech.rate)

        def features(utterance: Utterance) -> np.ndarray:
            matrix = pipeline(read(utterance), utterance.speaker)
            if speech.to_mix != (QUIET,):
                matrix = matrix[rows(utterance)]
            return matrix if sign > 0 else -matrix

        return features

    def examples(self, config: StreamConfig, condition: Condition) -> tuple[list[TrainingExample], CmvnStats]:
        """Return a stream's examples and their moments. The last are kept, as each size asks again."""
        key = fingerprint(replace(config, components=(), iterations=0), condition.identity)
        if key not in self._examples:
            self._examples.clear()
            self._examples[key] = self._read_examples(config, condition)
        return self._examples[key]

    def feature_tasks(self, config: StreamConfig, condition: Condition) -> list[Task]:
        """Return the tasks of a stream's features, and of any prior, which must be trained for that."""
        frontend, prior = self.front_end(config), self.prior_task(config)
        sets = self._copies(config, condition)
        features = [self.store.task(config, frontend, self.speech.rate, speech) for speech in sets]
        return [prior, *features] if prior else features

    @cached_property
    def _screened(self) -> SpeechSet:
        check_trainable(self.speech.data)
        return self.speech

    def _frames(self, config: StreamConfig, speech: SpeechSet) -> FrameReader:
        """Return a reader of a set's frames. Training counts and aligns only those outside digital silence.

        It reads them in every pass, so even those that the store does not keep go on disk. They lie among
        the scores, and are the first to go when those need the room.
        """
        frontend = self.front_end(config)
        source = config, frontend, self.speech.rate, speech
        compute = self.store.features(*source)
        if is_stored(frontend, speech):
            return compute
        stem = self.shared / "scores" / f"features-{self.store.folder(config)}" / speech.name / "feats"
        key = fingerprint(repr(frontend), speech.key, self.store.revision(*source))

        def matrices() -> Iterator[tuple[str, np.ndarray]]:
            return run_jobs(lambda u: (u.id, pack(compute(u))), speech.utterances, self.store.jobs)

        read = cache_matrices(stem, key, matrices)
        return lambda utterance: unpack(frontend, read(utterance))

    def _copies(self, config: StreamConfig, condition: Condition) -> list[SpeechSet]:
        count = noisy_copies(config, self.speech)
        seeds = range(1 + config.seed * count, 1 + (config.seed + 1) * count)
        noisy = (replace(self.speech, to_mix=multi_conditions(config), seed=seed) for seed in seeds)
        return [self._screened.in_condition(condition), *noisy]

    def _read_examples(
        self, config: StreamConfig, condition: Condition
    ) -> tuple[list[TrainingExample], CmvnStats]:
        examples, totals = [], None
        for speech in self._copies(config, condition):
            for sign in (1, -1) if config.start == "negated" and config.units == "monophones" else (1,):
                features = self.features(config, speech, sign)
                for utterance in speech.utterances:
                    if (stats := CmvnStats.of(features(utterance))).count:
                        check_length(utterance, stats.count * FRAME_SECONDS)
                        examples.append(TrainingExample(utterance, stats.count, features))
                        totals = totals + stats if totals else stats
        if not totals:
            raise InputError(f"{self.speech.data.path}: no utterance is as long as one frame")
        return examples, totals
