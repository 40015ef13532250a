"""From the scores of a system's streams to words."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linwave.decoder.viterbi import BestPath, viterbi
from linwave.decoder.weights import Weights
from linwave.frontends.grid import FRAME_SECONDS
from linwave.hmm.alignment import Alignment
from linwave.hmm.graph import PAUSE, Graph
from linwave.hmm.topology import transition_logprobs
from linwave.io.ctm import Segment
from linwave.lang.lang import Lang
from linwave.systems.config import Member

BEAM = 16.0  # in nats of the grammar, beyond the cost of a word's penalty
ROUGH_BEAM = 11.0  # for searches that only tune, or guide a later pass
# Geometric durations are a poor model. At full weight they act as a second, clumsier word penalty.
TRANSITION_SCALE = 0.3
# A shorter utterance may be a word cut out of running speech. Triphones that expect silence around it
# would make up words for its edges.
CUT_FRAMES = 70


def part_scores(members: Sequence[Member], scores: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Average the streams of each part: each (frames, states)."""
    parts = [np.zeros_like(scores[0]) for _ in range(members[-1].part + 1)]
    for member, matrix in zip(members, scores, strict=True):
        parts[member.part] += np.float32(member.weight) * matrix
    return parts


@dataclass(frozen=True, eq=False)
class Decoder:
    lang: Lang
    graph: Graph
    stay: np.ndarray  # (streams, states)
    beam: float = BEAM
    cut_graph: Callable[[], Graph] | None = None  # with any context beyond the ends

    def words(self, parts: Sequence[np.ndarray], weights: Weights) -> list[str]:
        return [segment.label for segment in self.segments(parts, weights)]

    def segments(self, parts: Sequence[np.ndarray], weights: Weights) -> list[Segment]:
        """Return the words with their times. Each lasts until the next word or pause."""
        graph = self.cut_graph() if self.cut_graph and len(parts[0]) < CUT_FRAMES else self.graph
        path = self.search(graph, parts, weights)
        starts = path.starts.tolist()
        found = [
            Segment(start * FRAME_SECONDS, (end - start) * FRAME_SECONDS, self.lang.words[label])
            for label, start, end in zip(path.labels, starts, [*starts[1:], len(parts[0])], strict=False)
            if label >= 0
        ]
        return self.lang.joined(found)

    def phones(self, parts: Sequence[np.ndarray], weights: Weights) -> Alignment | None:
        """Return the phones of the best path, or None if it has none."""
        path = self.rough.search(self._numbered_graph, parts, weights)
        nodes = np.where(path.labels == PAUSE, np.argmax(self.graph.labels == PAUSE), path.labels)
        return Alignment.along(self.graph, nodes, path.starts, len(parts[0])) if len(nodes) else None

    @cached_property
    def rough(self) -> "Decoder":
        """A beam that was widened on purpose stays so."""
        return replace(self, beam=ROUGH_BEAM) if self.beam == BEAM else self

    @cached_property
    def _numbered_graph(self) -> Graph:
        """Pauses keep their label, which spares them the word penalty."""
        numbers = np.arange(len(self.graph.labels), dtype=np.int32)
        return replace(self.graph, labels=np.where(self.graph.labels == PAUSE, PAUSE, numbers))

    @cached_property
    def _transitions(self) -> np.ndarray:
        return TRANSITION_SCALE * transition_logprobs(self.stay.mean(axis=0))

    def search(self, graph: Graph, parts: Sequence[np.ndarray], weights: Weights) -> BestPath:
        scores = parts[0] if len(parts) == 1 else (1 - weights.alpha) * parts[0] + weights.alpha * parts[1]
        beam = self.beam + max(weights.penalty, 0)
        return viterbi(
            graph, scores, self._transitions, scale=weights.scale, penalty=weights.penalty, beam=beam
        )
