"""A model of each kind, made without training: from a released model's arrays, or from random ones."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

from linwave.decoder.ergodic import Ergodic
from linwave.decoder.weights import Curve
from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.network import Classifier, Network, Perceptrons
from linwave.emissions.tdnn import Tdnn
from linwave.io.documents import read_arrays, write_arrays
from linwave.lm.kneser_ney import estimate_kneser_ney
from linwave.model.acoustic import AcousticModel
from linwave.model.packing import pack_arrays
from linwave.model.pdf_model import save_pdf_model
from linwave.model.storage import load_model, save_model
from linwave.model.stream import Hmm, Hybrid, Stream, save_stream
from linwave.systems.config import StreamConfig
from linwave.systems.network import NetworkConfig
from linwave.training.nnet.shapes import context_of
from linwave.transforms.basis import TransformBasis
from linwave.util.time_delay import layer_sizes

RELEASED = Path(__file__).parents[1] / "releases/5dde7d7"  # `robust`, and a tandem network
KINDS = "tandem", "packed", "pdfs", "monophones", "network", "tdnn"


def write_small_model(kind, directory):
    model, rng = replace(load_model(RELEASED), directory=directory), np.random.default_rng(0)
    if kind == "tandem":
        lang = replace(model.lang, ngrams=estimate_kneser_ney([model.lang.words], 3), folding={"ONE": "TWO"})
        save_model(replace(model, lang=lang))
        basis = TransformBasis.of(np.eye(40, 41) + rng.normal(0, 0.01, (3, 40, 41)))
        more = {f"basis.{name}": array for name, array in vars(basis).items()}
        write_arrays(directory / "stream1.npz", read_arrays(directory / "stream1.npz") | more)
    elif kind == "packed":
        shutil.copytree(RELEASED, directory)
        for path in directory.glob("stream*.npz"):
            write_arrays(path, pack_arrays(read_arrays(path)))
    elif kind == "pdfs":
        acoustic = replace(model.acoustic, system=replace(model.system, network={}))
        steps = Ergodic.estimate([np.arange(len(acoustic.roots))], acoustic.stay[0])
        save_pdf_model(directory, acoustic.system, model.rate, acoustic.streams, steps)
    else:
        config, hmm = _random_stream(kind, model, rng)
        save_stream(
            Stream(config, config.front_end(), model.rate, hmm), file := directory.with_suffix(".npz")
        )
        acoustic = AcousticModel.of_stream(config, model.rate, file)
        save_model(replace(model, acoustic=acoustic, curve=Curve(), keys=("random",), network_key=""))
    return directory


def _random_stream(kind, model, rng):
    def weights(*shape):
        return rng.normal(0, 0.1, shape).astype(np.float32)

    states = len(model.acoustic.roots) if kind == "tdnn" else 3 * len(model.lang.phones)
    stay, priors = np.full(states, 0.7), np.full(states, -np.log(states), np.float32)
    if kind == "monophones":
        flat = DiagonalMixture.flat(states, np.zeros(26), np.ones(26))
        return StreamConfig(cmvn="sentence", deltas=1), Hmm(flat.split(np.full(states, 2), rng), stay)
    if kind == "network":
        table = {"shape": "split", "context": 5}
        first = Perceptrons([weights(2, 39, 8), weights(2, 8, 4)], [weights(2, 1, 8), weights(2, 1, 4)])
        merger = Perceptrons([weights(1, 8, states)], [weights(1, 1, states)])
        top = Classifier(context_of(NetworkConfig.parse(table), 13), first, merger)
        network = Network(top, [], priors, np.arange(states))
        return StreamConfig(emission="network", network=table), Hybrid(network, stay)
    layers = {}
    for name, (inputs, outputs) in layer_sizes(1, 13, 8, 2, states).items():
        layers |= {f"{name}.weights": weights(inputs, outputs), f"{name}.biases": weights(outputs)}
    config = StreamConfig(emission="network", units="triphones", network={"shape": "tdnn", "hidden": 8})
    network = Tdnn(weights(1, 13), np.ones((1, 1), np.float32), priors, layers)
    return config, Hybrid(network, stay, model.acoustic.tying)
