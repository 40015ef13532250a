"""A time-delay network: convolutions over frequency, and then residual blocks that look further in time.

`hidden` is written once for numpy and for torch, so decoding needs only numpy.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from linwave.emissions.evidence import STRONG, Evidence

STRIDE = 3  # frames in a step. Training computes one step for each, and decoding one for every frame.
PATCH_FRAMES, PATCH_BANDS, BAND_STRIDE = 7, 5, 2
CHANNELS = 32
DELAYS = 1, 1, 2, 1, 3, 2, 4, 1  # of each block in turn, in steps

Array = Any  # of numpy or of torch


def layer_sizes(planes: int, bands: int, units: int, blocks: int, states: int) -> dict[str, tuple[int, int]]:
    """Return each layer's inputs and outputs. The path that the blocks add to is half as wide as they are."""
    width = max(units // 2, 1)
    sizes = {
        "patches": (planes * PATCH_FRAMES * PATCH_BANDS, CHANNELS),
        "bands": (3 * CHANNELS, CHANNELS),
        "input": (-(-bands // BAND_STRIDE) * CHANNELS, width),
    }
    for block in range(blocks):
        sizes |= {f"up{block}": (3 * width, units), f"down{block}": (units, width)}
    return sizes | {"output": (width, states)}


def patches(spectra: np.ndarray, stride: int) -> np.ndarray:
    """Map (..., frames, planes, bands) to (..., steps, places, inputs). A step is centred on its frames."""
    pads = (PATCH_FRAMES // 2,) * 2, (0, 0), (PATCH_BANDS // 2,) * 2
    padded = np.pad(spectra, ((0, 0),) * (spectra.ndim - 3) + pads, mode="edge")
    windows = sliding_window_view(padded, (PATCH_FRAMES, PATCH_BANDS), (-3, -1))
    chosen = np.moveaxis(windows[..., stride // 2 :: stride, :, ::BAND_STRIDE, :, :], -3, -4)
    return chosen.reshape(*chosen.shape[:-3], -1)


def hidden(
    xp: Any, layer: Callable[[str, Array], Array], inputs: Array, blocks: int, spacing: int,
    activation: Callable[[Array], Array],
) -> Array:  # fmt: skip
    """Map patches to what the output layer takes. `xp` is numpy or torch, and a step is `spacing` rows."""

    def splice(rows: Array, delay: int) -> Array:
        """Put each row between those `delay` before and after it. Beyond the ends, they are zeros."""
        zeros = xp.zeros_like(rows[..., :delay, :])
        earlier, later = [zeros, rows[..., :-delay, :]], [rows[..., delay:, :], zeros]
        return xp.concatenate([xp.concatenate(earlier, -2), rows, xp.concatenate(later, -2)], -1)

    def normalise(rows: Array) -> Array:
        return rows * ((rows * rows).mean(-1)[..., None] + 1e-5) ** -0.5

    local = activation(layer("bands", splice(activation(layer("patches", inputs)), 1)))
    path = layer("input", local.reshape(*local.shape[:-2], -1))
    for block in range(blocks):
        context = splice(normalise(path), spacing * DELAYS[block % len(DELAYS)])
        path = path + layer(f"down{block}", activation(layer(f"up{block}", context)))
    return normalise(path)


@dataclass(frozen=True, eq=False)
class Tdnn:
    """A trained time-delay network. Its features are one or more spectra side by side: its planes."""

    mean: np.ndarray  # (planes, bands)
    deviation: np.ndarray  # (planes, 1)
    log_priors: np.ndarray  # (states,)
    layers: Mapping[str, np.ndarray]  # <name>.weights and <name>.biases

    # A stream's log-likelihood is divided by this. The decoder's default scale then gives that of training.
    dims: ClassVar[int] = 12
    min_evidence: ClassVar[Evidence] = STRONG

    @property
    def num_states(self) -> int:
        return len(self.log_priors)

    @property
    def blocks(self) -> int:
        return sum(name.startswith("up") and name.endswith(".weights") for name in self.layers)

    @property
    def frames(self) -> int:
        """The frames that it sees at once."""
        return PATCH_FRAMES + 2 + 2 * STRIDE * int(np.resize(DELAYS, self.blocks).sum())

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
        steps = hidden(np, self._layer, patches(spectra, 1), self.blocks, STRIDE, lambda x: np.maximum(x, 0))
        padded = np.pad(steps, ((STRIDE // 2,) * 2, (0, 0)), mode="edge")
        return self._layer("output", sliding_window_view(padded, STRIDE, 0).mean(axis=2)) - self.log_priors

    def _layer(self, name: str, inputs: np.ndarray) -> np.ndarray:
        rows = inputs.reshape(-1, inputs.shape[-1]) @ self.layers[f"{name}.weights"]
        rows += self.layers[f"{name}.biases"]
        return rows.reshape(*inputs.shape[:-1], -1)

    def arrays(self) -> dict[str, np.ndarray]:
        own = {"mean": self.mean, "deviation": self.deviation, "log_priors": self.log_priors}
        return own | {f"layers.{name}": array for name, array in self.layers.items()}
