"""A tandem network: it takes a triphone system's features and scores, and mixes its own scores in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from linwave.emissions.in_noise import per_dimension
from linwave.emissions.lazy import Matrix, blocks_of, blockwise
from linwave.emissions.network import Network
from linwave.emissions.pooling import Pooling

PART_SCALES = 4.0, 28.0  # stored networks were trained with these


def tandem_features(
    features: np.ndarray, parts: Sequence[Matrix], phones: np.ndarray, silent: np.ndarray
) -> np.ndarray:
    """Return the network's input: the features, then how near each phone comes to the best in each part.

    The `parts` have all the frames. The features, and the result, have those that are not `silent`.
    A part that was not scored gives zeros.
    """
    if silent.any():
        parts = [np.asarray(scores)[~silent] for scores in parts]
    columns, pooling = [features], Pooling(phones)
    for number, scores in enumerate(parts):
        best = np.vstack(list(map(pooling.best, blocks_of(scores))))
        behind = best.max(axis=1, keepdims=True) - best
        columns.append(np.exp(-PART_SCALES[number] * behind) if best.any() else np.zeros_like(best))
    return np.hstack(columns, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Tandem:
    network: Network
    share: float
    phones: np.ndarray  # of each state

    def __call__(self, features: np.ndarray, parts: Sequence[Matrix], silent: np.ndarray) -> list[Matrix]:
        """Mix the network's scores into the first part, where it is not `silent`.

        `features` are the first stream's, and the shapes are those of `tandem_features`.
        """
        if silent.all():
            return list(parts)
        own: Matrix = per_dimension(self.network, tandem_features(features, parts, self.phones, silent))
        if silent.any():
            whole = np.array(parts[0])
            whole[~silent] = own
            own = whole
        return [blockwise(self._mix, parts[0], own), *parts[1:]]

    def _mix(self, first: np.ndarray, own: np.ndarray) -> np.ndarray:
        return np.float32(1 - self.share) * first + np.float32(self.share) * own
