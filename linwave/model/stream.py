"""A trained stream: a front end, a density for each state, and the states' durations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from linwave.data.utterance import Utterance
from linwave.emissions.compensation import LogSpectra
from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.mixture import Mixture
from linwave.emissions.network import Network
from linwave.emissions.zero_mean import ZeroMeanMixture
from linwave.feats.pipeline import Pipeline, RawFeatures
from linwave.frontends import denoised
from linwave.frontends.base import FrontEnd, FrontEndWithPrior, Prior
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.hmm.tying import Tying
from linwave.io.documents import read_arrays, write_arrays
from linwave.noise.spectrum import NoiseSpectrum, blind_spectrum
from linwave.systems.config import StreamConfig
from linwave.transforms.lda import project, splice
from linwave.util.errors import InputError

EMISSIONS: dict[str, type[Mixture]] = {"diagonal": DiagonalMixture, "zero-mean": ZeroMeanMixture}
SPLICE_REACH = 4
SWELLS = (1.6, 3.0)  # times the noise's mean


@dataclass(frozen=True, eq=False)
class Hmm:
    emission: Mixture
    stay: np.ndarray  # (states,): the probability that a state repeats
    tying: Tying | None = None  # None for monophones
    projection: np.ndarray | None = None  # LDA and MLLT, of the spliced static features
    unadapted: Mixture | None = None  # for the first pass, where `emission` expects fMLLR


@dataclass(frozen=True, eq=False)
class Hybrid:
    """An HMM of monophones whose states a network scores."""

    emission: Network
    stay: np.ndarray
    tying: None = None
    projection: None = None
    unadapted: None = None


@dataclass(frozen=True, eq=False)
class Stream:
    config: StreamConfig
    frontend: FrontEnd
    hmm: Hmm | Hybrid
    cmvn: CmvnStats | None = None  # the training set's, where the config asks for them
    spectra: LogSpectra | None = None  # what compensated.py needs

    def pipeline(self, utterances: Iterable[Utterance], raw: RawFeatures) -> Pipeline:
        """Return the normalisation for a set that is to be decoded."""
        if self.config.cmvn == "training":
            return Pipeline(self.config, self.cmvn)
        return Pipeline.measured(self.config, utterances, raw, self.cmvn)

    def projected(self, features: np.ndarray) -> np.ndarray:
        if self.hmm.projection is None or not len(features):
            return features
        return project(splice(statics(self.config, features), SPLICE_REACH), self.hmm.projection)

    def scores(self, features: np.ndarray, noise: NoiseSpectrum | None = None) -> np.ndarray:
        """Return the log-likelihood per dimension, (frames, states), so that streams weigh alike."""
        if isinstance(self.hmm, Hybrid):
            return self.hmm.emission.loglikes(features) / np.float32(self.hmm.emission.dims)
        emission = self._density.adapted(noise) if noise and len(features) else self._density
        return emission.loglikes(features) / np.float32(emission.dims)

    def blind_scores(
        self, features: np.ndarray, raw: np.ndarray, wanted: np.ndarray | None = None
    ) -> np.ndarray:
        """Like `scores`, adapted to the noise that the `raw` frames reveal, if this stream can be.

        A stream of bands scores only the `wanted` pairs, (frames, states).
        """
        if self.config.view != "bands" or not len(features):
            return self.scores(features, blind_spectrum(features) if self.config.linear else None)
        noise = denoised.noise(raw).mean(axis=0)
        scores = _in_noise(self._density, features, noise, wanted)
        if self.hmm.tying and not self.hmm.tying.spoken.all():
            # Noise that swells in a pause is still a pause, not a faint word.
            pause = ~self.hmm.tying.spoken
            louder = [_in_noise(self._density.only(pause), features, noise * times) for times in SWELLS]
            scores[:, pause] = np.maximum.reduce([scores[:, pause], *louder])
        return scores

    @cached_property
    def _density(self) -> Mixture:
        assert isinstance(self.hmm, Hmm)
        emission = self.hmm.unadapted or self.hmm.emission
        if isinstance(emission, ZeroMeanMixture) and self.config.gains != (0,):
            return emission.at_gains(self.config.gains)
        return emission


def _in_noise(
    emission: Mixture, features: np.ndarray, variances: np.ndarray, wanted: np.ndarray | None = None
) -> np.ndarray:
    """Score speech of unit power plus noise. Equation 6 wants the sum at unit power: scale, and undo."""
    noise = NoiseSpectrum(variances)
    adapted, scaled = emission.adapted(noise), features / np.float32((1 + noise.power) ** 0.5)
    loglikes = adapted.loglikes(scaled) if wanted is None else adapted.pruned_loglikes(scaled, wanted)
    return loglikes / np.float32(emission.dims) - np.float32(np.log1p(noise.power) / 2)


def statics(config: StreamConfig, features: np.ndarray) -> np.ndarray:
    return features[:, : features.shape[1] // (config.deltas + 1)]


def save_stream(stream: Stream, path: Path) -> None:
    prior = stream.frontend.prior if isinstance(stream.frontend, FrontEndWithPrior) else None
    arrays, measured = {}, {"cmvn": stream.cmvn, "spectra": stream.spectra}
    for name, value in {**vars(stream.hmm), "prior": prior, **measured}.items():
        if isinstance(value, np.ndarray):
            arrays[name] = value
        elif isinstance(value, Network):
            arrays |= value.arrays()
        elif value is not None:
            arrays |= {f"{name}.{field.name}": getattr(value, field.name) for field in fields(value)}
    write_arrays(path, arrays)


def load_stream(config: StreamConfig, path: Path) -> Stream:
    arrays, frontend = read_arrays(path), config.front_end()
    try:
        if isinstance(frontend, FrontEndWithPrior):
            frontend = replace(frontend, prior=Prior(**_group(arrays, "prior")))
        cmvn = CmvnStats(**_group(arrays, "cmvn")) if config.keeps_cmvn else None
        spectra = LogSpectra(**found) if (found := _group(arrays, "spectra")) else None
        return Stream(config, frontend, _hmm(config, arrays), cmvn, spectra)
    except (KeyError, TypeError):
        raise InputError(
            f"{path}: does not hold the stream that the model describes: copy it again"
        ) from None


def _hmm(config: StreamConfig, arrays: Mapping[str, np.ndarray]) -> Hmm | Hybrid:
    if config.emission == "network":
        return Hybrid(Network.from_arrays(arrays), arrays["stay"])
    density = EMISSIONS[config.emission]
    return Hmm(
        density(**_group(arrays, "emission")),
        arrays["stay"],
        Tying(**_group(arrays, "tying")) if config.units == "triphones" else None,
        arrays["projection"] if config.transform != "none" else None,
        density(**_group(arrays, "unadapted")) if config.transform == "sat" else None,
    )


def _group(arrays: Mapping[str, np.ndarray], name: str) -> dict[str, Any]:
    found = {
        key.removeprefix(f"{name}."): array for key, array in arrays.items() if key.startswith(f"{name}.")
    }
    return {key: array if array.ndim else array.item() for key, array in found.items()}
