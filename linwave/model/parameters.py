"""Read the trained parts of a stream from its arrays: mixtures, networks, the tree and the transforms."""

from collections.abc import Callable
from dataclasses import fields

import numpy as np

from linwave.emissions.compensation import LogSpectra
from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.mixture import Mixture
from linwave.emissions.network import Network
from linwave.emissions.tdnn import Tdnn
from linwave.emissions.zero_mean import ZeroMeanMixture
from linwave.frontends.base import Prior
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.hmm.tying import LEAF, LEFT, PLACE, RIGHT, Tying
from linwave.model.arrays import LARGEST, StoredArrays
from linwave.systems.config import StreamConfig
from linwave.systems.network import NetworkConfig
from linwave.transforms.basis import TransformBasis
from linwave.util.time_delay import layer_sizes

TINY = 1e-12  # the least probability
MAX_LOG = 100.0
ROUNDING = 0.01


def array_names(group: str, kind: type) -> list[str]:
    return [f"{group}.{field.name}" for field in fields(kind)]


def read_stay(arrays: StoredArrays, states: int | None = None) -> np.ndarray:
    return arrays.floats("stay", (states,), TINY, 1 - TINY)


def read_mixture(arrays: StoredArrays, name: str, config: StreamConfig, states: int) -> Mixture:
    weights, variances = _read_components(arrays, name)
    offsets = arrays.integers(f"{name}.offsets", (states + 1,), 0, len(weights))
    shared_out = offsets[0] == 0 and offsets[-1] == len(weights) and (np.diff(offsets) > 0).all()
    arrays.require(shared_out, f'"{name}.offsets" does not share the components among the states')
    frames = int(arrays.integers(f"{name}.frames", (), config.frames, config.frames))
    arrays.require(variances.shape[1] % frames == 0, f'"{name}.variances" does not span {frames} frames')
    if config.emission == "zero-mean":
        arrays.require(f"{name}.means" not in arrays.arrays, "it has means, and the model's stream has none")
        return ZeroMeanMixture(offsets=offsets, weights=weights, variances=variances, frames=frames)
    means = arrays.floats(f"{name}.means", variances.shape)
    return DiagonalMixture(offsets=offsets, weights=weights, means=means, variances=variances, frames=frames)


def read_prior(arrays: StoredArrays) -> Prior:
    weights, variances = _read_components(arrays, "prior")
    return Prior(weights, arrays.floats("prior.means", variances.shape), variances)


def _read_components(arrays: StoredArrays, name: str) -> tuple[np.ndarray, np.ndarray]:
    weights = arrays.floats(f"{name}.weights", (None,), TINY, 1 + 1e-6)
    return weights, arrays.variances(f"{name}.variances", (len(weights), None))


def read_tying(arrays: StoredArrays, states: int) -> Tying:
    """Read the tree of states. In a model of pdfs, which never asks it, branches may end in 0."""
    questions = arrays.take("tying.questions", (None, None), np.bool_)
    nodes, phones = arrays.integers("tying.nodes", (None, 4), LEAF, 2**31), questions.shape[1] - 1
    sides, asked, children = nodes[:, 0], nodes[:, 1], nodes[:, 2:]
    about_phones, inner = np.isin(sides, (LEFT, RIGHT)), sides != LEAF
    branches = inner[:, None] & (children != 0)
    is_tree = (
        len(nodes) >= STATES_PER_PHONE * phones
        and (sides <= PLACE).all()
        and np.isin(asked[about_phones], np.arange(len(questions))).all()
        and (children > np.arange(len(nodes))[:, None])[branches].all()
        and np.array_equal(np.sort(children[branches]), np.arange(STATES_PER_PHONE * phones, len(nodes)))
        and np.array_equal(np.sort(asked[~inner]), np.arange(states))
    )
    arrays.require(is_tree, f'"tying.nodes" is not a tree of {states} states over {phones} phones')
    return Tying(nodes, questions, int(arrays.integers("tying.edge", (), 0, phones)))


