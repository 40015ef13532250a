"""The recogniser on a whole set, whose features are kept on disk.

Monophones over the waveform have few states and are slow to score, so their scores are kept too, and
systems that share a stream share them. Triphones have too many states: they are scored as they are searched.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.decoder.decoder import Decoder
from linwave.decoder.defaults import BEAM, MAX_ACTIVE
from linwave.decoder.lattice import Lattice
from linwave.decoder.weights import Weights
from linwave.feats.archives import cache_matrices
from linwave.feats.pipeline import RawFeatures
from linwave.feats.store import FeatureStore
from linwave.frontends.dsp.silence import insert_silence
from linwave.jobs.keys import fingerprint
from linwave.jobs.threads import run_jobs
from linwave.model.acoustic import AcousticModel
from linwave.model.model import Model
from linwave.recognition.lattices import LatticeChain
from linwave.recognition.recogniser import CreateSearch, Recogniser
from linwave.recognition.scorer import Scorer, Scores
from linwave.recognition.search import Result, Search, spell_words
from linwave.recognition.stored import SetAnalyser, SetAnalysis
from linwave.recognition.windows import Clock
from linwave.systems.noise_model import NoiseModel


@dataclass(frozen=True, eq=False)
class StoredScores:
    """One model on one set. `noise_model` says what its linear streams are adapted to."""

    model: Model
    speech: SpeechSet
    noise_model: NoiseModel
    shared: Path
    store: FeatureStore
    beam: float = BEAM
    max_active: int = MAX_ACTIVE

    @property
    def streams(self) -> range:
        return range(len(self.model.keys))

    def key(self, streams: Sequence[int]) -> str:
        """Stands for the scores of these streams, the grammar, the search's pruning and the references."""
        members = [(self._stream_key(i), self.model.system.members[i].weight) for i in streams]
        network = (self.model.network_key, self.model.system.network) if self.model.network_key else ()
        pruning = float(self.beam), self.max_active
        return fingerprint(members, self.model.lang.key, self.speech.text_key, pruning, *network)

    def decoder(self, streams: Sequence[int]) -> Decoder:
        """Return the decoder of these streams, with this pruning."""
        return replace(self.model.decoder_for(streams), beam=self.beam, max_active=self.max_active)

    @property
    def directories(self) -> list[Path]:
        """Where the scores are kept, if they are: one for each stream."""
        configs, keys = self.model.acoustic.configs, self.model.keys
        streams = self.streams if self.model.acoustic.separable else ()
        folders = [f"{configs[i].label}-{keys[i]}-{self._adaptation(i)}" for i in streams]
        return [self.shared / "scores" / folder / self.speech.name for folder in folders]

    def feature_revisions(self, streams: Sequence[int]) -> list[str]:
        acoustic = self.model.acoustic
        pairs = ((acoustic.configs[i], acoustic.frontends[i]) for i in streams)
        return [self.store.revision(*pair, acoustic.rate, self.speech) for pair in pairs]

    def estimate_snrs(self, utterances: Sequence[Utterance]) -> list[float]:
        analyser = SetAnalyser(self._only([0]), self.speech, self.store)
        return list(run_jobs(lambda u: SetAnalysis(analyser, u).snr, utterances, self.store.jobs))

    def make_lattices(
        self, decoder: Decoder, weights: Weights, streams: Sequence[int], utterances: Sequence[Utterance]
    ) -> list[Lattice]:
        """Return lattices that have the scores of each part that these `streams` make up."""
        parts = len({self.model.system.members[i].part for i in streams})
        create_search = partial(_LatticeSearch, self.model, decoder, weights, parts)
        return list(self.recognise(create_search, streams, utterances))

    def recognise(
        self, create_search: CreateSearch[Result], streams: Sequence[int], utterances: Sequence[Utterance]
    ) -> Iterator[Result]:
        """Yield each utterance's result, from some `streams`: all of them, unless the model is separable.

        A stream that is told the noise is told the SNR of the whole utterance, which is therefore not cut.
        """
        model, told = self._only(streams), self.noise_model.kind == "known" and self.speech.condition.noisy
        whole = told and any(config.domain.noise_adds for config in model.configs)
        stored = list(map(self._stream_scores, streams)) if model.separable else []
        analyser = SetAnalyser(model, self.speech, self.store, self.noise_model, whole=whole, scores=stored)
        return Recogniser(analyser).recognise(utterances, create_search, self._label, self.store.jobs)

    def _stream_scores(self, index: int) -> RawFeatures:
        """Return a reader of one stream's scores, which are computed unless they are on disk."""

        def compute() -> Iterator[tuple[str, np.ndarray]]:
            analyser = SetAnalyser(self._only([index]), self.speech, self.store, self.noise_model)
            groups = Scorer(analyser.model).group(self.speech.utterances)
            found = run_jobs(partial(_score_group, analyser), groups, self.store.jobs, self._label)
            return chain.from_iterable(found)

        return cache_matrices(self.directories[index] / "scores", self._stream_key(index), compute)

    def _only(self, streams: Sequence[int]) -> AcousticModel:
        """Return the model of some of the streams."""
        model = self.model.acoustic
        if len(streams) == len(self.streams):
            return model
        system = replace(model.system, members=tuple(model.system.members[i] for i in streams), network={})
        return replace(model, system=system, files=tuple(model.files[i] for i in streams))

    @property
    def _label(self) -> str:
        return f"Decoding {self.speech.name}"

    def _stream_key(self, index: int) -> str:
        others = () if self.model.acoustic.separable else (self.model.scores_key, index)
        features = self.feature_revisions([index] if self.model.acoustic.separable else self.streams)
        adaptation = self._adaptation(index)
        return fingerprint(self.model.keys[index], adaptation, self.speech.key, *others, *features)

    def _adaptation(self, index: int) -> str:
        """Name what a stream is adapted to."""
        adapts = self.model.acoustic.configs[index].domain.noise_adds
        unused = self.noise_model.kind == "known" and not self.speech.condition.noisy
        return self.noise_model.key if adapts and not unused else "none"


