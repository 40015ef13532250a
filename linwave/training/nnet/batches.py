"""Speech with a class for each frame, dealt out in random batches from bounded memory."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.emissions.network import Context

BATCH_FRAMES = 256
POOL_FRAMES = 500_000  # that are in memory, and shuffled together
UNUSED = -1


@dataclass(frozen=True, eq=False)
class LabelledUtterance:
    """An utterance. Its features are read when they are needed."""

    load: Callable[[], np.ndarray]
    classes: np.ndarray  # (frames,), or UNUSED

    def relabel(self, table: np.ndarray) -> "LabelledUtterance":
        return LabelledUtterance(self.load, table.astype(np.int32)[self.classes])


@dataclass(frozen=True, eq=False)
class LabelledFrames:
    utterances: Sequence[LabelledUtterance]
    context: Context

    @cached_property
    def count(self) -> int:
        return sum(int(np.sum(each.classes != UNUSED)) for each in self.utterances)

    def epoch(self, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield every frame once, as batches of the context's views and their classes."""
        pools = math.ceil(sum(len(each.classes) for each in self.utterances) / POOL_FRAMES)
        for chosen in np.array_split(rng.permutation(len(self.utterances)), min(pools, len(self.utterances))):
            padded, classes = self._whole if pools == 1 else self._pool([self.utterances[i] for i in chosen])
            starts = rng.permutation(np.flatnonzero(classes != UNUSED))
            for batch in np.array_split(starts, math.ceil(len(starts) / BATCH_FRAMES)) if len(starts) else ():
                yield self.context.views(padded, batch), classes[batch].astype(np.int64)

    @cached_property
    def _whole(self) -> tuple[np.ndarray, np.ndarray]:
        return self._pool(self.utterances)

    def _pool(self, utterances: Sequence[LabelledUtterance]) -> tuple[np.ndarray, np.ndarray]:
        """Return the padded features end to end, and the class of the window that starts at each row."""
        overhang = np.full(2 * self.context.reach, UNUSED, np.int32)
        return (
            np.concatenate([self.context.padded(each.load()) for each in utterances]),
            np.concatenate([part for each in utterances for part in (each.classes, overhang)]),
        )
