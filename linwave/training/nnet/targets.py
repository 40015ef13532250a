"""A network's targets: the state of each frame, by forced alignment with a trained stream."""

from pathlib import Path

import numpy as np

from linwave.data.speech import SpeechSet
from linwave.io.documents import read_arrays, write_arrays
from linwave.jobs.directories import cached
from linwave.jobs.keys import fingerprint
from linwave.lang.graphs import transcript_graph
from linwave.lang.lang import Lang
from linwave.model.acoustic import AcousticModel
from linwave.model.stream import Hmm
from linwave.recognition.scorer import Scorer
from linwave.training.gmm.aligned_set import force_align
from linwave.training.stream_cache import CachedStream
from linwave.training.training_set import TrainingSet
from linwave.tuning.stored_scores import over_set
from linwave.util.errors import InputError


def state_targets(
    gmm: CachedStream, lang: Lang, data: TrainingSet, speech: SpeechSet
) -> dict[str, np.ndarray]:
    """Label clean speech. Leave out an utterance with unknown words, or too many for its length."""

    def make(directory: Path) -> None:
        scorer, hmm = Scorer.blind(AcousticModel.of_stream(gmm.config, data.speech.rate, gmm.file)), gmm.hmm()
        words = {utterance.id: lang.for_training(utterance.words or ()) for utterance in speech.utterances}
        features = over_set(scorer, speech, data.store, scorer.features)
        states = {id: _states(hmm, lang, words[id], frames) for id, frames in features}
        found = [states[id] for id in words]
        arrays = {"states": np.concatenate(found), "ends": np.cumsum(list(map(len, found)))}
        write_arrays(directory / "states.npz", arrays)

    key = fingerprint(gmm.key, speech.key, speech.text_key)
    arrays = read_arrays(cached(data.shared / "labels" / f"{speech.name}-{key}", key, make) / "states.npz")
    pieces = np.split(arrays["states"], arrays["ends"][:-1])
    targets = {u.id: states for u, states in zip(speech.utterances, pieces, strict=True) if len(states)}
    if not targets:
        raise InputError(
            f"{speech.data.path}: no utterance can be aligned with its transcript, and a network needs "
            f"some: check that its words are in {lang.source}"
        )
    return targets


def _states(hmm: Hmm, lang: Lang, words: list[str], features: np.ndarray) -> np.ndarray:
    if (
        len(features)
        and all(map(lang.pronunciations, words))
        and (path := force_align(transcript_graph(lang, words), hmm, features))
    ):
        return path.by_frame(path.states(hmm.tying))
    return np.zeros(0, np.int32)
