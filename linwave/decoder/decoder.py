"""Search a graph, given the scores of a system's parts and their weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linwave.decoder.defaults import BEAM, MAX_ACTIVE
from linwave.decoder.lattice import Lattice, Word
from linwave.decoder.phone_lattice import BestPath, PhoneLattice
from linwave.decoder.rescoring import Ngrams
from linwave.decoder.viterbi import Pruning, search
from linwave.decoder.weights import DEFAULT_WEIGHTS, Weights
from linwave.emissions.lazy import Matrix, blocks_of, blockwise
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
    graph: Graph
    stay: np.ndarray  # (streams, states)
    beam: float = BEAM
    max_active: int = MAX_ACTIVE
    lattice_beam: float = LATTICE_BEAM
    part_weights: tuple[Weights, Weights] = DEFAULT_WEIGHTS  # the defaults for this kind of grammar
    ngrams: Ngrams | None = None  # the graph's own, where it only approximates them

    def words(self, parts: Sequence[Matrix], weights: Weights) -> list[Word]:
        """Return each word's first frame, end and label. It lasts until the next word or pause."""
        lattice = (self if self.ngrams else replace(self, lattice_beam=0.0)).lattice(parts, weights)
        return lattice.words(lattice.best_arcs(weights))

    def best_path(self, parts: Sequence[Matrix], weights: Weights) -> BestPath:
        return self.search(self._graph_for(parts), parts, weights)

    def lattice(self, parts: Sequence[Matrix], weights: Weights, *, by_part: bool = False) -> Lattice:
        """Its parts are combined already, unless they are wanted `by_part`, which scores the second again."""
        found = self.phone_lattice(self._graph_for(parts), parts, weights, self.lattice_beam)
        loglikes = [found.loglikes]
        if by_part and len(parts) > 1:
            second = found.sums(blocks_of(parts[1]))
            loglikes = [(found.loglikes - weights.alpha * second) / (1 - weights.alpha), second]
        max_arcs = MAX_ARCS_PER_FRAME * len(parts[0]) + MIN_ARCS
        lattice = found.words(np.column_stack(loglikes)).pruned(weights, max_arcs)
        if not self.ngrams:
            return lattice
        return self.ngrams.rescored(lattice, weights=weights).pruned(weights, max_arcs)

    def states(self, parts: Sequence[Matrix], weights: Weights) -> np.ndarray | None:
        """Return the state of each frame on a good path, if there is any, from a quick search."""
        quick = replace(
            self, beam=GUIDE_BEAM * self.beam, max_active=round(GUIDE_ACTIVE * self.max_active + 0.5)
        )
        states = quick.search(self.graph, parts, weights).states
        return states if len(states) == len(parts[0]) > 0 else None

    def search(self, graph: Graph, parts: Sequence[Matrix], weights: Weights) -> BestPath:
        return self.phone_lattice(graph, parts, weights, 0.0).best_path()

    def phone_lattice(
        self, graph: Graph, parts: Sequence[Matrix], weights: Weights, lattice_beam: float
    ) -> PhoneLattice:
        scores = blockwise(lambda *blocks: weights.combined(blocks), *parts)
        pruning = Pruning(self.beam + max(weights.penalty, 0), self.max_active, lattice_beam, MIN_ACTIVE)
        return search(graph, scores.blocks(), self.transitions, pruning, weights.scale, weights.penalty)

    def _graph_for(self, parts: Sequence[Matrix]) -> Graph:
        return self.graph.cut if len(parts[0]) < CUT_FRAMES else self.graph

    @cached_property
    def transitions(self) -> np.ndarray:
        return TRANSITION_SCALE * transition_logprobs(self.stay.mean(axis=0))
