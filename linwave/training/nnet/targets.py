"""A network's targets: the state of each frame, by forced alignment with a trained stream."""

import logging
from collections.abc import Sequence
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.io.documents import read_arrays, write_arrays
from linwave.jobs.keys import fingerprint
from linwave.jobs.tasks import Task
from linwave.jobs.threads import run_jobs
from linwave.lang.lang import Lang
from linwave.model.acoustic import AcousticModel
from linwave.model.stream import Hmm
from linwave.recognition.scorer import Scorer
from linwave.recognition.stored import SetAnalyser, SetAnalysis
from linwave.training.gmm.aligned_set import force_align
from linwave.training.stream_cache import CachedStream
from linwave.training.training_set import TrainingSet
from linwave.util.errors import InputError

log = logging.getLogger(__name__)


def state_targets(
    gmm: CachedStream, lang: Lang, data: TrainingSet, speech: SpeechSet
) -> dict[str, np.ndarray]:
    """Label clean speech. Leave out an utterance with unknown words, or too many for its length."""

    def make(directory: Path) -> None:
        model = AcousticModel.of_stream(gmm.config, data.speech.rate, gmm.file)
        label = partial(_label_group, SetAnalyser(model, speech, data.store), gmm.hmm(), lang)
        groups = Scorer(model).group(speech.utterances)
        states = dict(
            chain.from_iterable(run_jobs(label, groups, data.store.jobs, f"Aligning {speech.name}"))
        )
        found = [states[utterance.id] for utterance in speech.utterances]
        arrays = {"states": np.concatenate(found), "ends": np.cumsum(list(map(len, found)))}
        write_arrays(directory / "states.npz", arrays)

    key = fingerprint(gmm.key, speech.key, speech.text_key)
    task = Task(data.shared / "labels" / f"{speech.name}-{key}", key, make)
    arrays = read_arrays(task.run() / "states.npz")
    pieces = np.split(arrays["states"], arrays["ends"][:-1])
    targets = {u.id: states for u, states in zip(speech.utterances, pieces, strict=True) if len(states)}
    if not targets:
        raise InputError(
            f"{speech.data.path}: no utterance can be aligned with its transcript, and a network needs "
            f"some: check that its words are in {lang.source}"
        )
    if lost := [u.id for u in speech.utterances if u.words and u.id not in targets]:
        log.warning(
            '%s: the network leaves out %d utterances that have unknown words or are too short, such as "%s"',
            *(speech.data.path, len(lost), lost[0]),
        )
    return targets


def _label_group(
    analyser: SetAnalyser, hmm: Hmm, lang: Lang, group: Sequence[Utterance]
) -> list[tuple[str, np.ndarray]]:
    """Return each utterance's id and states, from the features that the recogniser would score."""
    scorer, analyses = Scorer(analyser.model), [SetAnalysis(analyser, utterance) for utterance in group]
    features = (each for batch in scorer.split(analyses) for each in scorer.features(analyses[batch]))
    return [(u.id, _find_states(hmm, lang, u, own)) for u, own in zip(group, features, strict=True)]


def _find_states(hmm: Hmm, lang: Lang, utterance: Utterance, features: np.ndarray) -> np.ndarray:
    """Return the state of each frame, or no states if the utterance cannot be aligned."""
    words = lang.for_training(utterance.words or ())
    alignable = len(features) and all(map(lang.pronunciations, words))
    path = force_align(lang, hmm, utterance, features) if alignable else None
    return path.by_frame(path.states(hmm.tying)) if path else np.zeros(0, np.int32)
