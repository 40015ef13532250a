"""The beam search. It asks for scores a block at a time, and keeps only the records that live paths need."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from linwave.decoder import tokens
from linwave.decoder.phone_lattice import BestPath, PhoneLattice
from linwave.hmm.graph import Graph
from linwave.hmm.state_path import StatePath

MIN_RECORDS = 1 << 18
# Where the model fits badly, hundreds of phones in each frame may lie within the lattice beam. It is then
# narrowed, so that no more than so many records are kept: during the search, and as the lattice's arcs.
MAX_RECORDS, MAX_LATTICE_RECORDS = 1 << 20, 1 << 18
NARROWING, MIN_LATTICE_BEAM = 0.8, 0.01
ALIGNMENT_BEAM = 150.0


@dataclass(frozen=True)
class Pruning:
    """A path is dropped when it is `beam` behind the best, or outside the `max_active` best phones."""

    beam: float = np.inf
    max_active: int = np.iinfo(np.int32).max
    lattice_beam: float = 0.0  # the lattice keeps the paths that are this near the best
    min_active: int = 0  # with fewer phones than this the search is cheap, and the beam widens


def viterbi(
    graph: Graph,
    loglikes: np.ndarray,
    transitions: np.ndarray,
    *,
    scale: float = 1.0,
    penalty: float = 0.0,
    beam: float = np.inf,
) -> BestPath:
    """Find the path with the best sum of `scale` * loglikes, transitions and arcs, less `penalty` a word.

    `loglikes` is (frames, states), and `transitions` (states, 2): staying and leaving.
    """
    return search(graph, [loglikes], transitions, Pruning(beam), scale, penalty).best_path()


def align(graph: Graph, loglikes: np.ndarray, transitions: np.ndarray) -> StatePath | None:
    """Return the phones on the best path, or None if there is no path."""
    for beam in (ALIGNMENT_BEAM, np.inf):
        if (path := viterbi(graph, loglikes, transitions, beam=beam)).score > -np.inf:
            return path.phones if len(path.states) else None
    return None


def search(
    graph: Graph,
    blocks: Iterable[np.ndarray],
    transitions: np.ndarray,
    pruning: Pruning,
    scale: float = 1.0,
    penalty: float = 0.0,
) -> PhoneLattice:
    """Like `viterbi`, for `blocks` of frames, and with the paths near the best one too."""
    nodes = len(graph.phones)
    # The system gives memory only to the few pages of these that the search touches.
    slots, nulls = np.empty(nodes, tokens.SLOT), np.empty(len(graph.final) + 2, tokens.SLOT)
    slot_of, records = np.zeros(nodes, np.int32), np.empty(MIN_RECORDS, tokens.RECORD)
    records[0] = 0, 0, 0, tokens.WINNER, 0
    limits = pruning.beam, scale, penalty, pruning.beam, pruning.lattice_beam
    status = np.array([(0, 0, 1, pruning.min_active, pruning.max_active, -np.inf, *limits)], tokens.STATUS)
    network = graph.states, graph.labels, graph.first_arc, graph.targets, graph.logprobs, graph.final

    def advance(loglikes: np.ndarray, last: bool) -> int:
        nonlocal records
        if 2 * (status["records"] + status["slots"]) > len(records):
            live = slots[: status["slots"][0]]
            status["records"] = count = _collect(records[: status["records"][0]], live, status, MAX_RECORDS)
            if (size := 4 * (count + len(live))) > len(records):
                records = np.concatenate([records[:count], np.empty(2 * size - count, tokens.RECORD)])
        search = slots, nulls, slot_of, records, status
        return tokens.advance(*network, transitions, loglikes, graph.start, last, *search)

    for block in blocks:
        block = np.ascontiguousarray(block, np.float32)
        while len(block):
            block = block[advance(block, False) :]
    finished = advance(np.zeros((1, len(transitions)), np.float32), True)
    kept = records[: status["records"][0]]
    if not finished:
        kept = np.append(kept, _unfinished(slots[: status["slots"][0]], status["frame"][0]))
    kept = kept[: _collect(kept, slots[:0], status, MAX_LATTICE_RECORDS)]
    return PhoneLattice.of(graph, kept, transitions, scale, penalty, finished=bool(finished))


def _collect(records: np.ndarray, slots: np.ndarray, status: np.ndarray, limit: int) -> int:
    """Like `tokens.collect`, but narrow the lattice beam for good, until `limit` is met or it is 0."""
    while True:
        beam = float(status["lattice_beam"][0])
        records = records[: tokens.collect(records, slots, beam)]
        if len(records) <= limit or beam == 0:
            return len(records)
        status["lattice_beam"] = NARROWING * beam if beam > MIN_LATTICE_BEAM else 0


def _unfinished(slots: np.ndarray, frame: int) -> np.ndarray:
    """Return a record for the best token, as if its phone ended here."""
    if not len(slots):
        return np.array([(0, 0, 0, tokens.WINNER, frame)], tokens.RECORD)
    number, k = np.divmod(slots["score"].argmax(), 3)
    slot, mark = slots[number], frame & tokens.FRAME_MASK
    trace = slot["trace"][k] | mark * (k < 2) | mark * (k < 1) << tokens.FRAME_BITS
    return np.array([(slot["score"][k], slot["graph"][k], trace, slot["node"], frame)], tokens.RECORD)
