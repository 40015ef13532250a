"""A trained stream: a front end, a density for each state, and the states' durations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from linwave.emissions.compensation import LogSpectra
from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.in_noise import EmissionModel, emission_model
from linwave.emissions.mixture import Mixture
from linwave.emissions.network import Network
from linwave.emissions.tdnn import Tdnn
from linwave.emissions.zero_mean import ZeroMeanMixture
from linwave.feats.pipeline import Pipeline
from linwave.frontends.base import FrontEnd, FrontEndWithPrior, Prior
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.frontends.frames import Frames, analyse
from linwave.hmm.tying import Tying
from linwave.io.documents import write_arrays
from linwave.model import parameters
from linwave.model.arrays import StoredArrays
from linwave.model.packing import read_unpacked
from linwave.systems.config import StreamConfig
from linwave.transforms.basis import TransformBasis
from linwave.transforms.lda import project, splice
from linwave.util.errors import InputError

EMISSIONS: dict[str, type[Mixture]] = {"diagonal": DiagonalMixture, "zero-mean": ZeroMeanMixture}
SPLICE_REACH = 4


@dataclass(frozen=True, eq=False)
class Hmm:
    """An HMM whose states have Gaussian mixtures."""

    emission: Mixture
    stay: np.ndarray  # (states,): the probability that a state repeats
    tying: Tying | None = None  # None for monophones
    projection: np.ndarray | None = None  # LDA and MLLT, of the spliced static features
    unadapted: Mixture | None = None  # for the first pass, where `emission` expects fMLLR
    basis: TransformBasis | None = None  # of those transforms, if there were speakers enough

    def arrays(self) -> dict[str, np.ndarray]:
        return _named_arrays(**vars(self))


@dataclass(frozen=True, eq=False)
class Hybrid:
    """An HMM whose states a network scores."""

    emission: Network | Tdnn
    stay: np.ndarray
    tying: Tying | None = None
    projection: None = None
    unadapted: None = None
    basis: None = None

    def arrays(self) -> dict[str, np.ndarray]:
        return self.emission.arrays() | _named_arrays(stay=self.stay, tying=self.tying)


@dataclass(frozen=True, eq=False)
class Stream:
    config: StreamConfig
    frontend: FrontEnd
    rate: int
    hmm: Hmm | Hybrid
    cmvn: CmvnStats | None = None  # the training set's, where the config asks for them
    spectra: LogSpectra | None = None  # for compensation

    def pipeline(self, utterances: Iterable[tuple[str, Frames]]) -> Pipeline:
        """Return the normalisation for some utterances, each a speaker and frames, that are to be decoded."""
        if self.config.cmvn == "training":
            return Pipeline(self.config, self.cmvn)
        return Pipeline.measured(self.config, utterances, self.cmvn)

    def features(self, batch: Sequence[Frames]) -> list[np.ndarray]:
        """Return what the density sees of some utterances of one speaker, each (frames, dims)."""
        pipeline = self.pipeline(("", frames) for frames in batch)
        return [self.projected(pipeline(frames, "")) for frames in batch]

    def projected(self, features: np.ndarray) -> np.ndarray:
        """Take normalised features through LDA and MLLT, if the stream has them."""
        if self.hmm.projection is None or not len(features):
            return features
        return project(splice(statics(self.config, features), SPLICE_REACH), self.hmm.projection)

    @cached_property
    def emission(self) -> EmissionModel:
        """The model of the first pass, before any adaptation to the speaker."""
        density, tying = self.hmm.unadapted or self.hmm.emission, self.hmm.tying
        pause = ~tying.spoken if tying else np.zeros(0, bool)
        kind = emission_model(self.config.domain)
        return kind(density, self.frontend, self.rate, pause, self.config.gains, self.config.band_weights)

    @property
    def num_columns(self) -> int:
        """The features that it takes of each frame, before any deltas."""
        return _count_columns(self.config, self.hmm)

    @property
    def speaker_adaptive(self) -> bool:
        """Whether later passes transform the features for the speaker."""
        return self.hmm.unadapted is not None


def statics(config: StreamConfig, features: np.ndarray) -> np.ndarray:
    """Drop the deltas from (frames, dims)."""
    return features[:, : features.shape[1] // (config.deltas + 1)]


def save_stream(stream: Stream, path: Path, **others: np.ndarray) -> None:
    """Write a stream, and any `others` that are kept in its file, such as its training curve."""
    prior = stream.frontend.prior if isinstance(stream.frontend, FrontEndWithPrior) else None
    beside = _named_arrays(prior=prior, cmvn=stream.cmvn, spectra=stream.spectra)
    write_arrays(path, stream.hmm.arrays() | beside | others)


def _named_arrays(**values: Any) -> dict[str, np.ndarray]:
    """Name each array by its keyword, and each field of a dataclass `<keyword>.<field>`. Leave out None."""
    arrays = {}
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            arrays[name] = value
        elif value is not None:
            arrays |= {f"{name}.{field.name}": getattr(value, field.name) for field in fields(value)}
    return arrays


def load_front_end(config: StreamConfig, path: Path, rate: int) -> FrontEnd:
    """Return a stream's front end, with any prior that its file holds."""
    if not isinstance(frontend := config.front_end(), FrontEndWithPrior):
        return frontend
    arrays = StoredArrays(path, read_unpacked(path, parameters.array_names("prior", Prior)))
    prior = parameters.read_prior(arrays)
    if prior.means.shape[1] != frontend.prior_features(_probe(rate), rate).shape[1]:
        raise InputError(f"{path}: was trained with other sizes than the options of {config.frontend} give")
    return replace(frontend, prior=prior)


