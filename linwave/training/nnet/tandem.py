"""Train a tandem network, on the scores that a system gives its own training speech."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from linwave.data.conditions import Condition
from linwave.data.datadir import DataDir
from linwave.data.speech import SpeechSet
from linwave.feats.archives import cache_matrices
from linwave.feats.pipeline import RawFeatures
from linwave.io.documents import write_arrays
from linwave.jobs.keys import fingerprint
from linwave.jobs.tasks import Task
from linwave.jobs.training_curve import TrainingCurve, pack_points
from linwave.model.acoustic import NETWORK_FILE, AcousticModel
from linwave.model.model import Model
from linwave.model.tandem import tandem_features
from linwave.recognition.recogniser import Recogniser
from linwave.recognition.scorer import Scores, group_by_speaker
from linwave.recognition.search import MatrixSearch
from linwave.recognition.stored import SetAnalyser
from linwave.systems.config import System
from linwave.systems.network import NetworkConfig
from linwave.training.copies import clean_rows
from linwave.training.nnet.batches import LabelledUtterance
from linwave.training.nnet.hybrid import Copies, divided
from linwave.training.nnet.shapes import NetworkTrainer
from linwave.training.nnet.targets import state_targets
from linwave.training.stream_cache import CachedStream
from linwave.training.training_set import TrainingSet

log = logging.getLogger(__name__)

# In clean speech alone, a network would never learn what the noise-adapted part is good for.
NOISY = tuple(Condition("random", snr) for snr in (12.0, 0.0, 18.0, 6.0))


def tandem_task(model: Model, system: System, data: TrainingSet, dev: SpeechSet | None) -> Task:
    """Return the task that trains the network of `system`, on the model of its streams."""
    config = NetworkConfig.parse(system.network).seeded(system.members[0].config.seed)
    key = fingerprint(model.scores_key, replace(config, share=0), dev and (dev.key, dev.text_key))

    def make(directory: Path) -> None:
        sets = divided(_labelled(model, data, data.speech), _labelled(model, data, dev) if dev else None)
        curve = TrainingCurve(system.name)
        network = NetworkTrainer(config, *sets, model.acoustic.phones, curve).flat()
        write_arrays(directory / NETWORK_FILE, network.arrays() | pack_points(curve.points))
        log.info("Trained the network of %s: %s", system.name, network.size)

    return Task(data.shared / "networks" / key, key, make)


def with_tandem(model: Model, system: System, network: Task) -> Model:
    """Add the network of a `tandem_task` to the model of its streams."""
    acoustic = AcousticModel(system, model.rate, (*model.acoustic.files, network.run() / NETWORK_FILE))
    return replace(model, acoustic=acoustic, network_key=network.revision)


def _labelled(model: Model, data: TrainingSet, speech: SpeechSet) -> Copies:
    """Return each utterance clean, and in noise. Those that are adapted to together share an SNR."""
    gmm = CachedStream(model.acoustic.configs[0], model.keys[0], model.acoustic.files[0])
    targets = state_targets(gmm, model.lang, data, speech)
    copies, groups = [speech], group_by_speaker(speech.utterances)
    for number, condition in enumerate(NOISY[: len(groups)] if speech.has_audio else ()):
        ids = {utterance.id for group in groups[number :: len(NOISY)] for utterance in group}
        part = DataDir(speech.data.path, tuple(u for u in speech.utterances if u.id in ids))
        copies.append(
            replace(speech, data=part, stem=f"{speech.stem}_part{number + 1}").in_condition(condition)
        )
    found: dict[str, list[LabelledUtterance]] = {id: [] for id in targets}
    for copy in copies:
        read = _network_inputs(model, data, copy)
        for utterance in (u for u in copy.utterances if u.id in targets):
            found[utterance.id].append(LabelledUtterance(partial(read, utterance), targets[utterance.id]))
    return found


def _network_inputs(model: Model, data: TrainingSet, speech: SpeechSet) -> RawFeatures:
    """Return a reader of the network's input, for which the system adapts to its own words, as in use."""

    def compute() -> Iterator[tuple[str, np.ndarray]]:
        recogniser = Recogniser(SetAnalyser(model.acoustic, speech, data.store, whole=True))
        by_speaker = sorted(speech.utterances, key=lambda utterance: utterance.speaker)
        create_search = partial(_InputSearch, model=model, is_copy=not speech.condition.quiet)
        return recogniser.recognise(by_speaker, create_search, f"Decoding {speech.name}", data.store.jobs)

    stem = data.shared / "scores" / f"evidence-{model.scores_key}" / speech.name / "evidence"
    return cache_matrices(stem, speech.key, compute)


@dataclass(eq=False)
class _InputSearch(MatrixSearch):
    model: Model
    is_copy: bool

    def find_states(self, scores: Scores) -> np.ndarray | None:
        return self.model.decoder.find_states(scores.parts, scores.analysis.snr)

    def convert(self, scores: Scores) -> np.ndarray:
        if not len(scores.features):
            return scores.features
        acoustic, silent = self.model.acoustic, scores.analysis.silent
        inputs = tandem_features(scores.features, scores.parts, acoustic.phones, silent)
        if self.is_copy:
            return inputs[clean_rows(self.utterance, silent, acoustic.frontends[0], acoustic.rate)]
        return inputs