def _score_group(analyser: SetAnalyser, group: Sequence[Utterance]) -> list[tuple[str, np.ndarray]]:
    """Score one stream in the recogniser's own batches, which leave out what does not fit one window."""
    scorer, analyses = Scorer(analyser.model), [SetAnalysis(analyser, utterance) for utterance in group]
    uncut = [each for each in analyses if each.fits_one_window]
    batches = [uncut[part] for part in scorer.split(uncut)]
    batches += [[each] for each in analyses if not each.fits_one_window]
    return [
        (each.utterance.id, insert_silence(np.asarray(scores.streams[0]), each.silent))
        for batch in batches
        for each, scores in zip(batch, scorer.score(batch), strict=True)
    ]


class _LatticeSearch(Search[Lattice]):
    """Makes an utterance's lattice, on which other weights can be tried."""

    def __init__(self, model: Model, decoder: Decoder, weights: Weights, parts: int, _: Utterance) -> None:
        self.lang, self.decoder, self.weights = model.lang, decoder, weights
        self.lattices = LatticeChain(parts)

    def find_states(self, scores: Scores) -> np.ndarray | None:
        return self.decoder.find_states(scores.parts, scores.analysis.snr)

    def advance(self, scores: Scores) -> int:
        window, lattice = scores.analysis.window, self.decoder.lattice(scores.parts, self.weights)
        settled = window.frames
        if not window.last:
            settled = window.settle(spell_words(self.lang, lattice.best_words(self.weights)))
        self.lattices.append(window, lattice, settled, self.weights)
        return settled

    def finish(self, clock: Clock) -> Lattice:
        return self.lattices.join(clock.frames)
