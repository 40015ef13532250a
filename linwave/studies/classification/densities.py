"""A density for each class, over examples of one size: (frames, dims) each.

A class has mixtures of 1, 2, 4, ... components, up to the size that its examples allow.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from scipy.special import softmax

from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.mixture import Minibatch
from linwave.emissions.ppca import PpcaMixture, Rank
from linwave.emissions.zero_mean import ZeroMeanMixture
from linwave.noise.spectrum import NoiseSpectrum
from linwave.studies.classification.bases import make_basis, project

ITERATIONS = 4  # of EM, after each doubling
SCALE_RANGE = 21.0  # dB, from the lowest scale of a scale mixture to the highest
MIN_FLOOR = 1e-4  # of a variance, as a share of that of all classes together

Diagonal = ZeroMeanMixture | DiagonalMixture
Model = Diagonal | PpcaMixture
_MODELS: dict[str, Any] = {kind.__name__: kind for kind in (ZeroMeanMixture, DiagonalMixture, PpcaMixture)}


@dataclass(frozen=True)
class Density:
    """What kind of density the classes get."""

    zero_mean: bool = True
    components: int = 128  # at most
    examples_per_component: int = 10  # at least
    variance_floor: float = 0.01  # as a share of the class's own variance
    scales: int = 1  # more makes a Gaussian scale mixture
    rank: Rank = 0  # more makes a mixture of probabilistic PCA, and "full" one of full covariances
    basis: str = "samples"  # the features as they are

    def sizes(self, examples: int) -> list[int]:
        """Return the mixture sizes of a class with this many examples."""
        largest = max(1, min(self.components, examples // self.examples_per_component))
        return [2**step for step in range(largest.bit_length())]


@dataclass(frozen=True, eq=False)
class Loglikes:
    """The score of each example under each mixture of each class."""

    by_size: np.ndarray  # (examples, classes, sizes); a class with fewer sizes repeats its largest
    num_sizes: np.ndarray  # (classes,)

    def average(self, sizes: int | None = None, log_weights: np.ndarray | None = None) -> np.ndarray:
        """Return (examples, classes): the model average of equation 9, over the smallest `sizes` or over all.

        The weights, (classes, sizes), need not sum to 1. By default they are equal.
        """
        used = np.arange(self.by_size.shape[2]) < np.minimum(self.num_sizes, sizes or self.num_sizes)[:, None]
        weights = np.where(used, 0.0 if log_weights is None else log_weights, -np.inf)
        weights -= np.logaddexp.reduce(weights, axis=1, keepdims=True)
        weighted = np.moveaxis(self.by_size, 2, 0) + weights.T[:, None].astype(self.by_size.dtype)
        peak = weighted.max(axis=0)
        return peak + np.log(np.exp(weighted - peak).sum(axis=0))

    def posterior_weights(self, labels: np.ndarray) -> np.ndarray:
        """Return the log weights of equation 10, given these examples' classes: equal for an absent one."""
        weights = np.zeros(self.by_size.shape[1:])
        for index in np.intersect1d(labels, np.arange(len(weights))):
            weights[index] = np.logaddexp.reduce(self.by_size[labels == index, index], dtype=np.float64)
        return weights


