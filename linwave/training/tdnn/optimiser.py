"""Muon (Jordan and others, 2024) for the hidden layers' weights, and Adam for the rest.

Muon gives every direction of a matrix's gradient the same step, much as Kaldi's natural gradient does.
A network then learns in far fewer updates, which on a CPU are what is scarce. torch's own Muon works in
bfloat16, which most processors only emulate.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

RATE, WEIGHT_DECAY = 5e-3, 0.08
MOMENTUM, SQUARES = 0.9, 0.99
WARM_UP, STEADY = 0.02, 0.3  # the shares of training by which the rate has risen, and starts to fall
MUON_STEP = 0.2  # the root mean square of a step, which is about Adam's
DAMPING = 1e-3  # of the mean eigenvalue


@dataclass(frozen=True, eq=False)
class Optimiser:
    """The state of training: each parameter, and the running means of its gradient and of that squared."""

    arrays: dict[str, np.ndarray]
    updates: int

    @classmethod
    def start(cls, parameters: Mapping[str, np.ndarray], updates: int) -> "Optimiser":
        means = {f"{name}.{m}": 0 * p for name, p in parameters.items() for m in ("mean", "squares")}
        return cls({**parameters, **means}, updates)

    def step(self, name: str, gradient: np.ndarray, number: int) -> None:
        """Make update `number`, counted from 1, to one parameter."""
        parameter, mean, squares = (self.arrays[name + end] for end in ("", ".mean", ".squares"))
        mean += (1 - MOMENTUM) * (gradient - mean)
        if name.endswith(".weights") and not name.startswith("output"):
            direction = orthogonalise(mean + (1 - MOMENTUM) * (gradient - mean))
            step = MUON_STEP * max(mean.shape) ** 0.5 * direction
        else:
            squares += (1 - SQUARES) * (gradient**2 - squares)
            step = mean / (1 - MOMENTUM**number) / (np.sqrt(squares / (1 - SQUARES**number)) + 1e-8)
        rate = RATE * float(np.interp(number / (self.updates + 1), [0, WARM_UP, STEADY, 1], [0, 1, 1, 0]))
        decay = WEIGHT_DECAY if name.endswith(".weights") else 0
        parameter -= rate * (step + decay * parameter)


def orthogonalise(matrix: np.ndarray) -> np.ndarray:
    """Return the matrix with its singular values brought to 1, but for the very smallest."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalise(matrix.T).T
    import torch  # numpy would work in double precision, and take three times as long

    values, vectors = (each.numpy() for each in torch.linalg.eigh(torch.from_numpy(matrix @ matrix.T)))
    return (vectors / np.sqrt(np.abs(values) + DAMPING * values.mean() + 1e-20)) @ vectors.T @ matrix
