"""The inner loops of the search: tokens pass between phones, and leave records of where they have been.

A token is a score, the share of it that the graph gave, and a trace. The trace holds the number of the
token's last record, and the frames at which it entered its phone's second and third states.

A record is made when a token leaves a phone. Where two tokens meet, and a lattice is wanted, each gets
one: the LOSER's, and next the WINNER's, which then stands for both. So records point only backwards.
"""

import numpy as np

from linwave.hmm.graph import NO_LABEL, PAUSE, Graph
from linwave.util.compiled import kernel

WINNER, LOSER = -1, -2  # in the place of a record's node
FRAME_BITS = 16
RECORD_BITS = 2 * FRAME_BITS
FRAME_MASK = (1 << FRAME_BITS) - 1
BINS = 256  # of the histogram of the phones' scores
BEAM_DELTA = 0.5  # by which the beam for entering a phone is wider than the last frame's
WIDEST = 2.5  # times the beam, however few phones are active

# A phone or a null node that holds tokens. `fresh` is the frame at which its first token arrived.
SLOT = np.dtype(
    [
        ("score", "f8", 3),
        ("graph", "f8", 3),
        ("trace", "i8", 3),
        ("state", "i4", 3),
        ("node", "i4"),
        ("fresh", "i8"),
    ]
)
RECORD = np.dtype([("score", "f8"), ("graph", "f8"), ("trace", "i8"), ("node", "i4"), ("frame", "i4")])
# The counts, the scores that survive the last frame, and the settings.
STATUS = np.dtype(
    [(name, "i8") for name in ("frame", "slots", "records", "min_active", "max_active")]
    + [(name, "f8") for name in ("cutoff", "width", "scale", "penalty", "beam", "lattice_beam")]
)


@kernel
def _record(
    records: np.ndarray, i: int, score: float, graph: float, trace: int, node: int, frame: int
) -> None:
    own = records[i]
    own.score, own.graph, own.trace, own.node, own.frame = score, graph, trace, node, frame


@kernel
def advance(
    network: Graph, transitions: np.ndarray, loglikes: np.ndarray, last: bool,
    slots: np.ndarray, nulls: np.ndarray, slot_of: np.ndarray, records: np.ndarray, status: np.ndarray,
) -> int:  # fmt: skip
    """Search the frames until the records fill half their room, and return how many those were.

    The `last` call has one frame, which is not scored: its tokens go to the ends of the graph, and meet
    in the last record. It returns 0 if none arrived.
    """
    states, labels, final, start = network.states, network.labels, network.final, network.start
    first_arc, targets, logprobs = network.first_arc, network.targets, network.logprobs
    now, num_nulls = status[0], len(final)
    scale, penalty, lattice_beam = now.scale, now.penalty, now.lattice_beam
    heap = np.empty(num_nulls + 1, np.int32)  # the null nodes that tokens have reached, lowest first
    for row in range(len(loglikes)):
        if 2 * (now.records + now.slots) > len(records):
            return row
        t, frame, cutoff, count, used = now.frame, loglikes[row], now.cutoff, now.slots, now.records
        exit, best, i, mark = used, -np.inf, 0, now.frame & FRAME_MASK

        # Within the phones.
        while i < count:
            slot = slots[i]
            first, second, third = slot.score[0], slot.score[1], slot.score[2]
            if max(first, second, third) < cutoff:
                count -= 1
                slot_of[slots[count].node], slot_of[slot.node] = i + 1, 0
                slots[i] = slots[count]
                continue
            i += 1
            a, b, c = slot.state[0], slot.state[1], slot.state[2]
            leaving = third + transitions[c, 1]
            if leaving >= cutoff or (last and leaving > -np.inf):
                _record(records, used, leaving, slot.graph[2], slot.trace[2], slot.node, t)
                used += 1
            if last:
                continue
            moving, staying = second + transitions[b, 1], third + transitions[c, 0]
            source = 1 if moving > staying else 2
            slot.graph[2], slot.trace[2] = slot.graph[source], slot.trace[source] | (2 - source) * mark
            third = max(moving, staying) + scale * frame[c]
            moving, staying = first + transitions[a, 1], second + transitions[b, 0]
            source = 0 if moving > staying else 1
            slot.graph[1] = slot.graph[source]
            slot.trace[1] = slot.trace[source] | (1 - source) * mark << FRAME_BITS
            second = max(moving, staying) + scale * frame[b]
            first += transitions[a, 0] + scale * frame[a]
            slot.score[0], slot.score[1], slot.score[2] = first, second, third
            best = max(best, first, second, third)

        # Out of the phones, and then out of the null nodes, lowest first so that each is settled.
        exits, waiting, cutoff = used, 0, -np.inf if last else cutoff
        end, reached = nulls[0], 1
        end.score[0] = -np.inf
        if t == 0:
            heap[0], waiting, slot_of[start] = start, 1, 1
            nulls[1].score[0], nulls[1].graph[0], nulls[1].trace[0] = 0.0, 0.0, 0
        while exit < exits or waiting:
            if exit < exits:
                node, score, graph = records[exit].node, records[exit].score, records[exit].graph
                trace, exit = exit << RECORD_BITS, exit + 1
            else:
                node, waiting = heap[0], waiting - 1
                _sift_down(heap, waiting)
                slot, slot_of[node] = nulls[slot_of[node]], 0
                score, graph, trace = slot.score[0], slot.graph[0], slot.trace[0]
            bonus = max(-penalty, 0.0) if node < num_nulls else 0.0
            ends = last and node < num_nulls and final[node] > -np.inf
            for arc in range(first_arc[node], first_arc[node + 1] + ends):
                ending = arc == first_arc[node + 1]
                step = np.float64(final[node] if ending else logprobs[arc])
                if score + step + bonus < cutoff:
                    continue
                target, acoustic = num_nulls if ending else targets[arc], 0.0
                if ending:
                    slot = end
                elif target < num_nulls:
                    if slot_of[target] == 0:
                        _sift_up(heap, waiting, target)
                        waiting, reached = waiting + 1, reached + 1
                        slot_of[target], nulls[reached].score[0] = reached, -np.inf
                    slot = nulls[slot_of[target]]
                else:
                    if node < num_nulls and labels[target] != NO_LABEL and labels[target] != PAUSE:
                        step -= penalty
                    acoustic = scale * frame[states[target, 0]]
                    total = score + step + acoustic
                    if last or total < best - now.width or total == -np.inf:
                        continue
                    best = max(best, total)
                    if slot_of[target] == 0:
                        slot, count = slots[count], count + 1
                        slot_of[target], slot.node, slot.fresh = count, target, -1
                        for k in range(3):
                            slot.score[k], slot.state[k], slot.trace[k] = -np.inf, states[target, k], 0
                    slot = slots[slot_of[target] - 1]

                total, held, new = score + step + acoustic, slot.score[0], trace
                if slot.fresh == t and abs(total - held) < lattice_beam and used + 2 < len(records):
                    wins = total > held
                    own, rival = used + wins, used + 1 - wins
                    _record(records, own, score + step, graph + step, trace, LOSER + wins, t)
                    _record(records, rival, held - acoustic, slot.graph[0], slot.trace[0], WINNER - wins, t)
                    slot.trace[0] = new = (used + 1) << RECORD_BITS
                    used += 2
                if total > held:
                    slot.score[0], slot.graph[0], slot.trace[0], slot.fresh = total, graph + step, new, t

        now.slots, now.records = count, used
        if last:
            if end.score[0] == -np.inf:
                return 0
            _record(records, used, end.score[0], end.graph[0], end.trace[0], WINNER, t)
            now.records += 1
            return 1
        now.frame += 1
        now.width = _width(slots[:count], best, now.beam, now.min_active, now.max_active)
        now.cutoff = max(best - now.width, -1e300)
        now.width += BEAM_DELTA
    return len(loglikes)


