"""Training speech with a state for every frame, which makes a pass over it little more than reading it."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from linwave.data.utterance import Utterance
from linwave.decoder.viterbi import align
from linwave.emissions.mixture import Mixture, Statistics
from linwave.emissions.zero_mean import ZeroMeanMixture
from linwave.hmm.alignment import Alignment, expand_ranges
from linwave.hmm.context import expand_contexts
from linwave.hmm.graph import chain, renumber
from linwave.hmm.state_path import StatePath, find_states, pack_paths, unpack_paths
from linwave.hmm.topology import STATES_PER_PHONE, estimate_stay, transition_logprobs
from linwave.hmm.tying import Tying
from linwave.jobs.checkpoints import Checkpoints
from linwave.jobs.passes import Arrays, Pass, sum_over
from linwave.lang.graphs import transcript_graph
from linwave.lang.lang import Lang
from linwave.model.stream import Hmm
from linwave.training.gmm.baum_welch import (
    FULL_WEIGHT_DIMS,
    SLACK_FRAMES,
    Accumulator,
    TrainingExample,
    batches,
)

log = logging.getLogger(__name__)

View = Callable[[TrainingExample], np.ndarray]

ALIGNMENT_SCALE = 0.5
BATCH_FRAMES = 40_000  # many, so that each state has enough for a matrix product


@dataclass(frozen=True, eq=False)
class AlignedSet:
    """Examples, each with a path of states. `view` gives their features. Noisy copies share a path."""

    examples: Sequence[TrainingExample]
    paths: Mapping[str, StatePath]
    tying: Tying | None
    view: View
    jobs: int
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    stage: str = "Triphones"  # what the training curve calls passes over this view

    def labels(self, example: TrainingExample) -> np.ndarray:
        """Return the state of each frame."""
        return self.paths[example.utterance.id].by_frame(self._states[example.utterance.id])

    def total(
        self, gather: Callable[[Sequence[TrainingExample]], Arrays], max_frames: float = np.inf
    ) -> Pass[Arrays]:
        """Sum over batches of the examples, or of a sample of them."""
        return sum_over(gather, self.batches(max_frames), self.jobs, "Gathering statistics")

    def batches(self, max_frames: float = np.inf) -> list[list[TrainingExample]]:
        return batches(self.examples[:: int(self.num_frames // max_frames) + 1], BATCH_FRAMES)

    @property
    def num_frames(self) -> int:
        return sum(example.num_frames for example in self.examples)

    def frames(self, examples: Sequence[TrainingExample]) -> tuple[np.ndarray, np.ndarray]:
        """Return the features and the states of some examples, end to end."""
        features, states = [self.view(e) for e in examples], [self.labels(e) for e in examples]
        return np.concatenate(features), np.concatenate(states)

    def statistics(self, emission: Mixture, gains: tuple[float, ...] = (0.0,)) -> Pass[Statistics]:
        """Return the pass that gathers a mixture's statistics along the paths.

        `gains` are the levels, in dB, at which each component of a zero-mean mixture may be heard.
        """

        def gather(examples: Sequence[TrainingExample]) -> Statistics:
            states = np.concatenate([self.labels(example) for example in examples])
            batch = emission.batch([self.view(example) for example in examples])
            if isinstance(emission, ZeroMeanMixture) and gains != (0,):
                return emission.statistics_at_gains(batch, states, gains)[0]
            return emission.statistics(batch, np.arange(len(states)), states, np.ones(len(states)))

        return self.total(gather).then(Statistics._make)

    def occupancy(self, num_states: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each state's number of frames, and its probability of repeating."""
        frames, visits = np.zeros(num_states), np.zeros(num_states)
        for id in (example.utterance.id for example in self.examples):
            frames += np.bincount(self._states[id].ravel(), self.paths[id].durations.ravel(), num_states)
            visits += np.bincount(self._states[id].ravel(), minlength=num_states)
        return frames, estimate_stay(frames, visits)

    def near(self, hmm: Hmm, guides: Mapping[str, Alignment]) -> "AlignedSet":
        """Put the states where the model likes them, with their phones near those of the `guides`."""
        transitions = transition_logprobs(hmm.stay)

        def path(example: TrainingExample) -> StatePath | None:
            if not (guide := guides.get(example.utterance.id)):
                return None
            # Each of the guide's phones has three columns of its own, since it is allowed only in its span.
            states = find_states(guide.phones, guide.places, self.tying).ravel()
            first, last = np.repeat(guide.spans(example.num_frames, SLACK_FRAMES), STATES_PER_PHONE, axis=1)
            columns, frames = expand_ranges(first, np.maximum(last, first))
            loglikes = hmm.emission.score(hmm.emission.batch([self.view(example)]), frames, states[columns])
            scores = np.full((example.num_frames, len(states)), -np.inf, np.float32)
            scores[frames, columns] = ALIGNMENT_SCALE * loglikes
            found = align(chain(np.arange(len(guide.phones))), scores, transitions[states])
            return found and StatePath(guide.phones, found.durations, guide.places)

        paths, ids = _find_paths(path, self), dict.fromkeys(e.utterance.id for e in self.examples)
        if lost := [id for id in ids if id in guides and id not in paths]:
            cause = "whose phones lie too close for three frames each"
            log.warning('Training leaves out %d utterances %s, such as "%s"', len(lost), cause, lost[0])
        return self.along(paths)

    def along(self, paths: Mapping[str, StatePath]) -> "AlignedSet":
        """Return the set with these paths. An utterance that has none is left out."""
        return replace(self, examples=[e for e in self.examples if e.utterance.id in paths], paths=paths)

    def realign(self, emission: Mixture, lang: Lang) -> "AlignedSet":
        """Align the words anew, so that pronunciations and pauses may change too."""
        hmm = Hmm(emission, self.occupancy(emission.num_states)[1], self.tying)

        def path(example: TrainingExample) -> StatePath:
            found = force_align(lang, hmm, example.utterance, self.view(example))
            return found or self.paths[example.utterance.id]

        return self.along(_find_paths(path, self))

    @cached_property
    def _states(self) -> dict[str, np.ndarray]:
        return {id: path.states(self.tying) for id, path in self.paths.items()}


