"""HTK's master macro files, as text: left-to-right HMMs of diagonal Gaussian mixtures."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linwave.io.htk.labels import quote
from linwave.util.atomic import atomic_write


@dataclass(frozen=True, eq=False)
class State:
    weights: np.ndarray  # (components,)
    means: np.ndarray  # (components, dims)
    variances: np.ndarray  # (components, dims)
    stay: float  # the probability of repeating


def write_mmf(path: str | Path, hmms: Mapping[str, Sequence[State]]) -> None:
    """Write each HMM under its name, for features of the kind USER."""
    dims = next(iter(hmms.values()))[0].means.shape[1]
    with atomic_write(path) as file:
        file.write(f"~o\n<STREAMINFO> 1 {dims}\n<VECSIZE> {dims}<NULLD><USER><DIAGC>\n")
        for name, states in hmms.items():
            file.write(f"~h {quote(name, always=True)}\n")
            file.writelines(f"{line}\n" for line in _format_hmm(states))


def _format_hmm(states: Sequence[State]) -> Iterator[str]:
    size = len(states) + 2  # the first and the last emit nothing
    yield from ("<BEGINHMM>", f"<NUMSTATES> {size}")
    for number, state in enumerate(states, 2):
        yield from (f"<STATE> {number}", f"<NUMMIXES> {len(state.weights)}")
        for index, (mean, variance) in enumerate(zip(state.means, state.variances, strict=True)):
            yield f"<MIXTURE> {index + 1} {state.weights[index]:e}"
            yield f"<MEAN> {len(mean)}\n{_format_row(mean)}"
            yield f"<VARIANCE> {len(mean)}\n{_format_row(variance)}"
            yield f"<GCONST> {np.log(2 * np.pi * variance.astype(float)).sum():e}"
    stay = np.array([0, *(state.stay for state in states), 0])
    yield f"<TRANSP> {size}"
    yield from map(_format_row, np.diag(stay) + np.diag(1 - stay[:-1], 1))
    yield "<ENDHMM>"


def _format_row(values: Iterable[float]) -> str:
    return "".join(f" {value:e}" for value in values)
