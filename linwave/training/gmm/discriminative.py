"""Boosted MMI (Povey and others, 2008): move the Gaussians towards the transcript, and away from its rivals.

The rivals are a lattice of each training utterance, decoded once with a unigram, so that it holds the
confusions that new speech will bring.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from linwave.decoder.decoder import Decoder
from linwave.decoder.lattice import posteriors
from linwave.decoder.weights import Weights
from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.in_noise import per_dimension
from linwave.emissions.mixture import Mixture, Statistics
from linwave.feats.spool import Spool
from linwave.hmm.alignment import expand_ranges
from linwave.hmm.context import expand_contexts
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.io.arpa import NgramModel
from linwave.jobs.passes import Arrays, Pass
from linwave.lang.graphs import decoding_grammar, grammar_graph
from linwave.lang.lang import Lang
from linwave.training.gmm.aligned_set import AlignedSet
from linwave.training.gmm.baum_welch import MIN_POSTERIOR, TrainingExample, batches

ACOUSTIC_SCALE = 0.07
BOOST = 0.1  # nats, for each frame that a rival spends in the wrong phone
WRONG_COST = 2.0  # the same, for the numerator
BEAM, MAX_ACTIVE, LATTICE_BEAM = 12.0, 1000, 8.0
DAMPING = 2.0  # the paper's E
PRIOR_FRAMES = 100.0  # the weight of a Gaussian's own last value: the paper's tau
BATCHES_AT_ONCE = 32

# A lattice is kept as a matrix, with a row for each arc.
SOURCE, TARGET, LOGPROB, STATES, STARTS, ENDS = 0, 1, 2, slice(3, 6), slice(6, 9), slice(9, 12)
Lattices = Callable[[TrainingExample], np.ndarray]


def denominator_lattices(speech: AlignedSet, emission: Mixture, lang: Lang, scratch: Path) -> Lattices:
    """Decode every example, and return a reader of its lattice. A small `emission` finds the rivals too."""
    assert speech.tying
    words = (word for e in speech.examples for word in lang.for_training(e.utterance.words or ()))
    counts = Counter(map(lang.listed, words))
    unigram: dict[tuple[str, ...], tuple[float, float]] = {
        (word,): (math.log10(n / counts.total()), 0.0) for word, n in counts.items() if word
    }
    weak = lang if lang.graphemic else replace(lang, ngrams=NgramModel(1, unigram))
    graph = grammar_graph(lang, decoding_grammar(weak))
    stay = speech.occupancy(emission.num_states)[1][None]
    decoder = Decoder(expand_contexts(graph, speech.tying), stay, BEAM, MAX_ACTIVE)

    def decode(example: TrainingExample) -> np.ndarray:
        scores = [per_dimension(emission, speech.view(example))]
        weights = Weights(ACOUSTIC_SCALE * emission.dims)
        found = decoder.phone_lattice(decoder.graph, scores, weights, LATTICE_BEAM)
        columns = found.sources, found.targets, found.logprobs + found.transitions, *found.segments()
        return np.column_stack(columns).astype(np.float32)

    def number(rows: Iterable[Arrays]) -> dict[str, np.ndarray]:
        return {str(n): lattice for n, lattice in enumerate(each for shard in rows for each in shard)}

    lattices, shards = Spool(decode, scratch), batches(speech.examples)
    for some in (shards[first : first + BATCHES_AT_ONCE] for first in range(0, len(shards), BATCHES_AT_ONCE)):
        decoding = Pass(lambda shard: list(map(decode, shard)), some, speech.jobs, "Making lattices", number)
        found = speech.checkpoints.run(decoding, dict, dict)
        for example, lattice in zip((each for shard in some for each in shard), found.values(), strict=True):
            lattices.keep(example, lattice)
    return lattices


@dataclass(frozen=True, eq=False)
class BoostedMmi:
    speech: AlignedSet
    lattices: Lattices
    floor: np.ndarray  # of the variances

    def iteration(self, emission: DiagonalMixture) -> Pass[DiagonalMixture]:
        """Return the pass that makes one iteration of extended Baum-Welch."""

        def update(totals: Arrays) -> DiagonalMixture:
            *sums, objective = totals
            per_frame = float(objective) / self.speech.num_frames
            self.speech.checkpoints.curve.add("Boosted MMI", "MMI per frame", per_frame)
            return extended_baum_welch(emission, Statistics(*sums[:3]), Statistics(*sums[3:]), self.floor)

        return self.speech.total(partial(self._statistics, emission)).then(update)

    def _statistics(self, emission: DiagonalMixture, examples: Sequence[TrainingExample]) -> Arrays:
        """Return those of the transcripts and of the rivals, less what they share, and the objective."""
        assert self.speech.tying
        phones, size = self.speech.tying.roots // STATES_PER_PHONE, emission.num_states
        rivals = [_Rivals.of(self.lattices(example), size) for example in examples]
        labels = list(map(self.speech.labels, examples))
        firsts, ends = np.cumsum([0, *map(len, labels)]), np.cumsum([len(each.pairs) for each in rivals])
        rows = np.concatenate([first + each.frames for first, each in zip(firsts, rivals, strict=False)])
        states = np.concatenate([each.pairs for each in rivals]) % size

        batch = emission.batch(list(map(self.speech.view, examples)))
        scores = np.split(ACOUSTIC_SCALE * emission.score(batch, rows, states), ends)
        wrong = np.split(phones[states] != phones[np.concatenate(labels)[rows]], ends)
        found = list(map(_Rivals.gradient, rivals, scores, wrong))
        gradient = np.concatenate([each for each, _ in found])
        signs = gradient > MIN_POSTERIOR, gradient < -MIN_POSTERIOR
        more, less = (emission.statistics(batch, rows[k], states[k], np.abs(gradient[k])) for k in signs)
        return *more, *less, np.array(sum(objective for _, objective in found))


@dataclass(frozen=True, eq=False)
class _Rivals:
    """One utterance's lattice, and the pairs of frame and state that it passes through."""

    lattice: np.ndarray
    pairs: np.ndarray  # frame * states + state
    arcs: np.ndarray  # of each frame of each arc
    places: np.ndarray  # of those in `pairs`
    frames: np.ndarray  # of each pair

    @classmethod
    def of(cls, lattice: np.ndarray, num_states: int) -> "_Rivals":
        states, starts, ends = (lattice[:, columns].astype(int).ravel() for columns in (STATES, STARTS, ENDS))
        segments, frames = expand_ranges(starts, ends)
        pairs, places = np.unique(frames * num_states + states[segments], return_inverse=True)
        return cls(lattice, pairs, segments // STATES_PER_PHONE, places, pairs // num_states)

    def gradient(self, scores: np.ndarray, wrong: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the objective's slope in each pair's score, and its value. Some pairs are `wrong` phones.

        The numerator is the lattice too, with wrong phones all but ruled out. A separate alignment would
        differ from the lattice's at every boundary, and the model would learn those differences. A frame
        that even the numerator gets wrong is left out.
        """
        right, numerator = self._occupancy(scores - WRONG_COST * wrong)
        every, denominator = self._occupancy(scores + BOOST * wrong)
        trusted = np.bincount(self.frames, right * wrong) < 0.5
        return (right - every) * trusted[self.frames], numerator - denominator

    def _occupancy(self, scores: np.ndarray) -> tuple[np.ndarray, float]:
        sources, targets = (self.lattice[:, column].astype(int) for column in (SOURCE, TARGET))
        sums = self.lattice[:, LOGPROB] + np.bincount(self.arcs, scores[self.places], len(self.lattice))
        arcs, total = posteriors(sources, targets, sums)
        return np.bincount(self.places, arcs[self.arcs], len(self.pairs)), total


def extended_baum_welch(
    emission: DiagonalMixture, numerator: Statistics, denominator: Statistics, floor: np.ndarray
) -> DiagonalMixture:
    """Add to the statistics as many frames of each Gaussian itself as keep its step short."""
    counts = (numerator.counts - denominator.counts)[:, None]
    sums, squares = np.hsplit(numerator.sums - denominator.sums, 2)
    means, variances = emission.means.astype(float), emission.variances.astype(float)
    first, second = sums - counts * means, squares - 2 * means * sums + counts * means**2
    # With D such frames a variance is (second + D variance) / (counts + D) - (first / (counts + D))².
    b, c = second + counts * variances, second * counts - first**2
    least = ((np.sqrt(np.maximum(b**2 - 4 * variances * c, 0)) - b) / (2 * variances)).max(axis=1)
    frames = np.maximum(DAMPING * denominator.counts + PRIOR_FRAMES, 2 * least)[:, None]
    step = first / (counts + frames)
    variances = np.maximum((second + frames * variances) / (counts + frames) - step**2, floor)
    return replace(emission, means=(means + step).astype(np.float32), variances=variances.astype(np.float32))