def word_alignments(speech: Accumulator, hmm: Hmm) -> dict[str, Alignment]:
    """Align each transcript. An utterance that is too short for its words is left out."""
    paths = _find_paths(lambda e: force_align(speech.lang, hmm, e.utterance, e.load()), speech)
    return {id: path.alignment() for id, path in paths.items()}


def _find_paths(
    path: Callable[[TrainingExample], StatePath | None], speech: Accumulator | AlignedSet
) -> dict[str, StatePath]:
    """Find the path of the first copy of each utterance."""

    def gather(batch: Sequence[TrainingExample]) -> Arrays:
        return list(pack_paths({e.utterance.id: found for e in batch if (found := path(e))}).values())

    def finish(rows: Iterable[Arrays]) -> dict[str, StatePath]:
        return {id: path for arrays in rows for id, path in unpack_paths(*arrays).items()}

    first_copies = list({e.utterance.id: e for e in reversed(speech.examples)}.values())[::-1]
    aligning = Pass(gather, batches(first_copies), speech.jobs, "Aligning", finish)
    return speech.checkpoints.run(aligning, unpack_paths, pack_paths)


def force_align(lang: Lang, hmm: Hmm, utterance: Utterance, features: np.ndarray) -> StatePath | None:
    """Return the best path of (frames, dims) through an utterance's words, or None if there is none."""
    graph = transcript_graph(lang, lang.for_training(utterance.words or ()))
    graph, used = renumber(expand_contexts(graph, hmm.tying) if hmm.tying else graph)
    emission = (hmm.unadapted or hmm.emission).only(np.isin(np.arange(len(hmm.stay)), used))
    scale = np.float32(ALIGNMENT_SCALE * min(1, FULL_WEIGHT_DIMS / emission.dims))
    return align(graph, scale * emission.loglikes(features), transition_logprobs(hmm.stay)[used])
