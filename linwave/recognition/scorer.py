"""The one way from audio to scores.

Transcribing, aligning, tuning, a recipe's decodes, exported log-likelihoods and the training of networks
all come through here, so what a recipe measures is what a user gets.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial, reduce
from itertools import groupby

import numpy as np

from linwave.data.utterance import Utterance
from linwave.decoder.decoder import Decoder
from linwave.decoder.weights import default_weights
from linwave.emissions.in_noise import emission_model
from linwave.emissions.lazy import LazyScores, Matrix, blockwise
from linwave.frontends.base import FrontEnd
from linwave.frontends.frames import Frames, analyse
from linwave.io.audio.files import Audio
from linwave.model.acoustic import AcousticModel
from linwave.model.stream import Stream
from linwave.noise.spectrum import NoiseSpectrum
from linwave.recognition.passes import FirstPass, Passes
from linwave.recognition.silent_frames import with_silent_frames
from linwave.systems.config import Member
from linwave.systems.noise_model import NoiseModel

# A speaker's utterances are normalised and adapted to in batches. The scores of the streams that are not
# adapted stay in memory through all the passes over a batch.
MAX_GROUP_UTTERANCES = 50
MAX_BATCH_FRAMES = 30_000
MAX_BATCH_SCORES = 60_000_000  # frames times states

# Finds the state of each frame, from the scores of the parts and the SNR.
Guide = Callable[[Sequence[Matrix], float], np.ndarray | None]


@dataclass(frozen=True, eq=False)
class Input:
    """An utterance, or a window of one."""

    frames: Callable[[FrontEnd], Frames]  # computed, or read from disk
    audio: Callable[[], Audio]  # at the model's rate
    guide: Guide | None = None  # for adaptation to the speaker
    true_noise: Callable[[], tuple[Audio, float]] | None = None  # alone, and the SNR at which it was added

    @classmethod
    def of(cls, samples: np.ndarray, rate: int, guide: Guide) -> "Input":
        return cls(lambda frontend: analyse(frontend, samples, rate), lambda: Audio(samples, rate), guide)


@dataclass(frozen=True, eq=False)
class Scores:
    features: np.ndarray  # of the first stream, outside digital silence
    silent: np.ndarray  # (frames,)
    parts: list[Matrix]  # each (frames, states)
    snr: Callable[[], float]  # the model's estimate


@dataclass(frozen=True, eq=False)
class Scorer:
    """With the `noise_model` "known", the inputs give their true noise, or else are quiet."""

    model: AcousticModel
    noise_model: NoiseModel

    @classmethod
    def blind(cls, model: AcousticModel) -> "Scorer":
        """Return the scorer for inputs that do not give their true noise."""
        system = model.system
        return cls(model, system.blind_noise if system.noise_model == "known" else system.noise)

    def groups(self, utterances: Sequence[Utterance]) -> list[list[Utterance]]:
        """Return the utterances that must be scored together: a speaker's, if the model adapts to one."""
        return speaker_groups(utterances) if self._by_speaker else [[utterance] for utterance in utterances]

    def features(self, group: Sequence[Input]) -> Iterator[np.ndarray]:
        """Yield what the first stream's densities see of each input of a group."""
        for batch, _ in self._batches(group):
            yield from _features(self.model.stream(0), batch)

    def scores(self, group: Sequence[Input]) -> Iterator[Scores]:
        """Yield the scores of each input of a group."""
        model, lead = self.model, self.model.stream(0)
        for batch, silences in self._batches(group):
            snrs, features = (
                [cache(partial(model.snr, each.frames)) for each in batch],
                _features(lead, batch),
            )
            leads = [self._scored(lead, each, own, None) for each, own in zip(batch, features, strict=True)]
            later = (self._later_stream(n, batch, leads, snrs) for n in range(1, len(model.configs)))
            streams = list(zip(leads, *later, strict=True))
            if lead.speaker_adaptive:
                adapted = self._passes.run(list(map(self._for_adaptation, batch, features, streams, snrs)))
                streams = [(new, *old[1:]) for new, old in zip(adapted, streams, strict=True)]
            for own, scores, snr, silent in zip(features, streams, snrs, silences, strict=True):
                parts = part_scores(model.system.members, scores)
                parts = [with_silent_frames(part, silent, model.pause_states) for part in parts]
                yield Scores(own, silent, model.tandem(own, parts, silent) if model.tandem else parts, snr)

    def _batches(self, group: Sequence[Input]) -> Iterator[tuple[list[Input], list[np.ndarray]]]:
        """Cut a group into even batches, and say which frames of each input are digital silence.

        Each front end runs once on an input, though streams share it.
        """
        lead = self.model.stream(0)
        inputs = [replace(each, frames=cache(each.frames)) for each in group]
        ends = np.cumsum([0, *(len(each.frames(lead.frontend).silent) for each in inputs)])
        count = -(-ends[-1] // min(MAX_BATCH_FRAMES, MAX_BATCH_SCORES // len(lead.hmm.stay)))
        for size in np.unique(ends[:-1] * count // max(ends[-1], 1), return_counts=True)[1]:
            batch = [inputs.pop(0) for _ in range(size)]
            yield batch, [each.frames(lead.frontend).silent for each in batch]

    def _later_stream(
        self, index: int, batch: Sequence[Input], leads: Sequence[Matrix], snrs: Sequence[Callable[[], float]]
    ) -> list[Matrix]:
        """Triphones have so many states that the lead stream picks those to score.

        Where they are not worth scoring at all, at a high SNR, they get zeros, and so have no say.
        """
        pruned = self.model.triphones
        max_snr = emission_model(self.model.configs[index].domain).max_snr if pruned else np.inf
        wanted = [
            n for n, snr in enumerate(snrs) if len(leads[n]) and (max_snr == np.inf or snr() <= max_snr)
        ]
        scores: list[Matrix] = [np.broadcast_to(np.float32(0), lead.shape) for lead in leads]
        features = _features(self.model.stream(index), batch) if wanted else []
        for n in wanted:
            found = self._scored(
                self.model.stream(index), batch[n], features[n], leads[n] if pruned else None
            )
            scores[n] = found.kept() if self.model.stream(0).speaker_adaptive else found
        return scores

    def _scored(self, stream: Stream, each: Input, features: np.ndarray, lead: Matrix | None) -> LazyScores:
        if not len(features):
            return LazyScores((0, len(stream.hmm.stay)), lambda: iter(()))
        return stream.emission.scores(features, self._noise(stream, each, features), lead)

    def _noise(self, stream: Stream, each: Input, features: np.ndarray) -> NoiseSpectrum | None:
        """Return what a stream is to be adapted to, if anything."""
        if not (estimator := stream.emission.noise_estimator):
            return None
        model, frames = self.noise_model, each.frames(stream.frontend)
        match model.kind:
            case "blind":
                noise = estimator.estimate(frames)
            case "known" if each.true_noise:
                noise = estimator.measure(frames, each.audio(), *each.true_noise())
            case "recording":  # which gives the spectrum's shape, and the utterance its level
                shape = estimator.measure(frames, each.audio(), model.read_recording(self.model.rate), 0)
                noise = shape.at_level_of(estimator.estimate(frames))
            case "plug-in":
                noise = estimator.convert(model.run_estimator(features))
            case _:
                return None
        return noise.louder(model.offset)

    def _for_adaptation(
        self,
        each: Input,
        features: np.ndarray,
        scores: Sequence[Matrix],
        snr: Callable[[], float],
    ) -> FirstPass:
        def states(lead: Matrix) -> np.ndarray | None:
            assert each.guide
            return each.guide(part_scores(self.model.system.members, [lead, *scores[1:]]), snr())

        return FirstPass(each.frames(self.model.stream(0).frontend), features, scores[0], snr(), states)

    @cached_property
    def _by_speaker(self) -> bool:
        return self.model.stream(0).speaker_adaptive or any(c.cmvn == "speaker" for c in self.model.configs)

    @cached_property
    def _passes(self) -> Passes:
        return Passes(self.model.stream(0), self.model.system.compensation)


def speaker_groups(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """Group by speaker, in even parts of bounded size."""
    groups = []
    for _, found in groupby(sorted(utterances, key=lambda u: u.speaker), key=lambda u: u.speaker):
        own = list(found)
        count = -(-len(own) // MAX_GROUP_UTTERANCES)
        groups += [own[i * len(own) // count : (i + 1) * len(own) // count] for i in range(count)]
    places = {utterance.id: place for place, utterance in enumerate(utterances)}
    return sorted(groups, key=lambda group: places[group[0].id])


def word_guide(decoder: Decoder) -> Guide:
    """Follow the best path through the decoder's graph."""
    return lambda parts, snr: decoder.states(parts, default_weights(snr, len(parts), decoder.part_weights))


def part_scores(members: Sequence[Member], scores: Sequence[Matrix]) -> list[Matrix]:
    """Average the streams of each part: each (frames, states)."""

    def average(weights: Sequence[float], *blocks: np.ndarray) -> np.ndarray:
        return reduce(np.add, (np.float32(w) * block for w, block in zip(weights, blocks, strict=True)))

    parts: list[Matrix] = []
    for _, own in groupby(zip(members, scores, strict=True), key=lambda pair: pair[0].part):
        weights, streams = zip(*((member.weight, matrix) for member, matrix in own), strict=True)
        parts.append(streams[0] if weights == (1,) else blockwise(partial(average, weights), *streams))
    return parts


def _features(stream: Stream, batch: Sequence[Input]) -> list[np.ndarray]:
    return stream.features([each.frames(stream.frontend) for each in batch])
