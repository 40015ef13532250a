"""One score for each group of states, such as the tied states of one monophone state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.util.compiled import vector_kernel

TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Pooling:
    """Groups of states. Both methods map (frames, states) to (frames, groups)."""

    groups: np.ndarray  # of each state. No group is empty.

    def best(self, loglikes: np.ndarray) -> np.ndarray:
        pooled = np.full((len(loglikes), len(self._sizes)), np.finfo(np.float32).min, np.float32)
        _raise_to_maxima(pooled, np.ascontiguousarray(loglikes, np.float32), self.groups)
        return pooled

    def mean(self, loglikes: np.ndarray) -> np.ndarray:
        """Average the likelihoods, none of which may be above 1. A larger group then has no edge."""
        return np.log(_sums(np.exp(loglikes), self.groups, len(self._sizes)) / self._sizes + np.float32(TINY))

    @cached_property
    def _sizes(self) -> np.ndarray:
        return np.bincount(self.groups).astype(np.float32)


@vector_kernel
def _raise_to_maxima(pooled: np.ndarray, values: np.ndarray, groups: np.ndarray) -> None:
    for t in range(len(values)):
        source, row = values[t], pooled[t]
        for state in range(len(groups)):
            row[groups[state]] = max(row[groups[state]], source[state])


@vector_kernel
def _sums(values: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    pooled = np.zeros((len(values), count), np.float32)
    for t in range(len(values)):
        source, row = values[t], pooled[t]
        for state in range(len(groups)):
            row[groups[state]] += source[state]
    return pooled
