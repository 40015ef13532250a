"""The training speech as each stream sees it: through its front end, and in the noise that it trains on."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from linwave.cache.directories import cached
from linwave.cache.keys import fingerprint
from linwave.data.conditions import Condition, parse_conditions
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.feats.pipeline import Pipeline, RawFeatures
from linwave.feats.store import FeatureStore
from linwave.frontends.base import FrontEnd, FrontEndWithPrior, Prior
from linwave.frontends.denoised import Denoised
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.frontends.grid import FRAME_SECONDS
from linwave.io.documents import read_arrays, write_arrays
from linwave.lang.lang import Lang
from linwave.model.compensated import measure_spectra
from linwave.model.stream import Hmm, Hybrid, Stream
from linwave.systems.config import StreamConfig
from linwave.training.gmm.baum_welch import Accumulator, Example
from linwave.training.gmm.monophones import MonophoneTrainer
from linwave.training.gmm.priors import train_prior
from linwave.training.screening import check_length, check_trainable
from linwave.util.errors import InputError

NOISY_COPIES = 2  # for training_noise = "multi", beside the clean set
SPECTRA_UTTERANCES = 1000


def multi_conditions(config: StreamConfig) -> tuple[Condition, ...]:
    return tuple(parse_conditions(",".join(config.noises), ",".join(f"{snr:g}" for snr in config.snrs)))


@dataclass(frozen=True, eq=False)
class TrainingSet:
    train: SpeechSet
    lang: Lang
    priors: Path
    store: FeatureStore
    _trainers: dict[str, MonophoneTrainer] = field(default_factory=dict)

    def front_end(self, config: StreamConfig) -> FrontEnd:
        """Return the front end, with its prior trained on clean speech if it needs one."""
        frontend = config.front_end()
        if not isinstance(frontend, FrontEndWithPrior):
            return frontend

        def make(directory: Path) -> None:
            prior = train_prior(frontend, self._screened, self.train.rate)
            write_arrays(directory / "prior.npz", vars(prior))

        key = fingerprint(self.train.key, repr(frontend))
        directory = cached(self.priors / f"{config.frontend}-{key}", key, make)
        return replace(frontend, prior=Prior(**read_arrays(directory / "prior.npz")))

    def stream(self, config: StreamConfig, heard: Condition, hmm: Hmm | Hybrid) -> Stream:
        """Join a trained HMM to its front end, and to what it must remember of the training speech."""
        frontend, speech, cmvn, spectra = self.front_end(config), self.train.heard_in(heard), None, None
        if config.keeps_cmvn:
            raw = self._raw(config, speech)
            cmvn = Pipeline.measured(replace(config, cmvn="training"), speech.utterances, raw).stats
        if config.compensable and isinstance(frontend, Denoised):
            sample = self.train.utterances[:: len(self.train.utterances) // SPECTRA_UTTERANCES + 1]
            spectra = measure_spectra(frontend, self.train.rate, map(self._raw(config, self.train), sample))
        return Stream(config, frontend, hmm, cmvn if isinstance(cmvn, CmvnStats) else None, spectra)

    def trainer(self, config: StreamConfig, heard: Condition) -> MonophoneTrainer:
        """Return the trainer of a stream. The last one is kept, as each size asks for it again."""
        key = fingerprint(replace(config, components=(), iterations=0).changes(), heard.identity)
        if key not in self._trainers:
            self._trainers.clear()
            self._trainers[key] = self._new_trainer(config, heard)
        return replace(self._trainers[key], config=config)

    @cached_property
    def _screened(self) -> SpeechSet:
        check_trainable(self.train.data)
        return self.train

    def _raw(self, config: StreamConfig, speech: SpeechSet) -> RawFeatures:
        return self.store.features(config, self.front_end(config), self.train.rate, speech)

    def _new_trainer(self, config: StreamConfig, heard: Condition) -> MonophoneTrainer:
        sets = [self._screened.heard_in(heard)]
        if config.training_noise == "multi":
            sets += [
                replace(self.train, to_mix=multi_conditions(config), seed=n + 1) for n in range(NOISY_COPIES)
            ]
        examples, totals = [], None
        for speech in sets:
            raw = self._raw(config, speech)
            pipeline = Pipeline.measured(config, speech.utterances, raw)
            for sign in (1, -1) if config.start == "negated" else (1,):
                features = _finished(raw, pipeline, sign)
                for utterance in speech.utterances:
                    if (stats := CmvnStats.of(features(utterance))).count:
                        check_length(utterance, stats.count * FRAME_SECONDS)
                        examples.append(Example(utterance, stats.count, features))
                        totals = totals + stats if totals else stats
        if not totals:
            raise InputError(f"{self.train.data.path}: no utterance is as long as one frame")
        return MonophoneTrainer(config, Accumulator(examples, self.lang, self.store.jobs), totals)


def _finished(raw: RawFeatures, pipeline: Pipeline, sign: int) -> RawFeatures:
    def features(utterance: Utterance) -> np.ndarray:
        matrix = pipeline(raw(utterance), utterance.speaker)
        return matrix if sign > 0 else -matrix

    return features
