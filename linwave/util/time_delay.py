"""The body of a time-delay network: convolutions over frequency, then residual blocks that look along time.

It is written once for numpy and for torch, so that only training needs torch.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

PATCH_FRAMES, PATCH_BANDS, BAND_STRIDE = 7, 5, 2
CHANNELS = 32

Array = Any  # of numpy or of torch


def layer_sizes(planes: int, bands: int, units: int, blocks: int, outputs: int) -> dict[str, tuple[int, int]]:
    """Return each layer's inputs and outputs. The path that the blocks add to is half as wide as they are."""
    width = max(units // 2, 1)
    sizes = {
        "patches": (planes * PATCH_FRAMES * PATCH_BANDS, CHANNELS),
        "bands": (3 * CHANNELS, CHANNELS),
        "input": (-(-bands // BAND_STRIDE) * CHANNELS, width),
    }
    for block in range(blocks):
        sizes |= {f"up{block}": (3 * width, units), f"down{block}": (units, width)}
    return sizes | {"output": (width, outputs)}


def initial_layers(sizes: Mapping[str, tuple[int, int]], rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Return each <name>.weights and <name>.biases, of a network whose blocks and output add nothing yet."""
    layers = {}
    for name, (inputs, outputs) in sizes.items():
        scale = 0 if name.startswith(("down", "output")) else (2 / inputs) ** 0.5
        layers[f"{name}.weights"] = rng.normal(0, scale, (inputs, outputs)).astype(np.float32)
        layers[f"{name}.biases"] = np.zeros(outputs, np.float32)
    return layers


def apply_layer(layers: Mapping[str, Array], name: str, inputs: Array) -> Array:
    rows = inputs.reshape(-1, inputs.shape[-1]) @ layers[f"{name}.weights"]
    rows += layers[f"{name}.biases"]
    return rows.reshape(*inputs.shape[:-1], -1)


def rectify(rows: np.ndarray) -> np.ndarray:
    return np.maximum(rows, 0, out=rows)


def patches(spectra: np.ndarray, stride: int) -> np.ndarray:
    """Map (..., frames, planes, bands) to (..., steps, places, inputs). A step is centred on its frames."""
    pads = (PATCH_FRAMES // 2,) * 2, (0, 0), (PATCH_BANDS // 2,) * 2
    padded = np.pad(spectra, ((0, 0),) * (spectra.ndim - 3) + pads, mode="edge")
    windows = sliding_window_view(padded, (PATCH_FRAMES, PATCH_BANDS), (-3, -1))
    chosen = np.moveaxis(windows[..., stride // 2 :: stride, :, ::BAND_STRIDE, :, :], -3, -4)
    return chosen.reshape(*chosen.shape[:-3], -1)


def hidden(
    xp: Any, layer: Callable[[str, Array], Array], inputs: Array, delays: Iterable[int],
    activation: Callable[[Array], Array],
) -> Array:  # fmt: skip
    """Map patches to what the output layer takes. `xp` is numpy or torch. The `delays` are in rows."""

    def splice(rows: Array, delay: int) -> Array:
        """Put each row between those `delay` before and after it. Beyond the ends, they are zeros."""
        zeros = xp.zeros_like(rows[..., :delay, :])
        earlier, later = [zeros, rows[..., :-delay, :]], [rows[..., delay:, :], zeros]
        return xp.concatenate([xp.concatenate(earlier, -2), rows, xp.concatenate(later, -2)], -1)

    def normalise(rows: Array) -> Array:
        return rows * ((rows * rows).mean(-1)[..., None] + 1e-5) ** -0.5

    local = activation(layer("bands", splice(activation(layer("patches", inputs)), 1)))
    path = layer("input", local.reshape(*local.shape[:-2], -1))
    for block, delay in enumerate(delays):
        context = splice(normalise(path), delay)
        path = path + layer(f"down{block}", activation(layer(f"up{block}", context)))
    return normalise(path)
