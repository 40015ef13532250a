"""Train a network of each shape: one perceptron, TRAPs, a split context, or a hierarchy of experts."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from linwave.emissions.network import Classifier, Context, Network
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.jobs.training_curve import TrainingCurve
from linwave.systems.network import NO_TORCH, NetworkConfig
from linwave.training.nnet.batches import BATCH_FRAMES, UNUSED, LabelledFrames, LabelledUtterance
from linwave.transforms.mce import LabelledSegments, estimate_mce
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

MIN_STEPS = 60  # between two looks at dev, however small the corpus
MIN_PRIOR = 0.1  # of the mean prior: dividing by less would favour the classes that were hardly trained
MAX_MCE_TOKENS = 20_000
PCA_UTTERANCES = 200


def context_of(config: NetworkConfig, dims: int, covariance: np.ndarray | None = None) -> Context:
    """Return what the first perceptrons see of frames of `dims` columns.

    Given the `covariance` of a column's path, (context, context), its principal axes replace the cosines.
    """
    length, centre = config.context, config.context // 2
    distance = np.abs(np.arange(length) - centre)
    window = {
        "none": np.ones(length),
        "hamming": np.hamming(length),
        "triangular": 1 - distance / (centre + 1),
        "exponential": 1.1**-distance,
    }[config.window]
    left, right = slice(0, centre + 1), slice(centre, length)
    sides = {"split": [left, right], "left": [left], "right": [right]}.get(config.shape, [slice(0, length)])
    span = sides[0].stop - sides[0].start
    axes = scipy.fft.dct(np.eye(span), norm="ortho") if config.coefficients else np.eye(span)
    basis = np.zeros((length, len(sides), config.coefficients or span), np.float32)
    for number, side in enumerate(sides):
        if covariance is not None:
            axes = np.linalg.eigh((covariance * np.outer(window, window))[side, side])[1][:, ::-1]
        basis[side, number] = window[side, None] * axes[:, : basis.shape[2]]
    width = min(config.bands, dims) if config.shape == "bands" else dims
    columns = np.arange(dims - width + 1)[:, None] + np.arange(width)
    return Context(np.eye(dims, dtype=np.float32), basis, columns)


def path_covariance(utterances: Sequence[np.ndarray], length: int) -> np.ndarray:
    """Return (length, length): how a column of (frames, dims) varies over time, pooled over columns."""
    mean, total = np.concatenate(utterances).mean(axis=0, dtype=np.float64), np.zeros((length, length))
    for features in utterances:
        padded = np.pad(features - mean, ((length // 2, length // 2), (0, 0)), mode="edge")
        paths = sliding_window_view(padded, length, axis=0)
        total += np.einsum("tdi,tdj->ij", paths, paths)
    return total / sum(features.size for features in utterances)


@dataclass(frozen=True, eq=False)
class NetworkTrainer:
    """The utterances are labelled with states. `phones` has the phone of each state."""

    config: NetworkConfig
    train: Sequence[LabelledUtterance]
    dev: Sequence[LabelledUtterance]
    phones: np.ndarray
    curve: TrainingCurve = field(default_factory=TrainingCurve)

    def flat(self) -> Network:
        """Return a network with one classifier for all the states."""
        classes = self._classes
        # Bands have too little to go on to tell states apart, and the merger's input is a third the size.
        first = self.phones if self.config.shape == "bands" else classes
        return self._network(self._classifier("Network", self._context, first, classes), [], classes)

    def hierarchy(self, groups: np.ndarray, statics: int) -> Network:
        """Return a network with an expert for each group of phones.

        `groups` has the group of each phone. The experts take only the first `statics` columns.
        """
        _, groups = np.unique(groups[self.phones], return_inverse=True)
        experts, classes, start = [], np.zeros(len(groups), int), 0
        for group in range(groups.max() + 1):
            own, inside = np.full(len(groups), UNUSED), groups == group
            own[inside] = np.unique(self._classes[inside], return_inverse=True)[1]
            mixing = self._context.mixing[:, :statics] @ self._expert_transform(own, statics)
            context = context_of(self.config, statics, self._covariance)
            context = replace(context, mixing=mixing.astype(np.float32))
            experts.append(self._classifier(f"Expert {group + 1}", context, own, own, standardise=False))
            classes[inside], start = start + own[inside], start + own.max() + 1
        return self._network(self._classifier("Top network", self._context, groups, groups), experts, classes)

    @property
    def _classes(self) -> np.ndarray:
        return np.arange(len(self.phones)) if self.config.states == STATES_PER_PHONE else self.phones

    @property
    def _context(self) -> Context:
        return context_of(self.config, self.train[0].load().shape[1], self._covariance)

    @cached_property
    def _covariance(self) -> np.ndarray | None:
        if self.config.basis != "pca":
            return None
        sample = self.train[:: len(self.train) // PCA_UTTERANCES + 1]
        return path_covariance([utterance.load() for utterance in sample], self.config.context)

    def _network(self, top: Classifier, experts: Sequence[Classifier], classes: np.ndarray) -> Network:
        counts = np.sum([np.bincount(classes[u.classes], minlength=classes.max() + 1) for u in self.train], 0)
        counts = np.maximum(counts, MIN_PRIOR * counts.mean())
        return Network(top, experts, np.log(counts / counts.sum()).astype(np.float32), classes)

    def _classifier(
        self, name: str, context: Context, first: np.ndarray, last: np.ndarray, *, standardise: bool = True
    ) -> Classifier:
        """Train the first perceptrons, then any merger. `first` and `last` give the states' classes."""
        try:
            from linwave.training.nnet.backprop import Batch, Schedule, train_perceptrons
        except ImportError as error:
            raise InputError(f"{NO_TORCH} ({error})") from None

        config = self.config
        train, dev = self._frames(context, first)
        rounds = config.epochs if train.count and first.max() else 0  # one class leaves nothing to learn
        if not train.count:  # a group that is never spoken: the top classifier will rule it out
            train, dev = self._frames(context, np.zeros_like(first))
        steps = max(train.count // BATCH_FRAMES, MIN_STEPS)
        schedule = Schedule(steps, rounds, config.dropout, config.seed)
        hidden = [config.hidden] * config.layers
        sizes = [*([config.band_hidden] if config.shape == "bands" else hidden), first.max() + 1]
        record = partial(self.curve.add, name)
        perceptrons = train_perceptrons(
            train.epoch, dev.epoch, sizes, schedule, record, standardise=standardise
        )
        if len(perceptrons.biases[0]) == 1 and first.max() == last.max():
            return Classifier(context, perceptrons)

        def merger_inputs(frames: LabelledFrames, rng: np.random.Generator) -> Iterator[Batch]:
            return ((perceptrons.merger_input(views), classes) for views, classes in frames.epoch(rng))

        inputs, held_out = (partial(merger_inputs, frames) for frames in self._frames(context, last))
        record = partial(self.curve.add, f"{name}, merger")
        merger = train_perceptrons(inputs, held_out, [*hidden, last.max() + 1], schedule, record)
        return Classifier(context, perceptrons, merger)

    def _frames(self, context: Context, classes: np.ndarray) -> tuple[LabelledFrames, LabelledFrames]:
        """Return the training and dev frames in these classes. If dev has none, training stands in."""
        train, dev = (
            LabelledFrames([u.relabel(classes) for u in each], context) for each in (self.train, self.dev)
        )
        return train, dev if dev.count else train

    def _expert_transform(self, classes: np.ndarray, statics: int) -> np.ndarray:
        """Return equation 1's transform, for rows: to unit variance and then, with `mce`, to fewer errors."""
        runs = sum(np.sum(classes[u.classes[_run_starts(u.classes)]] != UNUSED) for u in self.train)
        tokens, labels, frames = [], [], []
        for utterance in self.train[:: runs // MAX_MCE_TOKENS + 1]:
            features, own = utterance.load()[:, :statics].astype(float), classes[utterance.classes]
            starts = _run_starts(own)
            means = np.add.reduceat(features, starts) / np.diff(starts, append=len(own))[:, None]
            tokens.append(means[own[starts] != UNUSED])
            labels.append(own[starts][own[starts] != UNUSED])
            frames.append(features[own != UNUSED])
        if not len(sample := np.concatenate(frames)):
            return np.eye(statics)
        scaling = np.diag(1 / np.maximum(sample.std(axis=0), 1e-4))
        found = LabelledSegments.of(np.concatenate(tokens) @ scaling, np.concatenate(labels))
        if not self.config.mce or len(found.means) < 2:
            return scaling
        transform = estimate_mce(found)
        errors = (100 * found.error(each) for each in (np.eye(statics), transform))
        log.info("MCE took the error among %d classes from %.1f to %.1f %%", len(found.means), *errors)
        # The transform says how much each direction matters. Its size would only upset the training.
        return scaling @ transform.T / np.sqrt((sample @ scaling @ transform.T).var(axis=0).mean())


def _run_starts(classes: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(classes, prepend=classes[0] + 1))
