"""Score and search recordings of any length, with the noise estimated from the audio.

A speaker's short utterances are scored together, and a long recording a window at a time.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import chain
from typing import Generic, TypeVar

from linwave.data.utterance import Utterance
from linwave.io.audio.files import LongAudio
from linwave.jobs.threads import default_jobs, run_jobs
from linwave.model.acoustic import AcousticModel
from linwave.recognition.scorer import Guide, Input, Scorer, Scores
from linwave.recognition.windows import Clock, Window, window_at
from linwave.util.batches import OnError
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

Result = TypeVar("Result")


class Search(ABC, Generic[Result]):
    """The search through one recording. Any method may give it up, with an InputError."""

    @abstractmethod
    def guide(self, window: Window) -> Guide:
        """Return the search that adaptation follows, in the next window that is not silent."""

    @abstractmethod
    def advance(self, window: Window, scores: Scores) -> int:
        """Search the window's scores, keep what is settled, and return how many frames to move on by."""

    @abstractmethod
    def result(self, clock: Clock) -> Result: ...


def search_recordings(
    model: AcousticModel,
    utterances: Sequence[Utterance],
    search_for: Callable[[Utterance], Search[Result]],
    label: str,
    jobs: int | None,
    on_error: OnError | None,
) -> Iterator[Result]:
    """Yield each utterance's result, in order. One that fails raises in its turn, or goes to `on_error`."""
    scorer = Scorer.blind(model)
    groups, search = scorer.groups(utterances), partial(_search_group, scorer, search_for)
    finished = chain.from_iterable(run_jobs(search, groups, jobs or default_jobs(), label))

    def in_order() -> Iterator[Result]:
        waiting: dict[str, Result | InputError] = {}
        for utterance in utterances:
            while utterance.id not in waiting:
                waiting.update([next(finished)])
            if not isinstance(outcome := waiting.pop(utterance.id), InputError):
                yield outcome
            elif on_error:
                on_error(outcome)
            else:
                raise outcome

    return in_order()


def _search_group(
    scorer: Scorer, search_for: Callable[[Utterance], Search[Result]], group: Sequence[Utterance]
) -> list[tuple[str, Result | InputError]]:
    outcomes: dict[str, Result | InputError] = {}
    short = []
    for utterance in group:
        try:
            search = search_for(utterance)
            with utterance.open(scorer.model.rate) as audio:
                _check_band(audio.original_rate, audio.rate)
                window, clock = window_at(audio, 0), Clock(audio.rate, audio.length)
                if window.last and not window.silent:
                    short.append((window, search, clock, utterance.id))
                else:
                    _search_windows(scorer, search, audio)
                    outcomes[utterance.id] = search.result(clock)
        except InputError as error:
            outcomes[utterance.id] = error.with_traceback(None)
    found = scorer.scores([_input(scorer, window, search) for window, search, *_ in short])
    for (window, search, clock, id), scores in zip(short, found, strict=True):
        try:
            search.advance(window, scores)
            outcomes[id] = search.result(clock)
        except InputError as error:
            outcomes[id] = error.with_traceback(None)
    return list(outcomes.items())


def _search_windows(scorer: Scorer, search: Search[Result], audio: LongAudio) -> None:
    first = 0
    while (window := window_at(audio, first)).frames:
        if window.silent:
            first += window.settled([])
        else:
            first += search.advance(window, *scorer.scores([_input(scorer, window, search)]))


def _input(scorer: Scorer, window: Window, search: Search[Result]) -> Input:
    return Input.of(window.samples, scorer.model.rate, search.guide(window))


@cache
def _check_band(rate: int, model_rate: int) -> None:
    if rate < model_rate:
        log.warning(
            "Audio at %d Hz lacks the upper band of this model's %d Hz, so expect some more errors",
            *(rate, model_rate),
        )
