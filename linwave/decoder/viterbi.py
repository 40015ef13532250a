"""The beam search. It takes scores a block at a time, and keeps only the records that live paths need."""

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


def viterbi(graph: Graph, loglikes: np.ndarray, transitions: np.ndarray, *, beam: float = np.inf) -> BestPath:
    """Find the best path through `loglikes`, (frames, states), with no scale and no word penalty."""
    search = BeamSearch(graph, transitions, Pruning(beam), 1.0, 0.0)
    search.advance(loglikes)
    return search.finish().best_path()


def align(graph: Graph, loglikes: np.ndarray, transitions: np.ndarray) -> StatePath | None:
    """Return the phones on the best path, or None if there is no path."""
    for beam in (ALIGNMENT_BEAM, np.inf):
        if (path := viterbi(graph, loglikes, transitions, beam=beam)).score > -np.inf:
            return path.phones if len(path.states) else None
    return None


class BeamSearch:
    """One search under way: its tokens, and the records of their paths.

    A path scores the sum of `scale` * loglikes, transitions and arcs, less `penalty` for each word.
    `transitions` is (states, 2): staying and leaving.
    """

    def __init__(
        self, graph: Graph, transitions: np.ndarray, pruning: Pruning, scale: float, penalty: float
    ) -> None:
        self.graph, self.transitions, self.scale, self.penalty = graph, transitions, scale, penalty
        self.frames = 0
        # The system gives memory only to the few pages of these that the search touches.
        self._slots = np.empty(len(graph.phones), tokens.SLOT)
        self._nulls = np.empty(len(graph.final) + 2, tokens.SLOT)
        self._slot_of = np.zeros(len(graph.phones), np.int32)
        self._records = np.empty(MIN_RECORDS, tokens.RECORD)
        self._records[0] = 0, 0, 0, tokens.WINNER, 0
        counts = 0, 0, 1, pruning.min_active, pruning.max_active
        limits = -np.inf, pruning.beam, scale, penalty, pruning.beam, pruning.lattice_beam
        self._status = np.array([(*counts, *limits)], tokens.STATUS)

    def advance(self, loglikes: np.ndarray) -> None:
        """Search the next frames, (frames, states)."""
        loglikes = np.ascontiguousarray(loglikes, np.float32)
        self.frames += len(loglikes)
        while len(loglikes):
            loglikes = loglikes[self._pass_tokens(loglikes, last=False) :]

    def finish(self) -> PhoneLattice:
        """End the search, and return the paths near the best one."""
        finished = bool(self._pass_tokens(np.zeros((1, len(self.transitions)), np.float32), last=True))
        (status,) = self._status
        kept = self._records[: status["records"]]
        if not finished:
            kept = np.append(kept, _record_best_token(self._slots[: status["slots"]], status["frame"]))
        kept = kept[: _collect(kept, self._slots[:0], self._status, MAX_LATTICE_RECORDS)]
        self._records = kept = kept.copy()  # which frees the rest
        return PhoneLattice.of(
            self.graph, kept, self.transitions, self.scale, self.penalty, finished=finished
        )

    def _pass_tokens(self, loglikes: np.ndarray, *, last: bool) -> int:
        """Make room for records, and run `tokens.advance`."""
        status = self._status
        if 2 * (status["records"] + status["slots"]) > len(self._records):
            records, live = self._records[: status["records"][0]], self._slots[: status["slots"][0]]
            status["records"] = count = _collect(records, live, status, MAX_RECORDS)
            if (size := 4 * (count + len(live))) > len(self._records):
                self._records = np.empty(2 * size, tokens.RECORD)  # of which half is hardly ever touched
                self._records[:count] = records[:count]
            del records
        state = self._slots, self._nulls, self._slot_of, self._records, status
        return tokens.advance(self.graph, self.transitions, loglikes, last, *state)


def _collect(records: np.ndarray, slots: np.ndarray, status: np.ndarray, limit: int) -> int:
    """Like `tokens.collect`, but narrow the lattice beam for good, until `limit` is met or it is 0."""
    while True:
        beam = float(status["lattice_beam"][0])
        records = records[: tokens.collect(records, slots, beam)]
        if len(records) <= limit or beam == 0:
            return len(records)
        status["lattice_beam"] = NARROWING * beam if beam > MIN_LATTICE_BEAM else 0


def _record_best_token(slots: np.ndarray, frame: int) -> np.ndarray:
    """Return a record for the best token, as if its phone ended here."""
    if not len(slots):
        return np.array([(0, 0, 0, tokens.WINNER, frame)], tokens.RECORD)
    number, k = np.divmod(slots["score"].argmax(), 3)
    slot, mark = slots[number], frame & tokens.FRAME_MASK
    trace = slot["trace"][k] | mark * (k < 2) | mark * (k < 1) << tokens.FRAME_BITS
    return np.array([(slot["score"][k], slot["graph"][k], trace, slot["node"], frame)], tokens.RECORD)
