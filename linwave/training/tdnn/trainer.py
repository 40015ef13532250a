"""Train a time-delay network on the tied states and the alignment of a GMM system."""

from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from linwave.data.speech import SpeechSet
from linwave.emissions.tdnn import STRIDE, Tdnn, block_delays
from linwave.hmm.state_path import unpack_paths
from linwave.io.documents import read_arrays
from linwave.jobs.checkpoints import Checkpoints
from linwave.jobs.progress import progress
from linwave.jobs.training_curve import TrainingCurve
from linwave.model.stream import Hybrid
from linwave.systems.network import NetworkConfig
from linwave.training.stream_cache import CachedStream, Step
from linwave.training.tdnn.chunks import CHUNK_FRAMES, Chunks, SupervisedUtterance
from linwave.training.tdnn.criterion import Criterion, StateGraph
from linwave.training.tdnn.optimiser import Optimiser
from linwave.util.errors import InputError
from linwave.util.time_delay import hidden, initial_layers, layer_sizes, patches
from linwave.util.torch_threads import one_thread

# An update's chunks are always cut into the same shards, so the result does not depend on the jobs.
SHARDS, SHARD_CHUNKS = 2, 12
ROUND_UPDATES, MAX_ROUNDS = 100, 100  # each round leaves a checkpoint, which stays until the end
CLEAN_SHARE = 0.5  # of the chunks, where there are noisy copies too
MIN_EPOCH_FRAMES = 360_000  # an hour: a network needs some thousand updates, however little speech it has
SAMPLE_UTTERANCES = 100


def train_tdnn(step: Step, gmm: CachedStream, dev: SpeechSet | None) -> Hybrid:
    """Train for a fixed number of epochs, and so with no use for `dev`."""
    config, tying = NetworkConfig.parse(step.config.network).seeded(step.config.seed), gmm.hmm().tying
    assert tying
    paths = unpack_paths(**read_arrays(gmm.file.with_name("alignment.npz")))
    aligned = {id: (p.states(tying).ravel(), np.cumsum(p.durations)) for id, p in paths.items()}
    examples = [e for e in step.data.examples(step.config, step.noise)[0] if e.utterance.id in paths]
    clean, copies = examples[0].features, len({example.features for example in examples})
    weight = max(CLEAN_SHARE / (1 - CLEAN_SHARE) * (copies - 1), 1)
    utterances = [
        SupervisedUtterance(e.load, *aligned[e.utterance.id], weight if e.features is clean else 1)
        for e in examples
    ]
    frames = max(sum(int(ends[-1]) for _, ends in aligned.values()), MIN_EPOCH_FRAMES)
    states, jobs = len(tying.roots), step.data.store.jobs
    network = train_network(utterances, states, config, config.epochs * frames, jobs, step.checkpoints)
    # MMI has taught the network durations, so the HMM must add none of its own.
    return Hybrid(network, np.full(network.num_states, 0.5), tying)


def train_network(
    utterances: Sequence[SupervisedUtterance], states: int, config: NetworkConfig, frames: int, jobs: int,
    checkpoints: Checkpoints,
) -> Tdnn:  # fmt: skip
    """Return the network after it has seen so many `frames`."""
    network = _initialise(utterances, states, config)
    denominator = StateGraph.bigram((each.states for each in utterances), states)
    chunks = Chunks(utterances, network.mean, network.deviation)
    criterion = Criterion(denominator, network.log_priors, config.mmi)
    learner = _Learner(chunks, criterion, config, [*network.layers], checkpoints.curve)
    optimiser = Optimiser.start(network.layers, -(-frames // (SHARDS * SHARD_CHUNKS * CHUNK_FRAMES)))
    count = min(-(-optimiser.updates // ROUND_UPDATES), MAX_ROUNDS)
    rounds = np.array_split(np.arange(optimiser.updates) + 1, count)
    with (
        one_thread(),
        ThreadPoolExecutor(min(jobs, SHARDS)) as pool,
        progress("Training the network", len(rounds)) as work,
    ):
        for numbers in rounds:
            update = partial(learner.update, optimiser, numbers.tolist(), pool)
            optimiser = replace(optimiser, arrays=checkpoints.keep(update, dict, dict))
            work.advance()
    return replace(network, layers={name: optimiser.arrays[name] for name in network.layers})


@dataclass(frozen=True, eq=False)
class _Learner:
    chunks: Chunks
    criterion: Criterion
    config: NetworkConfig
    names: Sequence[str]  # of the parameters
    curve: TrainingCurve

    def update(self, optimiser: Optimiser, numbers: Sequence[int], pool: Executor) -> dict[str, np.ndarray]:
        losses = []
        for number in numbers:
            found = pool.map(partial(self._gradients, optimiser, number), range(SHARDS))
            shards, own = zip(*found, strict=True)
            gradients = (sum(each) for each in zip(*shards, strict=True))
            list(pool.map(partial(optimiser.step, number=number), self.names, gradients))
            losses += own
        cross_entropy, mmi = np.mean(losses, axis=0)
        self.curve.add("TDNN", "cross-entropy", cross_entropy)
        self.curve.add("TDNN", "MMI per frame", mmi)
        return optimiser.arrays

    def _gradients(
        self, optimiser: Optimiser, number: int, shard: int
    ) -> tuple[list[np.ndarray], np.ndarray]:
        import torch

        from linwave.training.nnet.backprop import Dropout

        rng = np.random.default_rng([self.config.seed, number, shard])
        chunks = [self.chunks.draw(rng) for _ in range(SHARD_CHUNKS)]
        dropout = Dropout(self.config.dropout, rng)
        parameters = {name: torch.from_numpy(optimiser.arrays[name]).requires_grad_() for name in self.names}

        def layer(name: str, inputs: torch.Tensor) -> torch.Tensor:
            inputs = dropout(inputs) if name.startswith("down") else inputs
            weights, biases = parameters[f"{name}.weights"], parameters[f"{name}.biases"]
            return torch.nn.functional.linear(inputs, weights.T, biases)

        inputs = torch.from_numpy(patches(np.stack([chunk.spectra for chunk in chunks]), STRIDE))
        logits = layer("output", hidden(torch, layer, inputs, block_delays(self.config.layers), torch.relu))
        slopes, losses = zip(*map(self.criterion, logits.detach().numpy(), chunks), strict=True)
        found = torch.autograd.grad(logits, list(parameters.values()), torch.from_numpy(np.stack(slopes)))
        return [each.numpy() for each in found], np.mean(losses, axis=0)


def _initialise(utterances: Sequence[SupervisedUtterance], states: int, config: NetworkConfig) -> Tdnn:
    """Return a network whose blocks add nothing yet, and whose output gives the priors."""
    sample = np.concatenate([each.load() for each in utterances[:: len(utterances) // SAMPLE_UTTERANCES + 1]])
    if sample.shape[1] % config.planes:
        raise InputError(f"network.planes is {config.planes}: it must divide the {sample.shape[1]} features")
    spectra = sample.reshape(len(sample), config.planes, -1)
    mean, deviation = spectra.mean(axis=0), np.full((config.planes, 1), spectra.std(axis=0).mean() + 1e-6)
    counts = 1 + sum(np.bincount(u.states, np.diff(u.ends, prepend=0), states) for u in utterances)
    log_priors = np.log(counts / np.sum(counts)).astype(np.float32)
    sizes = layer_sizes(config.planes, mean.shape[1], config.hidden, config.layers, states)
    layers = initial_layers(sizes, np.random.default_rng(config.seed))
    return Tdnn(mean, deviation.astype(np.float32), log_priors, layers | {"output.biases": log_priors.copy()})