@kernel
def _width(slots: np.ndarray, best: float, beam: float, min_active: int, max_active: int) -> float:
    """Return the beam, widened or narrowed until about as many phones as are wanted lie within it."""
    if best == -np.inf or (min_active == 0 and len(slots) <= max_active):
        return beam
    step, counts = min(WIDEST * beam, 1e3) / BINS, np.zeros(BINS + 1, np.int64)
    for slot in slots:
        counts[int(min((best - max(slot.score[0], slot.score[1], slot.score[2])) / step, BINS))] += 1
    total = 0
    for number in range(BINS):
        total += counts[number]
        if total >= max_active or (total >= min_active and (number + 1) * step >= beam):
            return (number + 1) * step
    return WIDEST * beam


@kernel
def _sift_up(heap: np.ndarray, place: int, value: int) -> None:
    while place and heap[(place - 1) // 2] > value:
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place] = value


@kernel
def _sift_down(heap: np.ndarray, size: int) -> None:
    """Put heap[size] in the place of the lowest."""
    place, value = 0, heap[size]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and heap[child + 1] < heap[child]
        if heap[child] >= value:
            break
        heap[place], place = heap[child], child
    heap[place] = value


@kernel
def collect(records: np.ndarray, slots: np.ndarray, lattice_beam: float) -> int:
    """Keep the records on the paths within `lattice_beam` of some token's best, and return their number.

    With no `slots`, the last record is the only token. Record 0 is where all paths start.
    """
    behind = np.full(len(records), np.inf, np.float32)
    behind[0], behind[-1] = 0, np.inf if len(slots) and len(records) > 1 else 0
    for slot in slots:
        for k in range(3):
            if slot.score[k] > -np.inf:
                behind[slot.trace[k] >> RECORD_BITS] = 0
    for i in range(len(records) - 1, 0, -1):
        if records[i].node == LOSER:
            behind[i] = behind[i + 1] + records[i + 1].score - records[i].score
        if behind[i] <= lattice_beam:
            before = records[i].trace >> RECORD_BITS
            behind[before] = min(behind[before], behind[i])

    numbers, count, marks = np.zeros(len(records), np.int32), 1, (1 << RECORD_BITS) - 1
    for i in range(1, len(records)):
        if behind[i] <= lattice_beam:
            trace = records[i].trace
            before = np.int64(numbers[trace >> RECORD_BITS])
            if (
                records[i].node == WINNER
                and behind[i - 1] > lattice_beam
                and (len(slots) or i < len(records) - 1)
            ):
                numbers[i] = before  # a meeting that has lost its loser
                continue
            records[count] = records[i]
            records[count].trace, numbers[i] = before << RECORD_BITS | trace & marks, count
            count += 1
    for slot in slots:
        for k in range(3):
            before = np.int64(numbers[slot.trace[k] >> RECORD_BITS]) if slot.score[k] > -np.inf else 0
            slot.trace[k] = before << RECORD_BITS | slot.trace[k] & marks
    return count
