"""Train the network that follows a system, on what that system makes of its own training speech."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from linwave.cache.directories import cached
from linwave.cache.keys import fingerprint
from linwave.cluster.jobs import run_jobs
from linwave.data.conditions import Condition
from linwave.data.datadir import DataDir
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.emissions.network import Network
from linwave.feats.pipeline import RawFeatures
from linwave.feats.store import FeatureStore
from linwave.io.documents import write_arrays
from linwave.model.model import Model, save_model
from linwave.model.tandem import NETWORK_FILE, evidence, phones_of
from linwave.recognition.scorer import Recogniser, snr_source, speaker_groups
from linwave.systems.network import NetworkConfig
from linwave.training.nnet.batches import LabelledUtterance
from linwave.training.nnet.hybrid import divided
from linwave.training.nnet.shapes import NetworkTrainer
from linwave.training.nnet.targets import Teacher
from linwave.util.atomic import scratch_directory

log = logging.getLogger(__name__)

# In clean speech alone, a network would never learn what the noise-adapted part is good for.
NOISY = tuple(Condition("random", snr) for snr in (12.0, 0.0, 18.0, 6.0))


@dataclass(frozen=True, eq=False)
class RescorerTrainer:
    """`files` are the model's streams. Its directory need not exist yet."""

    model: Model
    files: Sequence[Path]
    store: FeatureStore
    shared: Path

    def shelved(self, train: SpeechSet, dev: SpeechSet | None) -> tuple[str, Path]:
        """Return the network's key and its file."""
        config = NetworkConfig.parse(self.model.system.network)
        key = fingerprint(self.model.scores_key, replace(config, share=0), dev and (dev.key, dev.text_key))

        def make(directory: Path) -> None:
            with scratch_directory(directory / "streams") as scratch:
                plain = replace(self.model.without_network(), directory=scratch / "model")
                save_model(plain, self.files)
                network = replace(self, model=plain)._trained(config, train, dev)
            write_arrays(directory / NETWORK_FILE, network.arrays())
            log.info("Trained the network of %s: %d weights", self.model.system.name, network.num_weights)

        return key, cached(self.shared / "networks" / key, key, make) / NETWORK_FILE

    def _trained(self, config: NetworkConfig, train: SpeechSet, dev: SpeechSet | None) -> Network:
        taught, judged = self._labelled(train), self._labelled(dev) if dev else None
        return NetworkTrainer(config, *divided(taught, judged), self._phones).flat()

    @property
    def _phones(self) -> np.ndarray:
        return phones_of(self.model.streams[0].hmm)

    def _labelled(self, speech: SpeechSet) -> dict[str, list[LabelledUtterance]]:
        """Return each utterance clean, and in noise. Those that are adapted to together share an SNR."""
        model, groups = self.model, speaker_groups(speech.utterances)
        teacher = Teacher(model.streams[0], model.keys[0], model.lang, model.rate, self.store, self.shared)
        labels, copies = teacher.labels(speech), [speech]
        for number, condition in enumerate(NOISY[: len(groups)]):
            ids = {utterance.id for group in groups[number :: len(NOISY)] for utterance in group}
            data = DataDir(speech.data.path, tuple(u for u in speech.utterances if u.id in ids))
            copies.append(
                replace(speech, data=data, stem=f"{speech.stem}_part{number + 1}").heard_in(condition)
            )
        found: dict[str, list[LabelledUtterance]] = {id: [] for id in labels}
        for copy in copies:
            read = self._evidence(copy)
            for utterance in (u for u in copy.utterances if u.id in labels):
                found[utterance.id].append(LabelledUtterance(partial(read, utterance), labels[utterance.id]))
        return found

    def _evidence(self, speech: SpeechSet) -> RawFeatures:
        """The system is told no words, as it will not be in use."""
        model, phones = self.model, self._phones

        def compute() -> Iterator[tuple[str, np.ndarray]]:
            recogniser, (snr_frontend, snr) = Recogniser(model), snr_source(model)
            raws = [self.store.features(s.config, s.frontend, model.rate, speech) for s in model.streams]
            pipelines = [
                s.pipeline(speech.utterances, raw) for s, raw in zip(model.streams, raws, strict=True)
            ]

            def estimate(utterance: Utterance) -> float:
                if snr_frontend is model.streams[0].frontend:
                    return snr(raws[0](utterance))
                return snr(snr_frontend(speech.load(utterance).resampled(model.rate).samples, model.rate))

            def one(group: Sequence[Utterance]) -> list[tuple[str, np.ndarray]]:
                heard = [
                    recogniser.hear([raw(u) for raw in raws], pipelines, u.speaker, estimate(u))
                    for u in group
                ]
                scored = zip(group, heard, recogniser.final_scores(heard), strict=True)
                return [
                    (u.id, evidence(each.features, parts, phones))
                    for u, each, parts in scored
                    if len(parts[0])
                ]

            groups = speaker_groups(speech.utterances)
            return chain.from_iterable(run_jobs(one, groups, self.store.jobs, f"Scoring {speech.name}"))

        folder = self.shared / "scores" / f"evidence-{model.scores_key}"
        return self.store.matrices(folder / speech.name / "evidence", speech.key, compute)
