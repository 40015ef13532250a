"""Priors that stand alone in a file, outside any model: those that are shipped, and `train-prior`'s."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from linwave.frontends import grid
from linwave.frontends.base import Prior
from linwave.io.documents import read_arrays, write_arrays
from linwave.util.errors import InputError
from linwave.util.file_cache import cache_until_changed

FrontEndType = TypeVar("FrontEndType")

SHIPPED = Path(__file__).with_name("builtin")
RATES = (8000, 16000)
LARGEST = 1e12  # of a parameter: its square must fit a float32


class PriorKind(NamedTuple):
    """The front end on whose `prior_features` a kind of prior is trained, and their number."""

    frontend: str
    options: dict[str, int]
    dims: int


KINDS = {
    "denoise": PriorKind("denoised", {"stack": 5}, 5 * 32),  # a longer stack would smooth the user's features
    "denoised": PriorKind("denoised", {}, 9 * 32),
    "vts": PriorKind("vts", {}, 13),
}


@dataclass(frozen=True, eq=False)
class StoredPrior(Prior):
    """A prior that knows what it is for, and the rate at which its speech was analysed."""

    kind: str
    rate: int


def analysis_rate(rate: int) -> int:
    """Return the rate of the prior that suits audio at `rate` Hz."""
    return RATES[1] if rate >= RATES[1] else RATES[0]


@cache
def shipped_prior(kind: str, rate: int = RATES[1]) -> StoredPrior:
    return read_prior(SHIPPED / f"{kind}-{rate}.npz")


def with_prior(front_end: FrontEndType, path: Path) -> FrontEndType:
    """Return a front end, or an HCopy, that uses the prior in this file."""
    prior = read_prior(path)
    wanted = getattr(front_end, "prior_kind", None)
    if not wanted:
        raise InputError(
            f"{path}: is a prior, and this front end uses none: give --denoise=true, or no model"
        )
    if prior.kind != wanted:
        raise InputError(f"{path}: is a prior for {prior.kind}: make one with train-prior --type {wanted}")
    options: Any = front_end
    return replace(options, prior=prior)


def to_rate_of(prior: Prior, samples: np.ndarray, rate: int, snip_edges: bool) -> tuple[np.ndarray, int]:
    """Return the samples at a stored prior's rate, and that rate. A model has already seen to its own."""
    if isinstance(prior, StoredPrior):
        return grid.resample(samples, rate, prior.rate, snip_edges), prior.rate
    return samples, rate


def write_prior(path: Path, prior: StoredPrior) -> None:
    arrays = {"weights": prior.weights, "variances": prior.variances}
    if prior.means.any():
        arrays["means"] = prior.means
    arrays = {name: array.astype(np.float32) for name, array in arrays.items()}
    write_arrays(path, arrays | {"kind": np.array(prior.kind), "rate": np.array(prior.rate)})


@cache_until_changed(lambda path: [path])
def read_prior(path: Path) -> StoredPrior:
    """Read a prior, and check it: the compiled loops trust its shapes and its values."""
    arrays = read_arrays(path)
    refusal = InputError(f"{path}: is not a prior, or is damaged: make one with linwave train-prior")
    kind, rate = str(arrays.get("kind")), str(arrays.get("rate"))
    if kind not in KINDS or rate not in map(str, RATES):
        raise refusal
    weights, variances = arrays["weights"], arrays["variances"]
    means = arrays.get("means", np.zeros_like(variances))
    shape = weights.size, KINDS[kind].dims
    if not weights.size or (weights.shape, means.shape, variances.shape) != (shape[:1], shape, shape):
        raise refusal
    for array, lowest in (weights, 0), (means, -LARGEST), (variances, 1 / LARGEST):
        if array.dtype != np.float32 or not lowest < array.min() <= array.max() < LARGEST:
            raise refusal
    return StoredPrior(weights, means, variances, kind, int(rate))
