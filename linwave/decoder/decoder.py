"""Search a graph, given the scores of a system's parts and their weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linwave.decoder.defaults import BEAM, MAX_ACTIVE
from linwave.decoder.lattice import Lattice
from linwave.decoder.phone_lattice import PhoneLattice
from linwave.decoder.rescoring import Ngrams
from linwave.decoder.viterbi import BeamSearch, Pruning
from linwave.decoder.weights import DEFAULT_WEIGHTS, Weights, default_weights
from linwave.emissions.lazy import Matrix, blocks_of
from linwave.hmm.graph import Graph
from linwave.hmm.topology import transition_logprobs

MIN_ACTIVE = 200
LATTICE_BEAM = 8.0
MAX_ARCS_PER_FRAME, MIN_ARCS = 5, 2000  # in loud noise, a great many words lie within that beam
GUIDE_BEAM, GUIDE_ACTIVE = 0.75, 0.25  # the shares of those for a pass that only guides the next
# Geometric durations are a poor model. At full weight they act as a second, clumsier word penalty.
TRANSITION_SCALE = 0.3
# A shorter utterance may be a word cut out of running speech. Triphones that expect silence around it
# would make up words for its edges.
CUT_FRAMES = 70


@dataclass(frozen=True, eq=False)
class Decoder:
    """A graph, and how to search it. `parts` are always a system's scores: each (frames, states)."""

    graph: Graph
    stay: np.ndarray  # (streams, states)
    beam: float = BEAM
    max_active: int = MAX_ACTIVE
    lattice_beam: float = LATTICE_BEAM
    part_weights: tuple[Weights, Weights] = DEFAULT_WEIGHTS  # the defaults for this kind of grammar
    ngrams: Ngrams | None = None  # the graph's own, where it only approximates them

    def start(self, frames: int, weights: Weights) -> BeamSearch:
        """Begin the search of so many frames. It takes their parts combined."""
        return self._start(self._graph_for(frames), weights, self.lattice_beam)

    def find_words(
        self, found: PhoneLattice, frames: int, weights: Weights, second: Matrix | None = None
    ) -> Lattice:
        """Return a search's lattice of words. Given the `second` part's scores, it has each part's apart."""
        loglikes = [found.loglikes]
        if second is not None:
            sums = found.sum_scores(blocks_of(second))
            loglikes = [(found.loglikes - weights.alpha * sums) / (1 - weights.alpha), sums]
        max_arcs = MAX_ARCS_PER_FRAME * frames + MIN_ARCS
        lattice = found.words(np.column_stack(loglikes)).prune(weights, max_arcs)
        if not self.ngrams:
            return lattice
        return self.ngrams.rescore(lattice, weights=weights).prune(weights, max_arcs)

    def lattice(self, parts: Sequence[Matrix], weights: Weights) -> Lattice:
        """Return a lattice that has each part's scores, so that other weights can be tried on it."""
        search = _feed(self.start(len(parts[0]), weights), parts, weights)
        return self.find_words(search.finish(), search.frames, weights, *parts[1:])

    def find_states(self, parts: Sequence[Matrix], snr: float) -> np.ndarray | None:
        """Return the state of each frame on a good path, if there is any, from a quick search.

        It has the default weights for the SNR, so that tuning need not repeat it.
        """
        weights = default_weights(snr, len(parts), self.part_weights)
        max_active = round(GUIDE_ACTIVE * self.max_active + 0.5)
        quick = replace(self, beam=GUIDE_BEAM * self.beam, max_active=max_active)
        states = quick.phone_lattice(self.graph, parts, weights, 0.0).best_path().states
        return states if len(states) == len(parts[0]) > 0 else None

    def phone_lattice(
        self, graph: Graph, parts: Sequence[Matrix], weights: Weights, lattice_beam: float
    ) -> PhoneLattice:
        return _feed(self._start(graph, weights, lattice_beam), parts, weights).finish()

    @cached_property
    def without_alternatives(self) -> "Decoder":
        """The decoder that keeps no more paths than it needs to find the best."""
        return self if self.ngrams else replace(self, lattice_beam=0.0)

    def _start(self, graph: Graph, weights: Weights, lattice_beam: float) -> BeamSearch:
        pruning = Pruning(self.beam + max(weights.penalty, 0), self.max_active, lattice_beam, MIN_ACTIVE)
        return BeamSearch(graph, self.transitions, pruning, weights.scale, weights.penalty)

    def _graph_for(self, frames: int) -> Graph:
        return self.graph.cut if frames < CUT_FRAMES else self.graph

    @cached_property
    def transitions(self) -> np.ndarray:
        return TRANSITION_SCALE * transition_logprobs(self.stay.mean(axis=0))


def _feed(search: BeamSearch, parts: Sequence[Matrix], weights: Weights) -> BeamSearch:
    """Advance a search through all the frames, a block at a time."""
    for blocks in zip(*map(blocks_of, parts), strict=True):
        search.advance(weights.combine(blocks))
    return search
