"""Training speech with a state for every frame, which makes a pass over it little more than reading it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import iadd
from typing import TypeVar

import numpy as np

from linwave.cluster.jobs import run_jobs
from linwave.decoder.viterbi import align
from linwave.emissions.mixture import Mixture, Statistics
from linwave.hmm.alignment import Alignment
from linwave.hmm.context import expand_contexts
from linwave.hmm.graph import Graph, renumbered
from linwave.hmm.state_path import ALIGNMENT_SCALE, Band, StatePath
from linwave.hmm.topology import estimate_stay, transition_logprobs
from linwave.hmm.tying import Tying
from linwave.lang.graphs import transcript_graph
from linwave.lang.lang import Lang
from linwave.model.stream import Hmm
from linwave.training.gmm.baum_welch import SLACK_FRAMES, Example, batches

Result = TypeVar("Result")
View = Callable[[Example], np.ndarray]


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

        def align_words(example: Example) -> Alignment | None:
            graph = transcript_graph(lang, lang.for_training(example.utterance.words or ()))
            return force_align(graph, Hmm(emission, stay, self.tying), self.view(example))[0]

        examples = {e.utterance.id: e for e in reversed(self.examples)}
        found = run_jobs(align_words, list(examples.values()), self.jobs, "Aligning the words")
        guides = {id: new or self.paths[id].alignment() for id, new in zip(examples, found, strict=True)}
        return self.realigned(emission, stay, guides)

    @cached_property
    def _states(self) -> dict[str, np.ndarray]:
        return {id: path.states(self.tying) for id, path in self.paths.items()}


def force_align(
    graph: Graph, hmm: Hmm, features: np.ndarray
) -> tuple[Alignment | None, np.ndarray, np.ndarray]:
    """Return the best path's phones, the scaled scores of the graph's states, and those states."""
    graph, used = renumbered(expand_contexts(graph, hmm.tying) if hmm.tying else graph)
    emission = (hmm.unadapted or hmm.emission).only(np.isin(np.arange(len(hmm.stay)), used))
    loglikes = np.float32(ALIGNMENT_SCALE) * emission.loglikes(features)
    return align(graph, loglikes, transition_logprobs(hmm.stay)[used]), loglikes, used
