"""From an alignment of phones to one of states."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from linwave.hmm.alignment import Alignment
from linwave.hmm.topology import monophone_states
from linwave.hmm.tying import Tying, make_triphones


@dataclass(frozen=True, eq=False)
class StatePath:
    """An utterance's phones, and how long it stays in each of their states."""

    phones: np.ndarray  # (phones,)
    durations: np.ndarray  # (phones, 3), in frames
    places: np.ndarray | None = None  # (phones,), in their words

    def states(self, tying: Tying | None) -> np.ndarray:
        return find_states(self.phones, self.places, tying)

    def by_frame(self, values: np.ndarray) -> np.ndarray:
        """Repeat a value for each state, (phones, 3), over its frames."""
        return np.repeat(values.ravel(), self.durations.ravel())

    def alignment(self) -> Alignment:
        ends = np.cumsum(self.durations.sum(axis=1))
        return Alignment(self.phones, np.append(0, ends[:-1]), ends, self.places)


def pack_paths(paths: Mapping[str, StatePath]) -> dict[str, np.ndarray]:
    """Return the utterances' paths as three arrays, to be stored. `unpack_paths` takes them by name."""
    rows = [
        np.column_stack([p.phones, 0 * p.phones if p.places is None else p.places, p.durations])
        for p in paths.values()
    ]
    ends = np.cumsum([len(each.phones) for each in paths.values()], dtype=int)
    return {
        "ids": np.array(list(paths), str),
        "ends": ends,
        "rows": np.concatenate([np.zeros((0, 5), np.int16), *rows], dtype=np.int16),
    }


def unpack_paths(ids: np.ndarray, ends: np.ndarray, rows: np.ndarray) -> dict[str, StatePath]:
    pieces = zip(ids, np.split(rows, ends)[:-1], strict=True)
    return {str(id): StatePath(own[:, 0], own[:, 2:], own[:, 1]) for id, own in pieces}


def find_states(phones: np.ndarray, places: np.ndarray | None, tying: Tying | None) -> np.ndarray:
    """Return the states of an utterance's phones, (phones, 3)."""
    return tying.states(make_triphones(phones, tying.edge, places)) if tying else monophone_states(phones)
