"""A trained stream: a front end, a density for each state, and the states' durations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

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
from linwave.frontends.views import NoiseTracker
from linwave.hmm.tying import Tying
from linwave.io.documents import read_arrays, write_arrays
from linwave.model.packing import read_unpacked
from linwave.systems.config import StreamConfig
from linwave.systems.network import NetworkConfig
from linwave.transforms.basis import TransformBasis
from linwave.transforms.lda import project, splice
from linwave.util.errors import InputError

EMISSIONS: dict[str, type[Mixture]] = {"diagonal": DiagonalMixture, "zero-mean": ZeroMeanMixture}
SPLICE_REACH = 4


@dataclass(frozen=True, eq=False)
class Hmm:
    emission: Mixture
    stay: np.ndarray  # (states,): the probability that a state repeats
    tying: Tying | None = None  # None for monophones
    projection: np.ndarray | None = None  # LDA and MLLT, of the spliced static features
    unadapted: Mixture | None = None  # for the first pass, where `emission` expects fMLLR
    basis: TransformBasis | None = None  # of those transforms, if there were speakers enough


@dataclass(frozen=True, eq=False)
class Hybrid:
    """An HMM whose states a network scores."""

    emission: Network | Tdnn
    stay: np.ndarray
    tying: Tying | None = None
    projection: None = None
    unadapted: None = None
    basis: None = None


@dataclass(frozen=True, eq=False)
class Stream:
    config: StreamConfig
    frontend: FrontEnd
    hmm: Hmm | Hybrid
    cmvn: CmvnStats | None = None  # the training set's, where the config asks for them
    spectra: LogSpectra | None = None  # for compensation

    def pipeline(self, utterances: Iterable[tuple[str, np.ndarray]]) -> Pipeline:
        """Return the normalisation for some utterances, each a speaker and frames, that are to be decoded."""
        if self.config.cmvn == "training":
            return Pipeline(self.config, self.cmvn)
        return Pipeline.measured(self.config, utterances, self.cmvn)

    def projected(self, features: np.ndarray) -> np.ndarray:
        if self.hmm.projection is None or not len(features):
            return features
        return project(splice(statics(self.config, features), SPLICE_REACH), self.hmm.projection)

    @cached_property
    def emission(self) -> EmissionModel:
        """The model of the first pass, before any adaptation to the speaker."""
        density, tying = self.hmm.unadapted or self.hmm.emission, self.hmm.tying
        pause = ~tying.spoken if tying else np.zeros(0, bool)
        return emission_model(self.config.domain)(density, pause, self.config.gains)

    @property
    def speaker_adaptive(self) -> bool:
        """Whether later passes transform the features for the speaker."""
        return self.hmm.unadapted is not None

    @property
    def tracker(self) -> NoiseTracker | None:
        """The front end, if its frames hold an estimate of the noise."""
        tracks = self.config.domain.tracked and isinstance(self.frontend, NoiseTracker)
        return cast(NoiseTracker, self.frontend) if tracks else None


def statics(config: StreamConfig, features: np.ndarray) -> np.ndarray:
    return features[:, : features.shape[1] // (config.deltas + 1)]


def save_stream(stream: Stream, path: Path) -> None:
    prior = stream.frontend.prior if isinstance(stream.frontend, FrontEndWithPrior) else None
    arrays, measured = {}, {"cmvn": stream.cmvn, "spectra": stream.spectra}
    for name, value in {**vars(stream.hmm), "prior": prior, **measured}.items():
        if isinstance(value, np.ndarray):
            arrays[name] = value
        elif isinstance(value, Network | Tdnn):
            arrays |= value.arrays()
        elif value is not None:
            arrays |= {f"{name}.{field.name}": getattr(value, field.name) for field in fields(value)}
    write_arrays(path, arrays)


def load_front_end(config: StreamConfig, path: Path) -> FrontEnd:
    if not isinstance(frontend := config.front_end(), FrontEndWithPrior):
        return frontend
    arrays = read_unpacked(path, names := [f"prior.{field.name}" for field in fields(Prior)])
    return replace(frontend, prior=Prior(*(arrays[name] for name in names)))


def load_tying(path: Path) -> Tying:
    arrays = read_arrays(path, names := [f"tying.{field.name}" for field in fields(Tying)])
    return Tying(**_group({name: arrays[name] for name in names}, "tying"))


def load_stream(config: StreamConfig, path: Path) -> Stream:
    arrays, frontend = read_unpacked(path), load_front_end(config, path)
    try:
        cmvn = CmvnStats(**_group(arrays, "cmvn")) if config.keeps_cmvn else None
        spectra = LogSpectra(**found) if (found := _group(arrays, "spectra")) else None
        return Stream(config, frontend, _hmm(config, arrays), cmvn, spectra)
    except (KeyError, TypeError):
        raise InputError(
            f"{path}: does not hold the stream that the model describes: copy it again"
        ) from None


def _hmm(config: StreamConfig, arrays: Mapping[str, np.ndarray]) -> Hmm | Hybrid:
    if config.time_delay:
        network = Tdnn.from_arrays(arrays, NetworkConfig.parse(config.network).layers)
        return Hybrid(network, arrays["stay"], Tying(**_group(arrays, "tying")))
    if config.emission == "network":
        return Hybrid(Network.from_arrays(arrays), arrays["stay"])
    density = EMISSIONS[config.emission]
    return Hmm(
        density(**_group(arrays, "emission")),
        arrays["stay"],
        Tying(**_group(arrays, "tying")) if config.units == "triphones" else None,
        arrays["projection"] if config.transform != "none" else None,
        density(**_group(arrays, "unadapted")) if config.transform == "sat" else None,
        TransformBasis(**basis) if (basis := _group(arrays, "basis")) else None,
    )


def _group(arrays: Mapping[str, np.ndarray], name: str) -> dict[str, Any]:
    found = {
        key.removeprefix(f"{name}."): array for key, array in arrays.items() if key.startswith(f"{name}.")
    }
    return {key: array if array.ndim else array.item() for key, array in found.items()}
