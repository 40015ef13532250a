"""The hybrid emission model: perceptrons give each state's posterior, which is divided by its prior.

Scoring needs only numpy. backprop.py trains the perceptrons.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count, takewhile
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

BLOCK_FRAMES = 1024
MIN_LOG_POSTERIOR = -10.0  # in a merger's input: differences below this say nothing


@dataclass(frozen=True, eq=False)
class Context:
    """What perceptrons see around a frame: the paths of some columns through time, each on a basis.

    There is one view for each pair of a side of the basis and a row of `columns`.
    """

    mixing: np.ndarray  # (dims, columns): applied to each frame first
    basis: np.ndarray  # (frames, sides, coefficients), over an odd number of frames
    columns: np.ndarray  # (rows, columns in each)

    @property
    def reach(self) -> int:
        return len(self.basis) // 2

    def padded(self, features: np.ndarray) -> np.ndarray:
        """Mix an utterance's frames, and repeat those at its ends. Frame t's window then starts at row t."""
        return np.pad(features @ self.mixing, ((self.reach, self.reach), (0, 0)), mode="edge")

    def views(self, padded: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Return (views, windows, inputs) for the windows that start at some rows."""
        frames, sides, size = self.basis.shape
        paths = sliding_window_view(padded, frames, axis=0)[starts].reshape(-1, frames)
        projected = (paths @ self.basis.reshape(frames, -1)).reshape(len(starts), -1, sides, size)
        chosen = projected.take(self.columns, axis=1).transpose(3, 1, 0, 2, 4)
        return chosen.reshape(sides * len(self.columns), len(starts), -1)


@dataclass(frozen=True, eq=False)
class Perceptrons:
    """Multi-layer perceptrons of one shape, side by side. Hidden units are rectifiers."""

    weights: Sequence[np.ndarray]  # of each layer: (perceptrons, inputs, outputs)
    biases: Sequence[np.ndarray]  # (perceptrons, 1, outputs)

    def log_posteriors(self, inputs: np.ndarray) -> np.ndarray:
        """Map (perceptrons, frames, inputs) to (perceptrons, frames, classes)."""
        for layer, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
            inputs = (np.maximum(inputs, 0) if layer else inputs) @ weights + biases
        inputs -= inputs.max(axis=2, keepdims=True)
        return inputs - np.log(np.exp(inputs).sum(axis=2, keepdims=True))

    def merger_input(self, inputs: np.ndarray) -> np.ndarray:
        """Return all the log posteriors as the input of one merger: (1, frames, perceptrons x classes)."""
        floored = np.maximum(self.log_posteriors(inputs), MIN_LOG_POSTERIOR)
        return floored.transpose(1, 0, 2).reshape(1, inputs.shape[1], -1)


@dataclass(frozen=True, eq=False)
class Classifier:
    """A perceptron for each view of the context and, if there are several, a merger of their outputs."""

    context: Context
    first: Perceptrons
    merger: Perceptrons | None = None

    def log_posteriors(self, features: np.ndarray) -> np.ndarray:
        """Map one utterance, (frames, dims), to (frames, classes)."""
        padded, blocks = self.context.padded(features), []
        for start in range(0, len(features), BLOCK_FRAMES):
            inputs = self.context.views(padded, np.arange(start, min(start + BLOCK_FRAMES, len(features))))
            if self.merger:
                inputs = self.first.merger_input(inputs)
            blocks.append((self.merger or self.first).log_posteriors(inputs)[0])
        return np.concatenate(blocks)


@dataclass(frozen=True, eq=False)
class Network:
    """A classifier of frames, and the prior of each class.

    With `experts`, `top` tells groups apart and each expert the classes of one, group after group.
    """

    top: Classifier
    experts: Sequence[Classifier]
    log_priors: np.ndarray  # (classes,)
    classes: np.ndarray  # (states,): the states of a phone may share one

    # A stream's log-likelihood is divided by this. It brings a network's to about the scale of a GMM's.
    dims: ClassVar[int] = 8

    @property
    def num_states(self) -> int:
        return len(self.classes)

    @property
    def frames(self) -> int:
        """The frames that it sees at once."""
        return max(len(each.context.basis) for each in (self.top, *self.experts))

    @property
    def input_dims(self) -> int:
        return len(self.top.context.mixing)

    @property
    def size(self) -> str:
        count = sum(array.size for name, array in self.arrays().items() if ".weights" in name)
        return f"{count} weights"

    def log_posteriors(self, features: np.ndarray) -> np.ndarray:
        """Map (frames, dims) to (frames, classes). P(class) is P(its group) P(class | group)."""
        top = self.top.log_posteriors(features)
        within = [top[:, [g]] + expert.log_posteriors(features) for g, expert in enumerate(self.experts)]
        return np.hstack(within) if within else top

    def loglikes(self, features: np.ndarray) -> np.ndarray:
        """Return (frames, states). By Bayes's rule these lack only log p(frame), which no path can change."""
        if not len(features):
            return np.zeros((0, self.num_states), np.float32)
        return (self.log_posteriors(features) - self.log_priors).take(self.classes, axis=1)

    def arrays(self) -> dict[str, np.ndarray]:
        arrays = {"log_priors": self.log_priors, "classes": self.classes}
        for number, classifier in enumerate([self.top, *self.experts]):
            arrays |= {f"classifier{number}.{name}": a for name, a in vars(classifier.context).items()}
            for stage, perceptrons in {"first": classifier.first, "merger": classifier.merger}.items():
                for kind, layers in vars(perceptrons).items() if perceptrons else ():
                    arrays |= {f"classifier{number}.{stage}.{kind}{n}": a for n, a in enumerate(layers)}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Network":
        def numbers(pattern: str) -> list[int]:
            """Return the numbers that the arrays have. 0 is taken for granted, so that its loss shows."""
            return [0, *takewhile(lambda n: pattern.format(n) in arrays, count(1))]

        def perceptrons(name: str) -> Perceptrons:
            layers = numbers(name + ".weights{}")
            return Perceptrons(*([arrays[f"{name}.{k}{n}"] for n in layers] for k in ("weights", "biases")))

        def classifier(name: str) -> Classifier:
            context = Context(*(arrays[f"{name}.{part}"] for part in ("mixing", "basis", "columns")))
            first = perceptrons(f"{name}.first")
            merged = len(first.biases[0]) > 1 or f"{name}.merger.weights0" in arrays
            return Classifier(context, first, perceptrons(f"{name}.merger") if merged else None)

        top, *experts = (classifier(f"classifier{n}") for n in numbers("classifier{}.basis"))
        return cls(top, experts, arrays["log_priors"], arrays["classes"])
