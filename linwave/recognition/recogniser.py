"""The one recogniser. Transcribing, aligning, tuning, a recipe's decodes and exported likelihoods all use it.

It is constant, and shared among threads. All that changes is in each utterance's `AudioStream`. A speaker's
short utterances are scored together, and a long one a window at a time.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import cached_property, lru_cache, partial
from itertools import chain
from typing import Generic, TypeAlias

import numpy as np

from linwave.data.utterance import Utterance
from linwave.emissions.diagonal import DiagonalMixture
from linwave.frontends import grid
from linwave.jobs.threads import default_jobs, run_jobs
from linwave.model.acoustic import AcousticModel
from linwave.model.compensated import CompensatedStream
from linwave.recognition.adaptation import Adaptation
from linwave.recognition.analysis import Analyser, Analysis
from linwave.recognition.scorer import Scorer, Scores, StreamScores
from linwave.recognition.search import Result, Search
from linwave.recognition.windows import Clock
from linwave.transforms.adaptation import SpeakerAdapter
from linwave.util.batches import OnError, report_errors
from linwave.util.errors import InputError
from linwave.util.file_cache import MAX_ENTRIES

CreateSearch: TypeAlias = Callable[[Utterance], Search[Result]]


class AudioStream(Generic[Result]):
    """The state of one utterance: its `search` so far, and the `analysis` of its next window, if any."""

    def __init__(self, analyser: Analyser, utterance: Utterance, search: Search[Result]) -> None:
        self.id, self.search, self._analyser = utterance.id, search, analyser
        self.analysis, self._audio = analyser.analyse_whole(utterance), None
        rate = analyser.model.rate
        if self.analysis:
            self._clock = Clock(rate, self.analysis.window.frames * grid.frame_shift(rate))
        else:
            self._audio = analyser.open(utterance)
            self._clock = Clock(rate, self._audio.length)
            self.analysis = analyser.analyse_next(self._audio, 0)

    @property
    def is_uncut(self) -> bool:
        """Whether the next window is the whole utterance."""
        return bool(self.analysis and self.analysis.window.first == 0 and self.analysis.window.last)

    def advance(self, scores: Scores) -> None:
        """Search the window's scores, and move on to where the search has settled."""
        first = scores.analysis.window.first + self.search.advance(scores)
        self.analysis = self._analyser.analyse_next(self._audio, first) if self._audio else None

    def finish(self) -> Result:
        return self.search.finish(self._clock)

    def close(self) -> None:
        """Let go of the audio. A window that has been read can still be searched."""
        if self._audio:
            self._audio.close()
            self._audio = None


class Recogniser:
    """Takes utterances through analysis, the scorer, adaptation, and the search that each is given."""

    def __init__(self, analyser: Analyser) -> None:
        self.analyser, self.scorer = analyser, Scorer(analyser.model)

    @staticmethod
    @lru_cache(MAX_ENTRIES)
    def of(model: AcousticModel) -> "Recogniser":
        """Return a model's recogniser of audio. It is kept, with what it has prepared for adaptation."""
        return Recogniser(Analyser(model))

    def recognise(
        self, utterances: Sequence[Utterance], create_search: CreateSearch[Result], label: str,
        jobs: int | None, on_error: OnError | None = None,
    ) -> Iterator[Result]:  # fmt: skip
        """Yield each utterance's result, in order. A failure raises in its turn, or goes to `on_error`."""
        return report_errors(self.attempt(utterances, create_search, label, jobs), on_error)

    def attempt(
        self, utterances: Sequence[Utterance], create_search: CreateSearch[Result], label: str,
        jobs: int | None,
    ) -> Iterator[Result | InputError]:  # fmt: skip
        """Yield each utterance's result or error, in order. `label` names the work in the progress bar."""
        self.analyser.check(utterances)
        recognise_group = partial(self._recognise_group, create_search)
        found = run_jobs(recognise_group, self.scorer.group(utterances), jobs or default_jobs(), label)
        return _put_in_order(utterances, chain.from_iterable(group.items() for group in found))

    def _recognise_group(
        self, create_search: CreateSearch[Result], group: Sequence[Utterance]
    ) -> dict[str, Result | InputError]:
        outcomes: dict[str, Result | InputError] = {}
        uncut = []
        for utterance in group:
            try:
                with closing(AudioStream(self.analyser, utterance, create_search(utterance))) as stream:
                    if stream.is_uncut:
                        uncut.append(stream)
                        continue
                    while stream.analysis:
                        stream.advance(*self._score([stream]))
                outcomes[stream.id] = stream.finish()
            except InputError as error:
                outcomes[utterance.id] = error.with_traceback(None)
        for batch in self.scorer.split(_analyses(uncut)):
            for stream, scores in zip(uncut[batch], self._score(uncut[batch]), strict=True):
                try:
                    stream.advance(scores)
                    outcomes[stream.id] = stream.finish()
                except InputError as error:
                    outcomes[stream.id] = error.with_traceback(None)
        return outcomes

    def _score(self, streams: Sequence[AudioStream[Result]]) -> Iterator[Scores]:
        """Yield the final scores of the next window of each of one speaker's streams."""
        found = dict(zip(streams, self.scorer.score(_analyses(streams)), strict=True))
        if self.scorer.adapts and (sounding := [each for each in streams if len(found[each].features)]):
            adapted = self._adapt([each.search for each in sounding], [found[each] for each in sounding])
            found.update(zip(sounding, adapted, strict=True))
        return map(self.scorer.complete, found.values())

    def _adapt(self, searches: Sequence[Search[Result]], batch: Sequence[StreamScores]) -> list[StreamScores]:
        """Return a batch's scores, adapted to its speaker."""
        model = self.scorer.model
        adaptation = Adaptation(model.stream(0), self._adapter, batch)
        # The first pass has the speaker-independent model, and the denoised features.
        if adaptation.has_enough_frames:
            adaptation.accept(self._find_states(searches, adaptation.scores))
        if model.system.compensation and adaptation.is_degraded:
            adaptation.compensate(self._compensated)
        if adaptation.states:
            # The second has fMLLR. The means stay, or a window's own errors would come back to it.
            adaptation.update_transform()
            adaptation.rescore(adapt_means=False)
            adaptation.accept(self._find_states(searches, adaptation.scores))
            # The last, which is the search proper, has a better transform, and adapted means too.
            adaptation.update_transform()
            adaptation.rescore(adapt_means=True)
        return adaptation.scores

    def _find_states(
        self, searches: Sequence[Search[Result]], batch: Sequence[StreamScores]
    ) -> list[np.ndarray | None]:
        pairs = zip(searches, map(self.scorer.combine, batch), strict=True)
        return [search.find_states(scores) for search, scores in pairs]

    @cached_property
    def _adapter(self) -> SpeakerAdapter:
        hmm = self.scorer.model.stream(0).hmm
        assert isinstance(hmm.emission, DiagonalMixture) and hmm.tying
        return SpeakerAdapter(hmm.emission, hmm.tying.spoken, hmm.basis)

    @cached_property
    def _compensated(self) -> CompensatedStream:
        return CompensatedStream(self.scorer.model.stream(0))


def _analyses(streams: Iterable[AudioStream[Result]]) -> list[Analysis]:
    return [stream.analysis for stream in streams if stream.analysis]


def _put_in_order(utterances: Iterable[Utterance], found: Iterator[tuple[str, Result]]) -> Iterator[Result]:
    waiting: dict[str, Result] = {}
    for utterance in utterances:
        while utterance.id not in waiting:
            waiting.update([next(found)])
        yield waiting.pop(utterance.id)
