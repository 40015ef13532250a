"""The scorer over a whole set, whose features are kept on disk.

Monophones over the waveform have few states and are slow to score, so their scores are kept too, and
systems that share a stream share them. Triphones have too many states: they are scored as they are searched.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TypeVar

import numpy as np

from linwave.data.conditions import Condition
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.emissions.lazy import Matrix
from linwave.feats.archives import cached_matrices
from linwave.feats.pipeline import RawFeatures
from linwave.feats.store import FeatureStore
from linwave.frontends.base import FrontEnd
from linwave.frontends.frames import Frames
from linwave.io.audio.files import Audio
from linwave.jobs.keys import fingerprint
from linwave.jobs.threads import run_jobs
from linwave.model.acoustic import AcousticModel
from linwave.model.model import Model
from linwave.recognition.scorer import Guide, Input, Scorer, part_scores, word_guide
from linwave.systems.config import StreamConfig
from linwave.systems.noise_model import NoiseModel

Result = TypeVar("Result")


def stored_inputs(
    model: AcousticModel, speech: SpeechSet, store: FeatureStore, guide: Guide | None = None
) -> Callable[[Utterance], Input]:
    stored = {s.frontend: store.features(s.config, s.frontend, model.rate, speech) for s in model.streams}

    def frames(utterance: Utterance, frontend: FrontEnd) -> Frames:
        return (
            stored[frontend](utterance)
            if frontend in stored
            else speech.frames(utterance, frontend, model.rate)
        )

    def audio(utterance: Utterance) -> Audio:
        return speech.load(utterance).resampled(model.rate)

    def noise(utterance: Utterance) -> tuple[Audio, float]:
        alone = speech.condition.noise_for(utterance.id, utterance.load())
        return alone.resampled(model.rate), speech.condition.snr

    noisy = speech.condition.noisy
    return lambda u: Input(partial(frames, u), partial(audio, u), guide, partial(noise, u) if noisy else None)


def over_set(
    scorer: Scorer, speech: SpeechSet, store: FeatureStore,
    compute: Callable[[list[Input]], Iterable[Result]],
    guide: Guide | None = None, utterances: Sequence[Utterance] | None = None,
) -> Iterator[tuple[str, Result]]:  # fmt: skip
    """Yield the id of each of the set's `utterances`, and what `compute` makes of it in its group."""
    inputs = stored_inputs(scorer.model, speech, store, guide)

    def one(group: Sequence[Utterance]) -> list[tuple[str, Result]]:
        return list(zip((u.id for u in group), compute(list(map(inputs, group))), strict=True))

    groups = scorer.groups(utterances or speech.utterances)
    return chain.from_iterable(run_jobs(one, groups, store.jobs, f"Decoding {speech.name}"))


@dataclass(frozen=True, eq=False)
class StoredScores:
    """One model on one set. `noise_model` says what its linear streams are adapted to."""

    model: Model
    speech: SpeechSet
    noise_model: NoiseModel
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

    def map(
        self, search: Callable[[Sequence[Matrix], Callable[[], float]], Result], streams: Sequence[int],
        utterances: Sequence[Utterance],
    ) -> list[Result]:  # fmt: skip
        """Call `search` for each utterance, with the parts that these streams make up and with its SNR."""
        members = [self.model.system.members[i] for i in streams]
        if self.model.acoustic.separable:
            readers, snr = list(map(self._stream_scores, streams)), self.snr_reader()

            def one(u: Utterance) -> Result:
                return search(part_scores(members, [read(u) for read in readers]), partial(snr, u))

            return list(run_jobs(one, utterances, self.store.jobs, f"Decoding {self.speech.name}"))

        def in_group(group: list[Input]) -> Iterator[Result]:
            wanted = slice(members[0].part, members[-1].part + 1)
            return (search(scores.parts[wanted], scores.snr) for scores in scorer.scores(group))

        scorer = Scorer(self.model.acoustic, self.noise_model)
        found = dict(
            over_set(scorer, self.speech, self.store, in_group, word_guide(self.model.decoder), utterances)
        )
        return [found[utterance.id] for utterance in utterances]

    def _stream_scores(self, index: int) -> RawFeatures:
        scorer = Scorer(self._alone(index), self.noise_model)

        def whole(group: list[Input]) -> Iterator[np.ndarray]:
            return (np.asarray(scores.parts[0]) for scores in scorer.scores(group))

        def compute() -> Iterator[tuple[str, np.ndarray]]:
            return over_set(scorer, self.speech, self.store, whole)

        return cached_matrices(self._directories[index] / "scores", self._stream_key(index), compute)

    def _alone(self, index: int) -> AcousticModel:
        acoustic = self.model.acoustic
        alone = AcousticModel.of_stream(acoustic.configs[index], acoustic.rate, acoustic.files[index])
        return replace(alone, silence=acoustic.silence)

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
    model: Model, noise_model: NoiseModel, condition: Condition, shared: Path, name: str
) -> list[Path]:
    """Say where a set's scores are kept, if they are: a directory for each stream."""
    streams = zip(model.acoustic.configs, model.keys, strict=True) if model.acoustic.separable else ()
    folders = [f"{c.label}-{key}-{_adaptation(c, noise_model, condition)}" for c, key in streams]
    return [shared / "scores" / folder / name for folder in folders]


def _adaptation(config: StreamConfig, noise_model: NoiseModel, condition: Condition) -> str:
    """Name what a stream is adapted to."""
    unused = noise_model.kind == "known" and not condition.noisy
    return noise_model.key if config.domain.noise_adds and not unused else "none"
