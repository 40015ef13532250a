"""Which phone lies where in an utterance: from timed labels, or from a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from linwave.decoder.viterbi import viterbi
from linwave.frontends.grid import FRAME_SECONDS
from linwave.hmm.graph import Graph
from linwave.hmm.topology import SECTOR_BOUNDARIES
from linwave.io.ctm import Segment, read_ctm, write_ctm
from linwave.lang.lang import Lang
from linwave.util.errors import InputError


@dataclass(frozen=True, eq=False)
class Alignment:
    """Phone i covers the frames from starts[i] up to ends[i]. Labels may leave gaps."""

    phones: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    places: np.ndarray | None = None  # of each phone in its word, where the words are known

    @classmethod
    def along(cls, graph: Graph, nodes: np.ndarray, starts: np.ndarray, num_frames: int) -> "Alignment":
        return cls(graph.phones[nodes], starts, np.append(starts[1:], num_frames), graph.places[nodes])

    def sectors(self, num_frames: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the labelled frames, the place of each one's phone, and its sector: 0 to 2 for B to D."""
        lengths = self.ends - self.starts
        places = np.repeat(np.arange(len(lengths)), lengths)
        offsets = np.arange(len(places)) - (np.cumsum(lengths) - lengths)[places]
        frames = self.starts[places] + offsets
        sectors = np.searchsorted(SECTOR_BOUNDARIES, (offsets + 0.5) / lengths[places])
        inside = frames < num_frames
        return frames[inside], places[inside], sectors[inside]

    def spans(self, num_frames: int, slack: int) -> tuple[np.ndarray, np.ndarray]:
        """Return where each phone may lie, if it can fill the gaps beside it and move by `slack` frames."""
        first, last = np.append(0, self.ends[:-1]) - slack, np.append(self.starts[1:], num_frames) + slack
        return np.clip(first, 0, num_frames), np.clip(last, 0, num_frames)


def align(graph: Graph, loglikes: np.ndarray, transitions: np.ndarray) -> Alignment | None:
    """Return the phones on the best path, or None if there is no path."""
    path = viterbi(replace(graph, labels=np.arange(len(graph.phones), dtype=np.int32)), loglikes, transitions)
    if path.score == -np.inf or not len(path.labels):
        return None
    return Alignment.along(graph, path.labels, path.starts, len(loglikes))


def read_alignments(path: Path, lang: Lang) -> dict[str, Alignment]:
    numbers = {phone: number for number, phone in enumerate(lang.phones)}
    alignments = {}
    for utterance, segments in read_ctm(path).items():
        if unknown := [segment.label for segment in segments if segment.label not in numbers]:
            raise InputError(
                f'{path}: "{utterance}" has the phone "{unknown[0]}", which is not in {lang.source}'
            )
        starts, ends = np.rint(np.array([(s.start, s.end) for s in segments]).T / FRAME_SECONDS).astype(int)
        alignments[utterance] = Alignment(np.array([numbers[s.label] for s in segments]), starts, ends)
    return alignments


def write_alignments(path: Path, alignments: Mapping[str, Alignment], phones: Sequence[str]) -> None:
    def segments(alignment: Alignment) -> list[Segment]:
        spans = zip(alignment.phones, alignment.starts, alignment.ends, strict=True)
        return [Segment(a * FRAME_SECONDS, (b - a) * FRAME_SECONDS, phones[phone]) for phone, a, b in spans]

    write_ctm(path, ((utterance, segments(alignment)) for utterance, alignment in alignments.items()))
