"""A small network that tells speech from events and from late echoes, in the energies of mel bands.

An event is a sound that changes within a word: a step, a drip or a cry. The network learns from clean
speech with synthetic events and rooms, and leaves steady noise to the separator. It is blind to the level.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy.ndimage import uniform_filter1d

from linwave.io.documents import read_arrays
from linwave.noise.filtering import interpolation
from linwave.util.time_delay import Array, apply_layer, hidden, patches, rectify

STRIDE = 2  # frames in a step
DELAYS = 1, 2, 4, 8, 16, 1, 3  # of each block, in steps
PLANES = 3
CONTEXT_FRAMES = 400  # over which the input is normalised, and the evidence for a source is pooled
VOWEL_FRAMES = 9  # over which that for speech is averaged
RANGE = 1e-5  # of the mean energy: all that is fainter looks alike

Values = TypeVar("Values")


class Outputs(NamedTuple, Generic[Values]):
    """Logits for each frame. The two sources are events and late echoes, in that order."""

    kept: Values  # (..., frames, sources, bands): the share of the energy that is left without the source
    present: Values  # (..., frames, sources): the evidence that the source is heard nearby
    speech: Values  # (..., frames): whether someone speaks

    @property
    def voice(self) -> np.ndarray:
        """The log-odds that someone speaks, and that events are near, (frames, 2)."""
        return np.column_stack([np.asarray(self.speech), np.asarray(self.present)[:, 0]])

    @staticmethod
    def count(bands: int) -> int:
        return STRIDE * (2 * bands + 3)


def input_planes(energies: np.ndarray, passed: np.ndarray) -> np.ndarray:
    """Map (frames, bands) to (frames, planes, bands): log energies, less three means of those nearby.

    Bands that have not `passed` a filter are 0.
    """

    def nearby(values: np.ndarray) -> np.ndarray:
        if len(values) <= CONTEXT_FRAMES:
            return values.mean(axis=0, keepdims=True)
        return uniform_filter1d(values.astype(float), CONTEXT_FRAMES, axis=0).astype(np.float32)

    floored = energies + np.float32(RANGE) * energies[:, passed].mean()
    logs = np.log(floored)
    typical = nearby(logs)
    means = np.log(nearby(floored)) - 1, typical, typical[:, passed].mean(axis=1, keepdims=True)
    return np.stack([logs - mean for mean in means], axis=1) * (passed / np.float32(2))


def forward(xp: Any, layers: Mapping[str, Array], inputs: Array, activation: Any) -> Outputs[Array]:
    """Map the patches of planes to logits. `xp` is numpy or torch."""
    layer = partial(apply_layer, layers)
    steps = layer("output", hidden(xp, layer, inputs, DELAYS, activation))
    rows = steps.reshape(*steps.shape[:-2], steps.shape[-2] * STRIDE, -1)
    return Outputs(rows[..., 3:].reshape(*rows.shape[:-1], 2, -1), rows[..., :2], rows[..., 2])


@dataclass(frozen=True, eq=False)
class InterferenceNetwork:
    hertz: np.ndarray  # (bands,): the centres of its own bands
    layers: Mapping[str, np.ndarray]

    @classmethod
    @cache
    def read(cls, path: Path) -> "InterferenceNetwork":
        layers = {name: array.astype(np.float32) for name, array in read_arrays(path).items()}
        return cls(layers.pop("hertz"), layers)

    def __call__(self, energies: np.ndarray, hertz: np.ndarray) -> Outputs[np.ndarray]:
        """Hear (frames, bands) with any centres, and answer for those, with the evidence pooled over time."""
        passed = (self.hertz > 0.9 * hertz[0]) & (self.hertz < 1.05 * hertz[-1])
        passed |= not passed.any()
        planes = input_planes(np.exp(np.log(energies) @ interpolation(self.hertz, hertz)), passed)
        whole = np.pad(planes, ((0, -len(planes) % STRIDE), (0, 0), (0, 0)), mode="edge")
        kept, present, speech = (
            each[: len(planes)] for each in forward(np, self.layers, patches(whole, STRIDE), rectify)
        )
        kept = kept[..., passed] @ interpolation(hertz, self.hertz[passed])
        odds = uniform_filter1d(np.exp(present.astype(float).clip(-20, 20)), CONTEXT_FRAMES, axis=0)
        return Outputs(kept, np.log(odds.clip(min=1e-9)), uniform_filter1d(speech, VOWEL_FRAMES))