def load_stream(config: StreamConfig, path: Path, rate: int) -> Stream:
    arrays, frontend = StoredArrays(path, read_unpacked(path)), load_front_end(config, path, rate)
    hmm = _read_hmm(config, arrays)
    if config.reads_features:  # of whatever size it was trained on
        frames = Frames.of(np.zeros((0, _count_columns(config, hmm)), np.float32))
    else:
        frames = analyse(frontend, _probe(rate), rate)
    dims = config.front_end_view.select(frames).shape[1]
    if hmm.projection is None:
        fits = hmm.emission.input_dims == dims * (config.deltas + 1)
    else:
        fits = hmm.projection.shape[1] == dims * (2 * SPLICE_REACH + 1) + 1
    arrays.require(fits, f"it was not trained on the {dims} features that {config.frontend} gives")
    cmvn = parameters.read_cmvn(arrays, dims * (config.deltas + 1)) if config.keeps_cmvn else None
    spectra = None
    if config.compensable and arrays.has("spectra"):
        spectra = parameters.read_spectra(arrays, frames.bands.shape[1] * (2 * SPLICE_REACH + 1))
    return Stream(config, frontend, rate, hmm, cmvn, spectra)


def load_hmm(config: StreamConfig, path: Path) -> Hmm | Hybrid:
    return _read_hmm(config, StoredArrays(path, read_unpacked(path)))


def _read_hmm(config: StreamConfig, arrays: StoredArrays) -> Hmm | Hybrid:
    stay = parameters.read_stay(arrays)
    states = len(stay)
    tying = parameters.read_tying(arrays, states) if config.units == "triphones" else None
    if config.emission == "network":
        return Hybrid(parameters.NETWORK_READERS[config.density](arrays, config, states), stay, tying)
    emission = parameters.read_mixture(arrays, "emission", config, states)
    projection = unadapted = basis = None
    if config.transform != "none":
        projection = arrays.floats("projection", (emission.dims, None))
    if config.transform == "sat":
        unadapted = parameters.read_mixture(arrays, "unadapted", config, states)
        arrays.require(unadapted.dims == emission.dims, "its two mixtures take different features")
        basis = parameters.read_basis(arrays, emission.dims) if arrays.has("basis") else None
    return Hmm(emission, stay, tying, projection, unadapted, basis)


def _count_columns(config: StreamConfig, hmm: Hmm | Hybrid) -> int:
    if hmm.projection is None:
        return hmm.emission.input_dims // (config.deltas + 1)
    return (hmm.projection.shape[1] - 1) // (2 * SPLICE_REACH + 1)


def _probe(rate: int) -> np.ndarray:
    """Return a moment of noise, whose frames show how many features a front end gives."""
    return np.random.default_rng(0).uniform(-0.1, 0.1, rate // 10).astype(np.float32)
