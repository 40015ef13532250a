"""A tandem network: it takes a triphone system's features and scores, and mixes its own scores in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from linwave.decoder.weights import DEFAULT_WEIGHTS
from linwave.emissions.in_noise import per_dimension
from linwave.emissions.network import Network
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.model.stream import Hmm, Hybrid


def phones_of(hmm: Hmm | Hybrid) -> np.ndarray:
    """Return the phone of each tied state."""
    assert hmm.tying
    return hmm.tying.roots // STATES_PER_PHONE


def tandem_features(features: np.ndarray, parts: Sequence[np.ndarray], phones: np.ndarray) -> np.ndarray:
    """Return the network's input: the features, then how near each phone comes to the best in each part.

    A part that was not scored gives zeros.
    """
    order = np.argsort(phones, kind="stable")
    firsts = np.flatnonzero(np.diff(phones[order], prepend=-1))
    columns = [features]
    for number, scores in enumerate(parts):
        best = np.maximum.reduceat(scores.take(order, axis=1), firsts, axis=1)
        behind = best.max(axis=1, keepdims=True) - best
        columns.append(np.exp(-DEFAULT_WEIGHTS[number].scale * behind) * scores.any())
    return np.hstack(columns, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Tandem:
    network: Network
    share: float
    phones: np.ndarray  # of each state

    def __call__(self, features: np.ndarray, parts: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Mix the network's scores into the first part. `features` are the first stream's."""
        if not len(features):
            return list(parts)
        own = per_dimension(self.network, tandem_features(features, parts, self.phones))
        return [np.float32(1 - self.share) * parts[0] + np.float32(self.share) * own, *parts[1:]]
