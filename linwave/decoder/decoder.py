"""Search a graph, given the scores of a system's parts and their weights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linwave.decoder.viterbi import BestPath, viterbi
from linwave.decoder.weights import Weights
from linwave.hmm.alignment import Alignment
from linwave.hmm.graph import PAUSE, Graph
from linwave.hmm.topology import transition_logprobs

BEAM = 16.0  # in nats of the grammar, beyond the cost of a word's penalty
NARROW_BEAM = 11.0  # for searches that only tune, or guide a later pass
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
    cut_graph: Callable[[], Graph] | None = None  # with any context beyond the ends

    def words(self, parts: Sequence[np.ndarray], weights: Weights) -> list[tuple[int, int, int]]:
        """Return each word's first frame, end and label. It lasts until the next word or pause."""
        graph = self.cut_graph() if self.cut_graph and len(parts[0]) < CUT_FRAMES else self.graph
        path = self.search(graph, parts, weights)
        starts = path.starts.tolist()
        spans = zip(starts, [*starts[1:], len(parts[0])], path.labels.tolist(), strict=False)
        return [span for span in spans if span[2] >= 0]

    def phones(self, parts: Sequence[np.ndarray], weights: Weights) -> Alignment | None:
        """Return the phones of the best path, or None if it has none."""
        path = self.narrow.search(self._numbered_graph, parts, weights)
        nodes = np.where(path.labels == PAUSE, np.argmax(self.graph.labels == PAUSE), path.labels)
        return Alignment.along(self.graph, nodes, path.starts, len(parts[0])) if len(nodes) else None

    @cached_property
    def narrow(self) -> "Decoder":
        """A beam that was widened on purpose stays so."""
        return replace(self, beam=NARROW_BEAM) if self.beam == BEAM else self

    @cached_property
    def _numbered_graph(self) -> Graph:
        """Pauses keep their label, which spares them the word penalty."""
        numbers = np.arange(len(self.graph.labels), dtype=np.int32)
        return replace(self.graph, labels=np.where(self.graph.labels == PAUSE, PAUSE, numbers))

    @cached_property
    def _transitions(self) -> np.ndarray:
        return TRANSITION_SCALE * transition_logprobs(self.stay.mean(axis=0))

    def search(self, graph: Graph, parts: Sequence[np.ndarray], weights: Weights) -> BestPath:
        scores = weights.combined(parts)
        beam = self.beam + max(weights.penalty, 0)
        return viterbi(
            graph, scores, self._transitions, scale=weights.scale, penalty=weights.penalty, beam=beam
        )
