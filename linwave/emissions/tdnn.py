"""A time-delay network that gives the log-likelihoods of states."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from linwave.util.time_delay import PATCH_FRAMES, apply_layer, hidden, patches, rectify

STRIDE = 3  # frames in a step. Training computes one step for each, and decoding one for every frame.
DELAYS = 1, 1, 2, 1, 3, 2, 4, 1  # of each block in turn, in steps


def block_delays(blocks: int) -> list[int]:
    return np.resize(DELAYS, blocks).tolist()


@dataclass(frozen=True, eq=False)
class Tdnn:
    """A trained time-delay network. Its features are one or more spectra side by side: its planes."""

    mean: np.ndarray  # (planes, bands)
    deviation: np.ndarray  # (planes, 1)
    log_priors: np.ndarray  # (states,)
    layers: Mapping[str, np.ndarray]  # <name>.weights and <name>.biases

    # A stream's log-likelihood is divided by this. The decoder's default scale then gives that of training.
    dims: ClassVar[int] = 12

    @property
    def num_states(self) -> int:
        return len(self.log_priors)

    @property
    def blocks(self) -> int:
        return sum(name.startswith("up") and name.endswith(".weights") for name in self.layers)

    @property
    def frames(self) -> int:
        """The frames that it sees at once."""
        return PATCH_FRAMES + 2 + 2 * STRIDE * sum(block_delays(self.blocks))

    @property
    def input_dims(self) -> int:
        return self.mean.size

    @property
    def size(self) -> str:
        count = sum(array.size for name, array in self.layers.items() if name.endswith(".weights"))
        return f"{count} weights"

    def loglikes(self, features: np.ndarray) -> np.ndarray:
        """Return (frames, states), less a constant for each frame, which no path can change.

        In training, a step's scores stand for all its frames. Here a frame gets the mean of the steps that
        could hold it, one for each way of laying steps over the frames.
        """
        if not len(features):
            return np.zeros((0, self.num_states), np.float32)
        spectra = (features.reshape(len(features), *self.mean.shape) - self.mean) / self.deviation
        layer, delays = partial(apply_layer, self.layers), [STRIDE * d for d in block_delays(self.blocks)]
        steps = hidden(np, layer, patches(spectra, 1), delays, rectify)
        padded = np.pad(steps, ((STRIDE // 2,) * 2, (0, 0)), mode="edge")
        return layer("output", sliding_window_view(padded, STRIDE, 0).mean(axis=2)) - self.log_priors

    def arrays(self) -> dict[str, np.ndarray]:
        own = {"mean": self.mean, "deviation": self.deviation, "log_priors": self.log_priors}
        return own | {f"layers.{name}": array for name, array in self.layers.items()}
