"""One pass over the training speech: batches of utterances in, summed statistics out.

A pass scores only the pairs of frame and state that it can use. Given an alignment, those are
a narrow band, so its cost hardly grows with the number of states.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from linwave.data.utterance import Utterance
from linwave.emissions.mixture import Minibatch, Mixture, Statistics
from linwave.hmm.alignment import Alignment
from linwave.hmm.forward_backward import TRAINING_BEAM, forward_backward
from linwave.hmm.graph import Graph, chain, renumber
from linwave.hmm.topology import monophone_states, transition_logprobs
from linwave.jobs.checkpoints import Checkpoints
from linwave.jobs.passes import Arrays, Pass, sum_over
from linwave.lang.graphs import transcript_graph
from linwave.lang.lang import Lang

BATCH_FRAMES = 10_000
SLACK_FRAMES = 5  # how far a phone may move from its place in the alignment
FULL_WEIGHT_DIMS = 40  # longer vectors are weighted down, or each frame's posteriors would be one-hot
MIN_POSTERIOR = 1e-3


@dataclass(frozen=True, eq=False)
class TrainingExample:
    utterance: Utterance
    num_frames: int
    features: Callable[[Utterance], np.ndarray]  # the same function for all of one copy of the corpus

    def load(self) -> np.ndarray:
        return self.features(self.utterance)


@dataclass(frozen=True, eq=False)
class Expectations:
    statistics: Statistics
    visits: np.ndarray  # (states,)
    loglike: float
    unaligned: Sequence[str]


@dataclass(frozen=True, eq=False)
class Trellis:
    """An utterance's graph, whose states are numbered from 0, and their weighted log-likelihoods."""

    graph: Graph
    states: np.ndarray  # the model's number for each
    loglikes: np.ndarray  # (frames, states); -inf where a state is ruled out
    first_row: int  # in the batch


@dataclass(frozen=True, eq=False)
class Accumulator:
    """Gathers statistics of monophones over the examples."""

    examples: Sequence[TrainingExample]
    lang: Lang
    jobs: int
    checkpoints: Checkpoints = field(default_factory=Checkpoints)

    def sector_statistics(self, emission: Mixture, alignments: Mapping[str, Alignment]) -> Pass[Statistics]:
        """Give each state the frames of its sector, wherever its phone lies."""

        def gather(examples: Sequence[TrainingExample]) -> Arrays:
            rows, states = [], []
            for example, first_row in zip(examples, _first_rows(examples), strict=True):
                alignment = alignments[example.utterance.id]
                frames, places, sectors = alignment.sectors(example.num_frames)
                rows.append(first_row + frames)
                states.append(monophone_states(alignment.phones)[places, sectors])
            pairs = np.concatenate(rows), np.concatenate(states)
            return emission.statistics(_batch(emission, examples), *pairs, np.ones(len(pairs[0])))

        sums = sum_over(gather, self._batches(alignments), self.jobs, "Gathering sectors")
        return sums.then(Statistics._make)

    def expectations(
        self, emission: Mixture, stay: np.ndarray, alignments: Mapping[str, Alignment] | None
    ) -> Pass[Expectations]:
        """Return the pass of the E step: near the `alignments`, or over every way to say each transcript."""
        transitions, numbers = transition_logprobs(stay), {e: n for n, e in enumerate(self.examples)}

        def gather(examples: Sequence[TrainingExample]) -> Arrays:
            batch = _batch(emission, examples)
            rows, states, posteriors = [], [], []
            visits, loglike = np.zeros(emission.num_states), np.zeros(())
            unaligned = np.zeros(len(numbers), bool)
            trellises = self._trellises(emission, batch, examples, alignments)
            for example, trellis in zip(examples, trellises, strict=True):
                found = forward_backward(
                    trellis.graph, trellis.loglikes, transitions[trellis.states], TRAINING_BEAM
                )
                frames, columns = np.nonzero(found.occupancy > MIN_POSTERIOR)
                rows.append(trellis.first_row + frames)
                states.append(trellis.states[columns])
                posteriors.append(found.occupancy[frames, columns])
                visits[trellis.states] += found.visits
                if found.loglike > -np.inf:
                    loglike += found.loglike
                else:
                    unaligned[numbers[example]] = True
            statistics = emission.statistics(batch, *map(np.concatenate, (rows, states, posteriors)))
            return *statistics, visits, loglike, unaligned

        def finish(totals: Arrays) -> Expectations:
            *sums, visits, loglike, unaligned = totals
            ids = [self.examples[number].utterance.id for number in np.flatnonzero(unaligned).tolist()]
            return Expectations(Statistics(*sums), visits, float(loglike), ids)

        return sum_over(gather, self._batches(alignments), self.jobs, "Baum-Welch").then(finish)

    def _batches(self, alignments: Mapping[str, Alignment] | None) -> list[list[TrainingExample]]:
        return batches([e for e in self.examples if alignments is None or e.utterance.id in alignments])

    def _trellises(
        self,
        emission: Mixture,
        batch: Minibatch,
        examples: Sequence[TrainingExample],
        alignments: Mapping[str, Alignment] | None,
    ) -> Iterable[Trellis]:
        """Score the allowed pairs of a whole batch at once, so that each state gets one large product."""
        trellises, pairs, rows, row_states = [], [], [], []
        for example, first_row in zip(examples, _first_rows(examples), strict=True):
            alignment = alignments[example.utterance.id] if alignments else None
            if alignment:
                graph = chain(alignment.phones)
            else:
                graph = transcript_graph(self.lang, self.lang.for_training(example.utterance.words or ()))
            graph, states = renumber(graph)
            allowed = np.full((example.num_frames, len(states)), alignment is None)
            if alignment:
                spans = alignment.spans(example.num_frames, SLACK_FRAMES)
                for columns, first, last in zip(graph.states[2:], *spans, strict=True):
                    allowed[first:last, columns] = True
            trellises.append(Trellis(graph, states, np.full(allowed.shape, -np.inf, np.float32), first_row))
            frames, columns = np.nonzero(allowed)
            pairs.append((frames, columns))
            rows.append(first_row + frames)
            row_states.append(states[columns])
        scores = emission.score(batch, np.concatenate(rows), np.concatenate(row_states))
        scores *= min(1.0, FULL_WEIGHT_DIMS / emission.dims)
        ends = np.cumsum(list(map(len, rows)))
        for trellis, places, values in zip(trellises, pairs, np.split(scores, ends[:-1]), strict=True):
            trellis.loglikes[places] = values
        return trellises


def batches(examples: Sequence[TrainingExample], size: int = BATCH_FRAMES) -> list[list[TrainingExample]]:
    """Cut the examples into batches of about `size` frames. The jobs have no say, so sums round alike."""
    found: list[list[TrainingExample]] = []
    frames = size
    for example in examples:
        if frames >= size:
            found.append([])
            frames = 0
        found[-1].append(example)
        frames += example.num_frames
    return found


def _batch(emission: Mixture, examples: Sequence[TrainingExample]) -> Minibatch:
    return emission.batch([example.load() for example in examples])


def _first_rows(examples: Sequence[TrainingExample]) -> list[int]:
    return np.cumsum([0, *(example.num_frames for example in examples[:-1])]).tolist()
