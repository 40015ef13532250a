"""Tune a model on development sets and decode sets with it, keeping each stream's scores on disk.

Scoring the densities is the slow part, so systems that share a stream share its scores.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from linwave.cache.directories import cached
from linwave.cache.keys import fingerprint
from linwave.cluster.jobs import run_jobs
from linwave.cluster.tasks import about_to_work
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.decoder.decoder import part_scores
from linwave.decoder.weights import DEFAULT_WEIGHTS, Curve, Weights, blend
from linwave.feats.pipeline import RawFeatures
from linwave.feats.store import FeatureStore
from linwave.frontends.base import FrontEnd
from linwave.frontends.dct import Dct
from linwave.io.ctm import Segment
from linwave.io.documents import read_document, write_document
from linwave.lang.folding import fold
from linwave.model.model import Model
from linwave.model.stream import Stream
from linwave.noise.spectrum import NoiseSpectrum, known_spectrum
from linwave.recognition import weight_search
from linwave.recognition.balance import balanced
from linwave.recognition.scorer import Recogniser, snr_source, speaker_groups
from linwave.scoring.decodes import DecodeInfo, write_decode
from linwave.systems.config import StreamConfig

log = logging.getLogger(__name__)

FORMAT = 1
MAX_TUNING_UTTERANCES = 400


@dataclass(frozen=True, eq=False)
class Evaluation:
    """One model on one set of speech. `noise_model` says what its linear streams are adapted to."""

    model: Model
    speech: SpeechSet
    noise_model: str
    shared: Path
    store: FeatureStore

    @property
    def streams(self) -> range:
        return range(len(self.model.keys))

    def estimated_snr(self) -> float:
        """The median of the utterances' blind estimates."""

        def measure() -> float:
            return float(np.median(list(run_jobs(self._snr_estimator(), self._sample, self.store.jobs))))

        own = self.model.keys[:1] if self.model.system.members[0].config.view != "all" else ()
        return self._remembered("snr", [self.model.rate, self.speech.key, *own], measure)

    def tuned(self, part: int | None = None, start: Weights | None = None) -> Weights:
        """Return the best weights for one part alone, or for the combination with the alpha of `start`."""
        streams = [i for i in self.streams if part in (None, self.model.system.members[i].part)]
        alpha = start.alpha if start else 0.0
        # The usual weights are those of blind triphones. Any other system's may lie far from them.
        far = not (self.joint and self.noise_model == "blind")

        def search() -> dict[str, float]:
            return asdict(weight_search.tune(self._trial(streams).errors, alpha, start, far=far))

        def balance() -> dict[str, float]:
            return asdict(balanced(self._trial(streams), best))

        best = Weights(**self._remembered("weights", [self._key(streams), start], search))
        if self.model.system.tuning == "balance" and part is None:
            return Weights(**self._remembered("balanced", [self._key(streams), best], balance))
        return best

    def errors(self, candidates: Sequence[Weights]) -> list[int]:
        key = [self._key(self.streams), candidates]
        return self._remembered("errors", key, lambda: self._trial(self.streams).errors(candidates))

    def decode(self, directory: Path, weights: Weights | Curve) -> None:
        """Decode with fixed weights, or with those of each utterance's estimated SNR."""
        system, lang, condition = self.model.system, self.model.lang, self.speech.condition
        info = DecodeInfo(
            *(system.name, system.description, self.speech.stem, condition.noise, condition.level),
            *(system.noise_model, lang.unit, str(self.speech.data.path.absolute())),
        )

        def make(_: Path) -> None:
            decoder, scores = self.model.decoder_for(self.streams), self._scores(self.streams)
            snr = self._snr_estimator()

            def recognise(utterance: Utterance) -> list[Segment]:
                chosen = weights(snr(utterance)) if isinstance(weights, Curve) else weights
                segments = decoder.segments(scores(utterance), chosen)
                return [replace(s, label=label) for s in segments for label in fold([s.label], lang.folding)]

            utterances = self.speech.utterances
            found = run_jobs(recognise, utterances, self.store.jobs, f"Decoding {self.speech.name}")
            references = {u.id: fold(lang.as_listed(u.words or ()), lang.folding) for u in utterances}
            write_decode(directory, info, references, dict(zip(references, found, strict=True)))
            write_document(directory / "weights.json", FORMAT, asdict(weights))

        cached(directory, fingerprint(self._key(self.streams), weights, info), make)

    @property
    def _sample(self) -> Sequence[Utterance]:
        utterances = self.speech.utterances
        return utterances[:: -(-len(utterances) // MAX_TUNING_UTTERANCES)]

    def _key(self, streams: Sequence[int]) -> str:
        members = [(self._scores_key(i), self.model.system.members[i].weight) for i in streams]
        network = (self.model.network_key, self.model.system.network) if self.model.network_key else ()
        return fingerprint(members, self.model.lang.key, self.speech.text_key, *network)

    def _remembered(self, kind: str, inputs: object, compute: Callable[[], Any]) -> Any:
        path = self.shared / "tuning" / self.speech.name / f"{kind}-{fingerprint(inputs)}.json"
        if not path.exists():
            about_to_work()
            write_document(path, FORMAT, {kind: compute()})
        return read_document(path, FORMAT)[kind]

    def _trial(self, streams: Sequence[int]) -> weight_search.Trial:
        scores = self._scores(streams)
        references = [self.model.lang.as_listed(utterance.words or ()) for utterance in self._sample]
        decoder, sample = self.model.decoder_for(streams), list(map(scores, self._sample))
        return weight_search.Trial(
            decoder.rough if self.joint else decoder, sample, references, self.store.jobs
        )

    @property
    def joint(self) -> bool:
        """Triphones are scored all together, since adapting one stream takes the words of them all."""
        return self.model.system.members[0].config.units == "triphones"

    def _raw(self, index: int, frontend: FrontEnd) -> RawFeatures:
        return self.store.features(
            self.model.system.members[index].config, frontend, self.model.rate, self.speech
        )

    def _snr_estimator(self) -> Callable[[Utterance], float]:
        frontend, estimate = snr_source(self.model)
        config = StreamConfig("dct") if isinstance(frontend, Dct) else self.model.system.members[0].config
        frames = self.store.features(config, frontend, self.model.rate, self.speech)
        return lambda utterance: estimate(frames(utterance))

    def _scores(self, streams: Sequence[int]) -> Callable[[Utterance], list[np.ndarray]]:
        members = [self.model.system.members[i] for i in streams]
        if self.joint:
            read, count = self._joint_scores(), self.model.system.members[-1].part + 1
            parts = slice(members[0].part, members[-1].part + 1)
            rescored = self._rescorer()
            return lambda utterance: [
                np.ascontiguousarray(p) for p in rescored(utterance, np.hsplit(read(utterance), count))[parts]
            ]
        members = [replace(member, part=member.part - members[0].part) for member in members]
        readers = [self._stream_scores(i) for i in streams]
        return lambda utterance: part_scores(members, [read(utterance) for read in readers])

    def _rescorer(self) -> Callable[[Utterance, list[np.ndarray]], list[np.ndarray]]:
        """A system's network is cheap beside its streams, so the scores on disk are those before it."""
        if not (tandem := self.model.tandem):
            return lambda _, parts: parts
        lead = self.model.streams[0]
        raw = self._raw(0, lead.frontend)
        pipeline = lead.pipeline(self.speech.utterances, raw)
        return lambda u, parts: tandem(lead.projected(pipeline(raw(u), u.speaker)), parts)

    def _joint_scores(self) -> RawFeatures:
        def compute() -> Iterator[tuple[str, np.ndarray]]:
            recogniser, snr = Recogniser(self.model.without_network()), self._snr_estimator()
            raws = [self._raw(i, stream.frontend) for i, stream in enumerate(self.model.streams)]
            pipelines = [
                s.pipeline(self.speech.utterances, raw)
                for s, raw in zip(self.model.streams, raws, strict=True)
            ]

            def score(group: Sequence[Utterance]) -> list[tuple[str, np.ndarray]]:
                heard = [
                    recogniser.hear([raw(u) for raw in raws], pipelines, u.speaker, snr(u)) for u in group
                ]
                return [
                    (u.id, np.hstack(parts))
                    for u, parts in zip(group, recogniser.final_scores(heard), strict=True)
                ]

            groups = speaker_groups(self.speech.utterances)
            return chain.from_iterable(
                run_jobs(score, groups, self.store.jobs, f"Scoring {self.speech.name}")
            )

        folder = self.shared / "scores" / f"joint-{self.model.scores_key}"
        return self.store.matrices(folder / self.speech.name / "scores", self._scores_key(0), compute)

    def _adaptation(self, index: int) -> str:
        config = self.model.system.members[index].config
        if config.view == "bands" and self.noise_model != "none":
            return "blind"
        untouched = self.noise_model == "known" and self.speech.condition.quiet
        return self.noise_model if config.linear and not untouched else "none"

    def _scores_key(self, index: int) -> str:
        others = (self.model.scores_key, index) if self.joint else ()
        return fingerprint(self.model.keys[index], self._adaptation(index), self.speech.key, *others)

    def _stream_scores(self, index: int) -> RawFeatures:
        config, adaptation = self.model.system.members[index].config, self._adaptation(index)

        def compute() -> Iterator[tuple[str, np.ndarray]]:
            stream = self.model.stream(index)
            raw = self._raw(index, stream.frontend)
            pipeline = stream.pipeline(self.speech.utterances, raw)

            def score(utterance: Utterance) -> tuple[str, np.ndarray]:
                frames = raw(utterance)
                features = pipeline(frames, utterance.speaker)
                if adaptation == "blind":
                    return utterance.id, stream.blind_scores(features, frames)
                return utterance.id, stream.scores(
                    features, self._noise(stream, utterance) if adaptation == "known" else None
                )

            return run_jobs(score, self.speech.utterances, self.store.jobs, f"Scoring {self.speech.name}")

        folder = self.shared / "scores" / f"{config.label}-{self.model.keys[index]}-{adaptation}"
        return self.store.matrices(folder / self.speech.name / "scores", self._scores_key(index), compute)

    def _noise(self, stream: Stream, utterance: Utterance) -> NoiseSpectrum:
        condition, rate = self.speech.condition, self.model.rate
        noise = condition.noise_for(utterance.id, utterance.load()).resampled(rate)
        return known_spectrum(stream.frontend(noise.samples, rate), condition.snr)


def tune_alone(each: Evaluation) -> None:
    """Do the part of `tune_all` that needs only one of its sets, so that the sets can go side by side."""
    each.estimated_snr()
    if each.model.system.members[-1].part:
        each.errors(weight_search.alpha_candidates(*_halves(each)))
    else:
        _single(each)


def _halves(each: Evaluation) -> tuple[Weights, Weights]:
    """The searches of triphones are slower, and so start near their end."""
    return DEFAULT_WEIGHTS if each.joint else (each.tuned(0), each.tuned(1))


def _single(each: Evaluation) -> Weights:
    return each.tuned(None, DEFAULT_WEIGHTS[0] if each.joint else None)


def tune_all(dev: Sequence[Evaluation]) -> tuple[list[Weights], Curve]:
    """Return the best weights for each development set, and the curve through them."""
    snrs = [each.estimated_snr() for each in dev]
    sigmoid = None
    if dev[0].model.system.members[-1].part:
        halves = [_halves(each) for each in dev]
        scans = [
            each.errors(weight_search.alpha_candidates(*two)) for each, two in zip(dev, halves, strict=True)
        ]
        sigmoids = weight_search.fit_sigmoids([each.speech.condition for each in dev], snrs, scans)
        starts = [blend(*two, own(snr)) for two, own, snr in zip(halves, sigmoids, snrs, strict=True)]
        sigmoid = sigmoids[0]
        weights = [each.tuned(None, start) for each, start in zip(dev, starts, strict=True)]
    else:
        weights = [_single(each) for each in dev]
    true_snrs = [each.speech.condition.snr for each in dev]
    return weights, weight_search.fit_curve(zip(true_snrs, snrs, weights, strict=True), sigmoid)