@dataclass(frozen=True, eq=False)
class ClassDensities:
    """Every class's mixtures. The models' states, end to end, are those of each class in turn.

    All classes are one model, and so one matrix product, unless each has a basis or a rank of its own.
    """

    models: tuple[Model, ...]
    bases: tuple[np.ndarray | None, ...]
    num_sizes: np.ndarray  # (classes,)

    @classmethod
    def fitted(
        cls, density: Density, classes: Iterable[tuple[np.ndarray, int]], sample: np.ndarray, seed: int = 0
    ) -> Self:
        """Train on each class's (examples, frames, dims), given with the number that are not copies.

        Only one class is held at a time. `sample` has examples of all, for what they share.
        """
        models: list[Model] = []
        bases, num_sizes, basis, spread = [], [], None, None
        for index, (examples, originals) in enumerate(classes):
            if spread is None or density.basis == "class-pca":
                source = examples if density.basis == "class-pca" else sample
                basis = make_basis(density.basis, source)
                spread = _variance(project(sample, basis), density.zero_mean)
                spread = np.maximum(spread, 1e-6 * spread.mean() or 1.0)
            rng = np.random.default_rng([seed, index])
            mixtures = _fit_mixtures(density, project(examples, basis), density.sizes(originals), spread, rng)
            models.append(_join(mixtures))
            bases.append(basis)
            num_sizes.append(len(mixtures))
        if density.basis == "class-pca" or density.rank:
            return cls(tuple(models), tuple(bases), np.array(num_sizes))
        return cls((_join(models),), (basis,), np.array(num_sizes))

    def loglikes(self, examples: np.ndarray) -> Loglikes:
        """Score (examples, frames, dims)."""
        vectors = (project(examples, basis).reshape(len(examples), -1) for basis in self.bases)
        states = np.hstack([model.loglikes(own) for model, own in zip(self.models, vectors, strict=True)])
        ends = np.cumsum(self.num_sizes)[:, None]
        columns = np.minimum(ends - self.num_sizes[:, None] + np.arange(self.num_sizes.max()), ends - 1)
        return Loglikes(states[:, columns], self.num_sizes)

    def adapted(self, noise: np.ndarray) -> Self:
        """Return the densities in noise (equation 11), given (blocks, dims) of it alone, at its level."""
        models = []
        for model, basis in zip(self.models, self.bases, strict=True):
            spectrum = _variance(project(noise[None], basis), zero_mean=True)
            whole = np.tile(spectrum, model.variances.shape[1] // len(spectrum)).astype(np.float32)
            models.append(model.adapted(NoiseSpectrum(whole)))
        return replace(self, models=tuple(models))

    def as_arrays(self) -> dict[str, np.ndarray]:
        kinds = np.array([type(model).__name__ for model in self.models])
        arrays = {"heights": self.num_sizes, "kinds": kinds}
        for index, (model, basis) in enumerate(zip(self.models, self.bases, strict=True)):
            own = {**_get_arrays(model), **({} if basis is None else {"basis": basis})}
            arrays |= {f"{index}.{name}": array for name, array in own.items()}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        models, bases = [], []
        for index, kind in enumerate(arrays["kinds"]):
            prefix = f"{index}."
            own = {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}
            bases.append(own.pop("basis", None))
            models.append(_MODELS[kind](**own))
        return cls(tuple(models), tuple(bases), arrays["heights"])


def _variance(examples: np.ndarray, zero_mean: bool) -> np.ndarray:
    """Return (dims,), over all frames."""
    rows = examples.reshape(-1, examples.shape[-1])
    if not zero_mean:
        rows = rows - rows.mean(axis=0)
    return np.einsum("td,td->d", rows, rows).astype(np.float64) / len(rows)


def _fit_mixtures(
    density: Density, examples: np.ndarray, sizes: Sequence[int], spread: np.ndarray, rng: np.random.Generator
) -> list[Model]:
    """Return one class's mixture of each size. Each is the one before, split and trained again."""
    count, frames, dims = examples.shape
    own = _variance(examples, density.zero_mean)
    floor = np.maximum(density.variance_floor * own, MIN_FLOOR * spread).astype(np.float32)
    kind = ZeroMeanMixture if density.zero_mean else DiagonalMixture
    mean = np.zeros(dims) if density.zero_mean else examples.mean(axis=(0, 1))
    model: Any = kind.flat(1, mean, np.maximum(own, floor), frames)
    terms = model.terms(examples.reshape(-1, dims)).reshape(count, -1)
    batch = Minibatch(terms.ravel(), np.arange(count) * terms.shape[1])
    states = np.zeros(count, int)
    decibels = np.linspace(-SCALE_RANGE / 2, SCALE_RANGE / 2, density.scales).tolist()
    scale_weights = np.full(density.scales, 1 / density.scales)

    def scaled() -> Any:
        if density.scales == 1:
            return model
        return replace(model.at_gains(decibels), weights=np.outer(model.weights, scale_weights).ravel())

    models: list[Model] = []
    for size in sizes:
        model = model.split(np.array([size]), rng)
        for _ in range(ITERATIONS if size * density.scales > 1 else 1):
            if density.scales > 1:
                statistics, seen = model.statistics_at_gains(batch, states, decibels, scale_weights)
                scale_weights = (seen + 1) / (seen + 1).sum()
            else:
                statistics = model.statistics(batch, np.arange(count), states, np.ones(count))
            model = model.updated(statistics, floor)
        if density.rank:
            constants, coefficients = model.linear_form
            shares = softmax(constants + terms @ coefficients.T, axis=1).astype(np.float64)
            vectors = examples.reshape(count, -1)
            models.append(PpcaMixture.fitted(vectors, shares, density.rank, floor, density.zero_mean))
        else:
            models.append(scaled())
    return models


def _get_arrays(model: Model) -> dict[str, np.ndarray]:
    values = {field.name: getattr(model, field.name) for field in fields(model)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def _join(models: Sequence[Model]) -> Model:
    """Return one model with the states of all. It takes an example as one long frame."""
    parts = [_get_arrays(model) for model in models]
    offsets = np.append(0, np.cumsum(np.concatenate([np.diff(part.pop("offsets")) for part in parts])))
    if "loadings" in parts[0]:
        rank = max(part["loadings"].shape[1] for part in parts)
        for part in parts:
            missing = rank - part["loadings"].shape[1]
            part["loadings"] = np.pad(part["loadings"], ((0, 0), (0, missing), (0, 0)))
    rows: dict[str, Any] = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return type(models[0])(offsets=offsets, **rows)
