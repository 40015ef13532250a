"""The state of each frame, by forced alignment with a trained stream: what a network is taught."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linwave.cache.directories import cached
from linwave.cache.keys import fingerprint
from linwave.cluster.jobs import run_jobs
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.feats.store import FeatureStore
from linwave.hmm.alignment import align
from linwave.hmm.context import expand_contexts
from linwave.hmm.topology import transition_logprobs
from linwave.io.documents import read_arrays, write_arrays
from linwave.lang.lang import Lang
from linwave.model.stream import Hmm, Stream
from linwave.training.gmm.aligned_set import ALIGNMENT_SCALE, Band
from linwave.training.gmm.baum_welch import renumbered
from linwave.util.errors import InputError


@dataclass(frozen=True, eq=False)
class Teacher:
    stream: Stream
    key: str  # what the stream was trained from
    lang: Lang
    rate: int
    store: FeatureStore
    shared: Path

    @property
    def hmm(self) -> Hmm:
        assert isinstance(self.stream.hmm, Hmm)
        return self.stream.hmm

    def labels(self, speech: SpeechSet) -> dict[str, np.ndarray]:
        """Label clean speech. Leave out an utterance with unknown words, or too many for its length."""

        def make(directory: Path) -> None:
            stream = self.stream
            raw = self.store.features(stream.config, stream.frontend, self.rate, speech)
            pipeline = stream.pipeline(speech.utterances, raw)

            def label(utterance: Utterance) -> np.ndarray:
                return self._states(utterance, stream.projected(pipeline(raw(utterance), utterance.speaker)))

            found = list(run_jobs(label, speech.utterances, self.store.jobs, f"Aligning {speech.name}"))
            arrays = {"states": np.concatenate(found), "ends": np.cumsum([len(each) for each in found])}
            write_arrays(directory / "states.npz", arrays)

        key = fingerprint(self.key, speech.key, speech.text_key)
        arrays = read_arrays(
            cached(self.shared / "labels" / f"{speech.name}-{key}", key, make) / "states.npz"
        )
        pieces = np.split(arrays["states"], arrays["ends"][:-1])
        labels = {u.id: states for u, states in zip(speech.utterances, pieces, strict=True) if len(states)}
        if not labels:
            raise InputError(
                f"{speech.data.path}: no utterance can be aligned with its transcript, and a network needs "
                f"some: check that its words are in {self.lang.source}"
            )
        return labels

    def _states(self, utterance: Utterance, features: np.ndarray) -> np.ndarray:
        hmm, words, nothing = self.hmm, utterance.words or (), np.zeros(0, np.int32)
        if not len(features) or not all(map(self.lang.pronunciations, words)):
            return nothing
        graph, emission = self.lang.transcript_graph(words), hmm.unadapted or hmm.emission
        graph, used = renumbered(expand_contexts(graph, hmm.tying) if hmm.tying else graph)
        transitions = transition_logprobs(hmm.stay)
        own = emission.only(np.isin(np.arange(emission.num_states), used))
        loglikes = np.float32(ALIGNMENT_SCALE) * own.loglikes(features)
        if not (phones := align(graph, loglikes, transitions[used])):
            return nothing
        band = Band.around(phones, len(features), hmm.tying, slack=1)
        path = band.path(loglikes[band.frames, np.searchsorted(used, band.states[band.columns])], transitions)
        return path.by_frame(path.states(hmm.tying)) if path else nothing
