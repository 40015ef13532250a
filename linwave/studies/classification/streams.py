"""A stream is a window of some frames around one sector of the phones. Each has its own densities."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy.fft

from linwave.augment.mixing import noise_power
from linwave.data.conditions import QUIET, Condition
from linwave.frontends.dsp.level import unit_power
from linwave.io.documents import read_arrays, write_arrays
from linwave.jobs.keys import fingerprint
from linwave.jobs.tasks import Task
from linwave.studies.classification.bases import cut_blocks
from linwave.studies.classification.config import Settings, Stream
from linwave.studies.classification.dataset import SETS, Dataset
from linwave.studies.classification.densities import ClassDensities, Density, Loglikes
from linwave.studies.classification.features import DELTAS, FrameStore, TokenAnalysis, TokenFrames
from linwave.studies.classification.tokens import Tokens

STANDARDISING_UTTERANCES = 200
NOISE_UTTERANCES = 20
SAMPLE_TOKENS = 2000
BLOCK_TOKENS = 2048


@dataclass(frozen=True, eq=False)
class FeatureSets:
    """The frames that a system needs in one condition."""

    train: TokenFrames  # clean, unless the training is matched
    copies: TokenFrames | None
    sets: dict[str, TokenFrames]
    # Standardisation takes its moments from a sample of the training set: as trained on, and in the noise.
    trained_sample: TokenFrames | None
    noisy_sample: TokenFrames | None

    @property
    def tasks(self) -> list[Task]:
        every = self.train, self.copies, *self.sets.values(), self.trained_sample, self.noisy_sample
        return [frames.task for frames in every if frames]


@dataclass(frozen=True, eq=False)
class Streams:
    """Trains and scores any stream of one system, in one condition."""

    dataset: Dataset
    settings: Settings
    condition: Condition
    store: FrameStore
    models: Path  # where the densities of clean speech are kept

    @property
    def training_condition(self) -> Condition:
        return self.condition if self.settings.training_noise == "matched" else QUIET

    @cached_property
    def features(self) -> FeatureSets:
        """Compute any features that are not on disk yet. Call this before starting threads."""
        dataset, settings = self.dataset, self.settings
        by_sentence = settings.standardise == "sentence" and not settings.linear
        analysis = TokenAnalysis(settings.frontend, settings.front_end(), by_sentence)

        def frames(tokens: Tokens, condition: Condition, copies_of: list[str] | None = None) -> TokenFrames:
            return self.store.frames(analysis, tokens.in_condition(condition), copies_of or ())

        trained, noisy = (
            c.for_training(dataset.train.speech.data) for c in (self.training_condition, self.condition)
        )
        sample = None if by_sentence or settings.linear else dataset.train.sample(STANDARDISING_UTTERANCES)
        return FeatureSets(
            frames(dataset.train, trained),
            frames(dataset.train, trained, dataset.rare)
            if settings.shifted_copies and dataset.rare
            else None,
            {
                name: frames(tokens, self.condition.for_test(tokens.speech.data))
                for name, tokens in dataset.sets.items()
            },
            frames(sample, trained) if sample else None,
            frames(sample, noisy) if sample else None,
        )

    def densities(self, stream: Stream, *, forcible: bool = False) -> ClassDensities:
        """Train a stream's densities. Those trained in noise serve one condition only, and are not kept."""
        if not self.training_condition.quiet:
            return self._fitted(stream)
        # The system's other lengths matter only to a joint model.
        frames = self.settings.frames if len(self.settings.windows(stream)) > 1 else None
        settings = {**asdict(self.settings), "training_noise": None, "frames": frames}
        task = Task(
            self.models / f"{self.settings.frontend}-{fingerprint(settings)[:6]}" / "{}{}".format(*stream),
            (settings, self.dataset.train.key),
            lambda directory: write_arrays(directory / "densities.npz", self._fitted(stream).as_arrays()),
            inputs=[self.features.train.task],
            forcible=forcible,
        )
        return ClassDensities.from_arrays(read_arrays(task.run() / "densities.npz"))

    def loglikes(self, stream: Stream, sets: Sequence[str] = SETS) -> dict[str, Loglikes]:
        """Score dev and test, with the densities adapted or the features standardised."""
        densities = self.densities(stream)
        if self.settings.linear and self.training_condition != self.condition:
            densities = densities.adapted(self._noise)
        moments, scores = self._moments(self.features.noisy_sample, stream), {}
        block = BLOCK_TOKENS // len(self.settings.windows(stream))
        for name in sets:
            frames = self.features.sets[name]
            batches = np.array_split(np.arange(len(frames.labels)), len(frames.labels) // block + 1)
            parts = [densities.loglikes(self._examples(frames, stream, b, moments)).by_size for b in batches]
            scores[name] = Loglikes(np.concatenate(parts), densities.num_sizes)
        return scores

    def _fitted(self, stream: Stream) -> ClassDensities:
        settings, features = self.settings, self.features
        moments = self._moments(features.trained_sample, stream)
        sources = [features.train, *([features.copies] if features.copies else [])]

        def classes() -> Iterator[tuple[np.ndarray, int]]:
            for label, count in self.dataset.counts.items():
                parts = [
                    self._examples(s, stream, np.flatnonzero(s.labels == label), moments) for s in sources
                ]
                yield np.concatenate(parts) if len(parts[-1]) and len(parts) > 1 else parts[0], count

        density = Density(
            zero_mean=settings.linear,
            components=settings.components,
            examples_per_component=settings.examples_per_component,
            variance_floor=settings.variance_floor,
            scales=settings.scales,
            rank=settings.rank,
            basis=settings.basis or Density.basis,
        )
        sample = self._examples(features.train, stream, _subsample(features.train), moments)
        return ClassDensities.fitted(density, classes(), sample)

    def _examples(
        self, frames: TokenFrames, stream: Stream, tokens: np.ndarray, moments: np.ndarray | None = None
    ) -> np.ndarray:
        """Return (tokens, blocks, dims)."""
        parts = [self._reblocked(frames.windows(*window, tokens)) for window in self.settings.windows(stream)]
        windows = np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
        if self.settings.linear:
            return windows
        windows = windows[:, :, : frames.dims // (DELTAS + 1) * (self.settings.deltas + 1)]
        return windows if moments is None else (windows - moments[0]) / moments[1]

    def _moments(self, sample: TokenFrames | None, stream: Stream) -> np.ndarray | None:
        """Return the mean and the deviation of each feature of the window, (2, frames, dims)."""
        if sample is None:
            return None
        examples = self._examples(sample, stream, _subsample(sample))
        deviations = examples.std(axis=0)
        return np.stack([examples.mean(axis=0), np.where(deviations > 1e-6, deviations, np.float32(1))])

    def _reblocked(self, windows: np.ndarray) -> np.ndarray:
        """If the system has another basis, invert the DCT and cut the samples into its blocks."""
        if not self.settings.basis:
            return windows
        samples = scipy.fft.idct(windows, norm="ortho").reshape(len(windows), np.prod(windows.shape[1:]))
        return cut_blocks(samples, round(self.settings.block_ms * self.store.rate / 1000))

    @cached_property
    def _noise(self) -> np.ndarray:
        """The noise alone, (blocks, dims), as loud as it is beside speech of unit power."""
        dev, front_end = self.dataset.sets["dev"].speech, self.settings.front_end()
        condition, pieces = self.condition.for_test(dev.data), []
        for utterance in dev.utterances[:NOISE_UTTERANCES]:
            noise = condition.noise_for(utterance.id, utterance.load()).resampled(self.store.rate)
            pieces.append(unit_power(noise.samples))
        blocks = self._reblocked(front_end(np.concatenate(pieces), self.store.rate)[None])[0]
        return blocks * np.float32(noise_power(condition.snr) ** 0.5)


def _subsample(frames: TokenFrames) -> np.ndarray:
    """Return the indices of evenly spaced tokens."""
    return np.arange(0, len(frames.labels), len(frames.labels) // SAMPLE_TOKENS + 1)
