"""Train perceptrons by back-propagation, while a development set gains by it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice, pairwise

import numpy as np
import torch

from linwave.emissions.network import Perceptrons
from linwave.util.torch_threads import one_thread

Batch = tuple[np.ndarray, np.ndarray]  # inputs, (perceptrons, frames, inputs), and classes, (frames,)
Epoch = Callable[[np.random.Generator], Iterable[Batch]]

LEARNING_RATE = 3e-3
WEIGHT_DECAY = 0.05
INPUT_DROPOUT = 0.5  # as a share of the hidden units' rate
MIN_GAIN = 0.005  # a round that lowers the loss on dev by a smaller share is a setback
PATIENCE = 2
SAMPLE_BATCHES = 40  # for the inputs' mean and deviation


@dataclass(frozen=True)
class Schedule:
    steps: int  # in a round, after which the error on dev is measured
    rounds: int  # at most
    dropout: float
    seed: int


def train_perceptrons(
    train: Epoch, dev: Epoch, sizes: Sequence[int], schedule: Schedule,
    record: Callable[[str, float], None], *, standardise: bool = True,
) -> Perceptrons:  # fmt: skip
    """Return the perceptrons with the least cross-entropy on `dev`. `sizes` are the layers after the input.

    What dev judges is a running average of the weights. Each setback halves the learning rate.
    `record` is given each round's measures, by name.
    """
    rng = np.random.default_rng(schedule.seed)
    with one_thread():
        sample = np.concatenate([inputs for inputs, _ in islice(train(rng), SAMPLE_BATCHES)], axis=1)
        mean, deviation = sample.mean(axis=1, keepdims=True), sample.std(axis=1, keepdims=True)
        deviation = np.where(standardise & (deviation > 1e-4), deviation, np.float32(1))
        parameters = _initialise(len(sample), [sample.shape[2], *sizes], rng)
        average = [each.detach().clone() for each in parameters]
        optimiser = torch.optim.AdamW(parameters, LEARNING_RATE, weight_decay=WEIGHT_DECAY, fused=True)
        batches = chain.from_iterable(train(rng) for _ in count())
        dropout = Dropout(schedule.dropout, rng)

        best, best_loss, failures = _export(average, mean, deviation), math.inf, 0
        for _ in range(schedule.rounds):
            for step, (inputs, classes) in enumerate(islice(batches, schedule.steps)):
                logits = _logits(parameters, torch.from_numpy((inputs - mean) / deviation), dropout)
                targets = torch.from_numpy(classes).repeat(len(logits))
                optimiser.zero_grad()
                torch.nn.functional.cross_entropy(logits.flatten(0, 1), targets).backward()
                optimiser.step()
                if step % 4 == 3:
                    for averaged, each in zip(average, parameters, strict=True):
                        averaged.lerp_(each.detach(), min(1.0, 16 / schedule.steps))
            perceptrons = _export(average, mean, deviation)
            loss, error = assess(perceptrons, dev(np.random.default_rng(schedule.seed)))
            record("cross-entropy on dev", loss)
            record("frame error on dev (%)", 100 * error)
            if loss >= (1 - MIN_GAIN) * best_loss:
                failures += 1
                optimiser.param_groups[0]["lr"] /= 2
            if loss < best_loss:
                best, best_loss = perceptrons, loss
            if failures == PATIENCE:
                break
    return best


def assess(perceptrons: Perceptrons, batches: Iterable[Batch]) -> tuple[float, float]:
    """Return the cross-entropy and the share of frames in error, as means over the perceptrons."""
    loss, errors, total = 0.0, 0, 0
    for inputs, classes in batches:
        found = perceptrons.log_posteriors(inputs)
        loss -= float(found[:, np.arange(len(classes)), classes].sum())
        errors += int(np.sum(found.argmax(axis=2) != classes))
        total += len(found) * len(classes)
    return loss / total, errors / total


@dataclass(frozen=True)
class Dropout:
    """Dropout whose masks come from random bytes, which on a CPU is several times as fast as torch's."""

    rate: float
    rng: np.random.Generator

    def __call__(self, values: torch.Tensor, share: float = 1.0) -> torch.Tensor:
        if not (dropped := int(256 * share * self.rate)):
            return values
        draws = self.rng.bit_generator.random_raw(-(-values.numel() // 8)).view(np.uint8)[: values.numel()]
        mask = (draws >= dropped) * np.float32(256 / (256 - dropped))
        return values * torch.from_numpy(mask).view(values.shape)


def _logits(parameters: Sequence[torch.Tensor], inputs: torch.Tensor, dropout: Dropout) -> torch.Tensor:
    for layer, (weights, biases) in enumerate(zip(parameters[::2], parameters[1::2], strict=True)):
        inputs = dropout(inputs.relu()) if layer else dropout(inputs, INPUT_DROPOUT)
        inputs = torch.baddbmm(biases, inputs, weights)
    return inputs


def _initialise(perceptrons: int, sizes: Sequence[int], rng: np.random.Generator) -> list[torch.Tensor]:
    """Return the weights and the biases of each layer in turn."""
    arrays = []
    for inputs, outputs in pairwise(sizes):
        arrays.append(rng.uniform(-1, 1, (perceptrons, inputs, outputs)) / np.sqrt(inputs))
        arrays.append(np.zeros((perceptrons, 1, outputs)))
    return [torch.tensor(array, dtype=torch.float32, requires_grad=True) for array in arrays]


def _export(parameters: Sequence[torch.Tensor], mean: np.ndarray, deviation: np.ndarray) -> Perceptrons:
    """Return the perceptrons in numpy, with the inputs' standardisation folded into the first layer."""
    weights, biases = ([each.numpy().copy() for each in parameters[kind::2]] for kind in (0, 1))
    weights[0] /= deviation.transpose(0, 2, 1)
    biases[0] -= mean @ weights[0]
    return Perceptrons(weights, biases)
