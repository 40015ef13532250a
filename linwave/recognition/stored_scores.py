"""The scorer over a whole set, whose features and scores are kept on disk.

Scoring the densities is the slow part, so systems that share a stream share its scores.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from linwave.cache.keys import fingerprint
from linwave.cluster.jobs import run_jobs
from linwave.data.conditions import Condition
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.emissions.in_noise import emission_model
from linwave.feats.archives import cached_matrices
from linwave.feats.pipeline import RawFeatures
from linwave.feats.store import FeatureStore
from linwave.frontends.base import FrontEnd
from linwave.model.acoustic import AcousticModel
from linwave.model.model import Model
from linwave.noise.spectrum import NoiseSpectrum, known_spectrum
from linwave.recognition.scorer import Guide, Input, Scorer, part_scores
from linwave.systems.config import StreamConfig


def stored_inputs(
    model: AcousticModel, speech: SpeechSet, store: FeatureStore, guide: Guide | None = None
) -> Callable[[Utterance], Input]:
    stored = {s.frontend: store.features(s.config, s.frontend, model.rate, speech) for s in model.streams}

    def frames(utterance: Utterance, frontend: FrontEnd) -> np.ndarray:
        return (
            stored[frontend](utterance)
            if frontend in stored
            else speech.frames(utterance, frontend, model.rate)
        )

    def noise(utterance: Utterance, frontend: FrontEnd) -> NoiseSpectrum:
        alone = speech.condition.noise_for(utterance.id, utterance.load()).resampled(model.rate)
        return known_spectrum(frontend(alone.samples, model.rate), speech.condition.snr)

    return lambda u: Input(partial(frames, u), guide, None if speech.condition.quiet else partial(noise, u))


def over_set(
    scorer: Scorer, speech: SpeechSet, store: FeatureStore,
    compute: Callable[[list[Input]], Iterable[np.ndarray]], guide: Guide | None = None,
) -> Iterator[tuple[str, np.ndarray]]:  # fmt: skip
    """Yield each utterance's id, and what `compute` makes of it in its group."""
    inputs = stored_inputs(scorer.model, speech, store, guide)

    def one(group: Sequence[Utterance]) -> list[tuple[str, np.ndarray]]:
        return list(zip((u.id for u in group), compute(list(map(inputs, group))), strict=True))

    return chain.from_iterable(
        run_jobs(one, scorer.groups(speech.utterances), store.jobs, f"Scoring {speech.name}")
    )


@dataclass(frozen=True, eq=False)
class StoredScores:
    """One model on one set. `noise_model` says what its linear streams are adapted to."""

    model: Model
    speech: SpeechSet
    noise_model: str
    shared: Path
    store: FeatureStore

    @property
    def streams(self) -> range:
        return range(len(self.model.keys))

    def key(self, streams: Sequence[int]) -> str:
        """Stands for the scores of these streams, the grammar and the references."""
        members = [(self._stream_key(i), self.model.system.members[i].weight) for i in streams]
        network = (self.model.network_key, self.model.system.network) if self.model.network_key else ()
        return fingerprint(members, self.model.lang.key, self.speech.text_key, *network)

    def feature_revisions(self, streams: Sequence[int]) -> list[str]:
        acoustic = self.model.acoustic
        pairs = ((acoustic.configs[i], acoustic.frontends[i]) for i in streams)
        return [r for pair in pairs for r in self.store.revisions(*pair, acoustic.rate, self.speech)]

    def snr_reader(self) -> Callable[[Utterance], float]:
        lead = self._alone(0)
        inputs = stored_inputs(lead, self.speech, self.store)
        return lambda utterance: lead.snr(inputs(utterance).frames)

    def reader(self, streams: Sequence[int]) -> Callable[[Utterance], list[np.ndarray]]:
        """Return a reader of the scores of the parts that these streams make up."""
        members = [self.model.system.members[i] for i in streams]
        if self.model.acoustic.separable:
            readers = [self._stream_scores(i) for i in streams]
            return lambda utterance: part_scores(members, [read(utterance) for read in readers])
        read, wanted = self._joint_parts(), slice(members[0].part, members[-1].part + 1)
        return lambda utterance: list(map(np.ascontiguousarray, read(utterance)[wanted]))

    def _stream_scores(self, index: int) -> RawFeatures:
        scorer = Scorer(self._alone(index), self.noise_model)
        return self._stored(self._directories[index], self._stream_key(index), scorer)

    def _joint_parts(self) -> Callable[[Utterance], list[np.ndarray]]:
        """A tandem network is cheap beside its streams, so the scores on disk are those before it."""
        acoustic, (joint, lead) = self.model.acoustic, self._directories
        scorer = Scorer(acoustic.without_network(), self.noise_model)
        key, count = self._stream_key(0), acoustic.system.members[-1].part + 1
        read = self._stored(joint, key, scorer)
        if not (tandem := acoustic.tandem):
            return lambda utterance: np.hsplit(read(utterance), count)
        compute = partial(over_set, scorer, self.speech, self.store, scorer.features)
        features = cached_matrices(lead / "feats", key, compute)
        return lambda utterance: tandem(features(utterance), np.hsplit(read(utterance), count))

    def _stored(self, directory: Path, key: str, scorer: Scorer) -> RawFeatures:
        def side_by_side(group: list[Input]) -> Iterator[np.ndarray]:
            return (np.hstack(scores.parts) for scores in scorer.scores(group))

        def compute() -> Iterator[tuple[str, np.ndarray]]:
            return over_set(
                scorer, self.speech, self.store, side_by_side, scorer.word_guide(self.model.decoder)
            )

        return cached_matrices(directory / "scores", key, compute)

    def _alone(self, index: int) -> AcousticModel:
        acoustic = self.model.acoustic
        return AcousticModel.of_stream(acoustic.configs[index], acoustic.rate, acoustic.files[index])

    def _stream_key(self, index: int) -> str:
        others = () if self.model.acoustic.separable else (self.model.scores_key, index)
        features = self.feature_revisions([index] if self.model.acoustic.separable else self.streams)
        adaptation = _adaptation(self.model.acoustic.configs[index], self.noise_model, self.speech.condition)
        return fingerprint(self.model.keys[index], adaptation, self.speech.key, *others, *features)

    @property
    def _directories(self) -> list[Path]:
        return score_directories(
            self.model, self.noise_model, self.speech.condition, self.shared, self.speech.name
        )


def score_directories(
    model: Model, noise_model: str, condition: Condition, shared: Path, name: str
) -> list[Path]:
    """Say where a set's scores are kept: each stream's, or else all together and a tandem's features."""
    folders = [f"joint-{model.scores_key}", f"features-{model.scores_key}"]
    if model.acoustic.separable:
        streams = zip(model.acoustic.configs, model.keys, strict=True)
        folders = [f"{c.label}-{key}-{_adaptation(c, noise_model, condition)}" for c, key in streams]
    return [shared / "scores" / folder / name for folder in folders]


def _adaptation(config: StreamConfig, noise_model: str, condition: Condition) -> str:
    source = emission_model(config.domain).noise_model(noise_model)
    return "none" if source == "known" and condition.quiet else source
