"""The scorer: from a window's frames to the (frames, states) of each stream, and then of each part."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import groupby, pairwise

import numpy as np

from linwave.data.utterance import Utterance
from linwave.emissions.in_noise import emission_model
from linwave.emissions.lazy import LazyScores, Matrix, blockwise
from linwave.frontends.dsp.silence import insert_silence, long_runs
from linwave.model.acoustic import AcousticModel
from linwave.model.stream import Stream
from linwave.recognition.analysis import Analysis

# A speaker's utterances are normalised and adapted to in batches. The scores of the streams that are not
# adapted stay in memory through all the passes over a batch.
MAX_GROUP_UTTERANCES = 50
MAX_BATCH_FRAMES = 30_000
MAX_BATCH_SCORES = 60_000_000  # frames times states
MIN_PAUSE_FRAMES = 10  # of digital silence: anything shorter may be a lost packet, in the middle of a word


@dataclass(frozen=True, eq=False)
class StreamScores:
    """A window's scores in each stream, for the frames outside digital silence."""

    analysis: Analysis
    features: np.ndarray  # (frames, dims): what the first stream's density sees
    streams: list[Matrix]  # each (frames, states)


@dataclass(frozen=True, eq=False)
class Scores:
    """A window's scores in each part of the system, as a search takes them."""

    analysis: Analysis
    features: np.ndarray  # as in StreamScores
    parts: list[Matrix]  # each (frames, states)


@dataclass(frozen=True, eq=False)
class Scorer:
    model: AcousticModel

    @property
    def adapts(self) -> bool:
        """Whether the first stream is scored again, once it is adapted to the speaker."""
        return self.model.stream(0).speaker_adaptive

    def group(self, utterances: Sequence[Utterance]) -> list[list[Utterance]]:
        """Return the utterances that must be scored together: a speaker's, if the model adapts to one."""
        if self.adapts or any(config.cmvn == "speaker" for config in self.model.configs):
            return group_by_speaker(utterances)
        return [[utterance] for utterance in utterances]

    def split(self, group: Sequence[Analysis]) -> list[slice]:
        """Cut a group into even batches, whose scores fit in memory."""
        ends = np.cumsum([0, *(len(each.silent) for each in group)])
        count = -(-ends[-1] // min(MAX_BATCH_FRAMES, MAX_BATCH_SCORES // self.model.stay.shape[1]))
        sizes = np.unique(ends[:-1] * count // max(ends[-1], 1), return_counts=True)[1]
        return [slice(start, end) for start, end in pairwise([0, *np.cumsum(sizes)])]

    def features(self, batch: Sequence[Analysis], index: int = 0) -> list[np.ndarray]:
        """Return what one stream's density sees of each window, (frames, dims)."""
        stream = self.model.stream(index)
        return stream.features([each.frames(stream.frontend) for each in batch])

    def score(self, batch: Sequence[Analysis]) -> list[StreamScores]:
        """Score some windows of one speaker in every stream, with no adaptation to that speaker."""
        if batch[0].stored_scores:
            return list(map(_read_stored, batch))
        found = [
            StreamScores(each, features, [_score_stream(self.model.stream(0), each, features, None)])
            for each, features in zip(batch, self.features(batch), strict=True)
        ]
        for index in range(1, len(self.model.configs)):
            for scores, matrix in zip(found, self._score_later_stream(index, found), strict=True):
                scores.streams.append(matrix)
        return found

    def combine(self, scores: StreamScores) -> Scores:
        """Average the streams of each part."""
        parts: list[Matrix] = []
        members = zip(self.model.system.members, scores.streams, strict=True)
        for _, own in groupby(members, key=lambda pair: pair[0].part):
            weights, streams = zip(*((member.weight, matrix) for member, matrix in own), strict=True)
            parts.append(streams[0] if weights == (1,) else blockwise(partial(_average, weights), *streams))
        return Scores(scores.analysis, scores.features, parts)

    def complete(self, scores: StreamScores) -> Scores:
        """Like `combine`, for the last pass: put back the digital silence, and mix in any tandem network."""
        parts, silent = self.combine(scores).parts, scores.analysis.silent
        if silent.any():
            parts = [_score_silence(np.asarray(part), silent, self.model.pause_states) for part in parts]
        if self.model.tandem:
            parts = self.model.tandem(scores.features, parts, silent)
        return Scores(scores.analysis, scores.features, parts)

    def _score_later_stream(self, index: int, batch: Sequence[StreamScores]) -> list[Matrix]:
        """Return each window's scores in a stream after the first.

        Triphones have so many states that the first stream picks those to score. At a high SNR they may
        not be worth scoring at all. They then get zeros, and so have no say.
        """
        pruned = self.model.triphones
        max_snr = emission_model(self.model.configs[index].domain).max_snr if pruned else np.inf
        wanted = [n for n, each in enumerate(batch) if len(each.features)]
        if max_snr < np.inf:
            wanted = [n for n in wanted if batch[n].analysis.snr <= max_snr]
        found: list[Matrix] = [np.broadcast_to(np.float32(0), each.streams[0].shape) for each in batch]
        features = self.features([each.analysis for each in batch], index) if wanted else []
        for n in wanted:
            lead = batch[n].streams[0] if pruned else None
            scores = _score_stream(self.model.stream(index), batch[n].analysis, features[n], lead)
            found[n] = scores.kept() if self.adapts else scores
        return found


def group_by_speaker(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """Group by speaker, in even parts of bounded size."""
    groups = []
    for _, found in groupby(sorted(utterances, key=lambda u: u.speaker), key=lambda u: u.speaker):
        own = list(found)
        count = -(-len(own) // MAX_GROUP_UTTERANCES)
        groups += [own[i * len(own) // count : (i + 1) * len(own) // count] for i in range(count)]
    places = {utterance.id: place for place, utterance in enumerate(utterances)}
    return sorted(groups, key=lambda group: places[group[0].id])


def _read_stored(analysis: Analysis) -> StreamScores:
    """Take the scores that were kept. Only monophones have them, and those need no features afterwards."""
    sounding = ~analysis.silent
    streams: list[Matrix] = [matrix[sounding] for matrix in analysis.stored_scores]
    return StreamScores(analysis, np.empty((sounding.sum(), 0)), streams)


def _score_stream(
    stream: Stream, analysis: Analysis, features: np.ndarray, lead: Matrix | None
) -> LazyScores:
    if not len(features):
        return LazyScores((0, len(stream.hmm.stay)), lambda: iter(()))
    return stream.emission.scores(features, analysis.noise(stream, features), lead)


def _average(weights: Sequence[float], *blocks: np.ndarray) -> np.ndarray:
    return reduce(np.add, (np.float32(w) * block for w, block in zip(weights, blocks, strict=True)))


def _score_silence(scores: np.ndarray, silent: np.ndarray, pause: np.ndarray) -> np.ndarray:
    """Extend (frames, states) to the `silent` frames, which no density has seen. `pause` is (states,).

    A short gap favours no state. In a longer one, the pause leads by as much as states usually differ.
    """
    lead = np.median(scores.max(axis=1) - scores.min(axis=1)) if len(scores) else 1.0
    whole = insert_silence(scores, silent)
    whole[np.ix_(long_runs(silent, MIN_PAUSE_FRAMES), ~pause)] = -lead * pause.any()
    return whole
