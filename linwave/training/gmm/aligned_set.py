"""Training speech with a state for every frame, which makes a pass over it little more than reading it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import iadd
from typing import TypeVar

import numpy as np

from linwave.cluster.jobs import run_jobs
from linwave.emissions.mixture import Mixture, Statistics
from linwave.hmm.alignment import Alignment, align
from linwave.hmm.context import expand_contexts
from linwave.hmm.forward_backward import forward_backward
from linwave.hmm.graph import chain
from linwave.hmm.topology import STATES_PER_PHONE, estimate_stay, monophone_states, transition_logprobs
from linwave.hmm.tying import Tying, triphones_of
from linwave.lang.lang import Lang
from linwave.training.gmm.baum_welch import BEAM, SLACK_FRAMES, Example, batches, renumbered

Result = TypeVar("Result")
View = Callable[[Example], np.ndarray]

ALIGNMENT_SCALE = 0.5


@dataclass(frozen=True, eq=False)
class StatePath:
    phones: np.ndarray  # (phones,)
    durations: np.ndarray  # (phones, 3), in frames
    places: np.ndarray | None = None  # (phones,), in their words

    def states(self, tying: Tying | None) -> np.ndarray:
        return _states(self.phones, self.places, tying)

    def by_frame(self, values: np.ndarray) -> np.ndarray:
        """Repeat a value for each state, (phones, 3), over its frames."""
        return np.repeat(values.ravel(), self.durations.ravel())

    def alignment(self) -> Alignment:
        ends = np.cumsum(self.durations.sum(axis=1))
        return Alignment(self.phones, np.append(0, ends[:-1]), ends, self.places)


@dataclass(frozen=True, eq=False)
class Band:
    """The pairs of frame and state that lie near an alignment. Column 3i + k is position k of its phone i."""

    alignment: Alignment
    states: np.ndarray  # of each column
    frames: np.ndarray  # of each pair
    columns: np.ndarray  # of each pair
    num_frames: int

    @classmethod
    def around(cls, alignment: Alignment, num_frames: int, tying: Tying | None, slack: int) -> "Band":
        first, last = (np.repeat(bound, STATES_PER_PHONE) for bound in alignment.spans(num_frames, slack))
        lengths = np.maximum(last - first, 0)
        columns = np.repeat(np.arange(len(lengths)), lengths)
        frames = np.arange(len(columns)) + (first - np.cumsum(lengths) + lengths)[columns]
        states = _states(alignment.phones, alignment.places, tying).ravel()
        return cls(alignment, states, frames, columns, num_frames)

    def path(self, loglikes: np.ndarray, transitions: np.ndarray) -> StatePath | None:
        """Give each state its expected duration, from the log-likelihood of each pair."""
        matrix = np.full((self.num_frames, len(self.states)), -np.inf, np.float32)
        matrix[self.frames, self.columns] = loglikes
        phones, places = self.alignment.phones, self.alignment.places
        found = forward_backward(chain(np.arange(len(phones))), matrix, transitions[self.states], BEAM)
        if found.loglike == -np.inf:
            return None
        ends = np.rint(np.cumsum(found.occupancy.sum(axis=0, dtype=float))).astype(np.int32)
        return StatePath(phones, np.diff(ends, prepend=0).reshape(-1, STATES_PER_PHONE), places)


@dataclass(frozen=True, eq=False)
class AlignedSet:
    """`view` gives an example's features. Noisy copies of an utterance share its path."""

    examples: Sequence[Example]
    paths: Mapping[str, StatePath]
    tying: Tying | None
    view: View
    jobs: int

    def labels(self, example: Example) -> np.ndarray:
        """Return the state of each frame."""
        return self.paths[example.utterance.id].by_frame(self._states[example.utterance.id])

    def total(self, gather: Callable[[Sequence[Example]], Result], every: int = 1) -> Result:
        """Sum over batches of the examples, or of one in `every`."""
        return reduce(
            iadd, run_jobs(gather, batches(self.examples[::every]), self.jobs, "Gathering statistics")
        )

    def frames(self, examples: Sequence[Example]) -> tuple[np.ndarray, np.ndarray]:
        """Return the features and the states of some examples, end to end."""
        return np.concatenate([self.view(e) for e in examples]), np.concatenate(
            [self.labels(e) for e in examples]
        )

    def statistics(self, emission: Mixture) -> Statistics:
        def gather(examples: Sequence[Example]) -> Statistics:
            states = np.concatenate([self.labels(example) for example in examples])
            batch = emission.batch([self.view(example) for example in examples])
            return emission.statistics(batch, np.arange(len(states)), states, np.ones(len(states)))

        return self.total(gather)

    def occupancy(self, num_states: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each state's number of frames, and its probability of repeating."""
        states = np.concatenate([self._states[example.utterance.id].ravel() for example in self.examples])
        durations = np.concatenate(
            [self.paths[example.utterance.id].durations.ravel() for example in self.examples]
        )
        frames = np.bincount(states, durations, num_states)
        return frames, estimate_stay(frames, np.bincount(states, minlength=num_states))

    def realigned(
        self, emission: Mixture, stay: np.ndarray, guides: Mapping[str, Alignment] | None = None
    ) -> "AlignedSet":
        """Move the states to where the model likes them, near their places now or near the `guides`."""
        near = guides or {id: path.alignment() for id, path in self.paths.items()}
        first_copies = {e.utterance.id: e for e in reversed(self.examples) if e.utterance.id in near}
        transitions = transition_logprobs(stay)

        def align(examples: Sequence[Example]) -> Iterator[tuple[str, StatePath | None]]:
            bands = [
                Band.around(near[e.utterance.id], e.num_frames, self.tying, SLACK_FRAMES) for e in examples
            ]
            offsets = np.cumsum([0, *(band.num_frames for band in bands)])
            rows = np.concatenate(
                [offset + band.frames for offset, band in zip(offsets, bands, strict=False)]
            )
            states = np.concatenate([band.states[band.columns] for band in bands])
            scores = emission.score(emission.batch([self.view(e) for e in examples]), rows, states)
            pieces = np.split(scores, np.cumsum([len(band.frames) for band in bands])[:-1])
            for example, band, piece in zip(examples, bands, pieces, strict=True):
                yield example.utterance.id, band.path(ALIGNMENT_SCALE * piece, transitions)

        found = run_jobs(
            lambda batch: list(align(batch)), batches(list(first_copies.values())), self.jobs, "Aligning"
        )
        return self.along({id: path for batch in found for id, path in batch if path})

    def along(self, paths: Mapping[str, StatePath]) -> "AlignedSet":
        """An utterance with no path is left out."""
        return replace(self, examples=[e for e in self.examples if e.utterance.id in paths], paths=paths)

    def transcribed(self, emission: Mixture, stay: np.ndarray, lang: Lang) -> "AlignedSet":
        """Like `realigned`, but start again from the words: pronunciations and pauses may change too."""
        transitions = transition_logprobs(stay)

        def align_words(example: Example) -> Alignment | None:
            graph = lang.transcript_graph(example.utterance.words or ())
            graph, states = renumbered(expand_contexts(graph, self.tying) if self.tying else graph)
            loglikes = emission.only(np.isin(np.arange(emission.num_states), states)).loglikes(
                self.view(example)
            )
            return align(graph, np.float32(ALIGNMENT_SCALE) * loglikes, transitions[states])

        examples = {e.utterance.id: e for e in reversed(self.examples)}
        found = run_jobs(align_words, list(examples.values()), self.jobs, "Aligning the words")
        guides = {id: new or self.paths[id].alignment() for id, new in zip(examples, found, strict=True)}
        return self.realigned(emission, stay, guides)

    @cached_property
    def _states(self) -> dict[str, np.ndarray]:
        return {id: path.states(self.tying) for id, path in self.paths.items()}


def packed_paths(paths: Mapping[str, StatePath]) -> dict[str, np.ndarray]:
    rows = np.concatenate(
        [np.column_stack([triphones_of(p.phones, 0, p.places)[:, 1::2], p.durations]) for p in paths.values()]
    )
    ends = np.cumsum([len(each.phones) for each in paths.values()])
    return {"ids": np.array(list(paths)), "ends": ends, "rows": rows}


def unpacked_paths(ids: np.ndarray, ends: np.ndarray, rows: np.ndarray) -> dict[str, StatePath]:
    pieces = zip(ids, np.split(rows, ends[:-1]), strict=True)
    return {str(id): StatePath(own[:, 0], own[:, 2:], own[:, 1]) for id, own in pieces}


def _states(phones: np.ndarray, places: np.ndarray | None, tying: Tying | None) -> np.ndarray:
    return tying.states(triphones_of(phones, tying.edge, places)) if tying else monophone_states(phones)