def is_complete(tying: Tying) -> bool:
    """Tell whether every answer in the tree leads on to a state."""
    return bool(tying.nodes[tying.nodes[:, 0] != LEAF, 2:].all())


def read_network(arrays: StoredArrays, states: int, dims: int | None = None) -> Network:
    """Read perceptrons. Their layers may have any sizes, so a trial on one frame shows whether they fit."""
    for name in (name for name in arrays.arrays if name.startswith("classifier")):
        if name.endswith(".columns"):
            arrays.integers(name, (None, None), 0, np.inf)
        else:
            arrays.floats(name, (dims, None) if name.endswith(".mixing") else (None, None, None))
    classes = len(arrays.floats("log_priors", (None,), high=0))
    arrays.integers("classes", (states,), 0, classes - 1)
    network = Network.from_arrays(arrays.arrays)
    try:
        shape = network.log_posteriors(np.zeros((1, network.input_dims), np.float32)).shape
    except (ValueError, IndexError):
        shape = ()
    centred = all(len(each.context.basis) % 2 for each in (network.top, *network.experts))
    arrays.require(centred and shape == (1, classes), "the layers of its network do not fit each other")
    return network


def read_tdnn(arrays: StoredArrays, stream: StreamConfig, states: int) -> Tdnn:
    config = NetworkConfig.parse(stream.network)
    mean, layers = arrays.floats("mean", (config.planes, None)), {}
    sizes = layer_sizes(config.planes, mean.shape[1], config.hidden, config.layers, states)
    for name, (inputs, outputs) in sizes.items():
        layers[f"{name}.weights"] = arrays.floats(f"layers.{name}.weights", (inputs, outputs))
        layers[f"{name}.biases"] = arrays.floats(f"layers.{name}.biases", (outputs,))
    arrays.require(f"layers.up{config.layers}.weights" not in arrays.arrays, "it has too many layers")
    deviation = arrays.floats("deviation", (config.planes, 1), 1 / LARGEST)
    return Tdnn(mean, deviation, arrays.floats("log_priors", (states,), high=0), layers)


NETWORK_READERS: dict[str, Callable[[StoredArrays, StreamConfig, int], Network | Tdnn]] = {
    "perceptrons": lambda arrays, _, states: read_network(arrays, states),
    "tdnn": read_tdnn,
}


def read_basis(arrays: StoredArrays, dims: int) -> TransformBasis:
    mean = arrays.floats("basis.mean", (dims, dims + 1))
    arrays.require(np.linalg.slogdet(mean[:, :-1])[0] != 0, '"basis.mean" has no inverse')
    return TransformBasis(mean, arrays.floats("basis.directions", (None, dims, dims + 1)))


def read_cmvn(arrays: StoredArrays, dims: int) -> CmvnStats:
    count = int(arrays.integers("cmvn.count", (), 1, LARGEST))
    sums = arrays.floats("cmvn.sums", (dims,), -count * LARGEST, count * LARGEST)
    return CmvnStats(count, sums, arrays.floats("cmvn.squares", (dims,), 0, count * LARGEST**2))


def read_spectra(arrays: StoredArrays, size: int) -> LogSpectra:
    """Read the moments of `size` stacked log energies, which are logarithms and so must be small."""
    covariances = []
    for name in ("spectra.covariance", "spectra.noise_covariance"):
        covariances.append(matrix := arrays.floats(name, (size, size), -(MAX_LOG**2), MAX_LOG**2))
        symmetric = np.abs(matrix - matrix.T).max() < ROUNDING
        arrays.require(symmetric and matrix.diagonal().min() > -ROUNDING, f'"{name}" is not a covariance')
    return LogSpectra(arrays.floats("spectra.mean", (size,), -MAX_LOG, MAX_LOG), *covariances)
