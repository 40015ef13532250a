"""A stream is one sector of the phones, seen through a window of so many frames. Each has its densities."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy.fft

from linwave.cache.directories import cached
from linwave.cache.keys import fingerprint
from linwave.classification.bases import as_blocks
from linwave.classification.config import Settings
from linwave.classification.densities import ClassDensities, Density, Loglikes
from linwave.classification.features import DELTAS, Analysis, Frames, FrameStore
from linwave.classification.task import SETS, Task
from linwave.classification.tokens import Tokens
from linwave.data.conditions import QUIET, Condition
from linwave.frontends.dsp.level import unit_power
from linwave.io.documents import read_arrays, write_arrays
from linwave.noise.mixing import noise_power

FORMAT = 1
STANDARDISING_UTTERANCES = 200
NOISE_UTTERANCES = 20
SAMPLE_TOKENS = 2000
BLOCK_TOKENS = 2048

Stream = tuple[str, int]  # a sector, and the number of frames


@dataclass(frozen=True, eq=False)
class Material:
    """The frames that a system needs in one condition."""

    train: Frames  # clean, unless the training is matched
    copies: Frames | None
    sets: dict[str, Frames]
    # Standardisation takes its moments from a sample of the training set: as trained on, and in the noise.
    trained_sample: Frames | None
    noisy_sample: Frames | None


@dataclass(frozen=True, eq=False)
class Streams:
    """Trains and scores any stream of one system, in one condition."""

    task: Task
    settings: Settings
    condition: Condition
    store: FrameStore
    models: Path  # where the densities of clean speech are kept

    @property
    def training_condition(self) -> Condition:
        return self.condition if self.settings.training_noise == "matched" else QUIET

    @cached_property
    def material(self) -> Material:
        """Computes what is not on disk yet. Ask for it before starting threads."""
        task, settings = self.task, self.settings
        by_sentence = settings.standardise == "sentence" and not settings.linear
        analysis = Analysis(settings.frontend, settings.front_end(), by_sentence)

        def frames(tokens: Tokens, condition: Condition, copies_of: list[str] | None = None) -> Frames:
            return self.store.frames(analysis, tokens.heard_in(condition), copies_of or ())

        trained, noisy = (
            c.for_training(task.train.speech.data) for c in (self.training_condition, self.condition)
        )
        sample = None if by_sentence or settings.linear else task.train.sample(STANDARDISING_UTTERANCES)
        return Material(
            frames(task.train, trained),
            frames(task.train, trained, task.rare) if settings.shifted_copies and task.rare else None,
            {
                name: frames(tokens, self.condition.for_test(tokens.speech.data))
                for name, tokens in task.sets.items()
            },
            frames(sample, trained) if sample else None,
            frames(sample, noisy) if sample else None,
        )

    def densities(self, stream: Stream) -> ClassDensities:
        """Those of matched training serve one condition only, so they are not kept."""
        if not self.training_condition.quiet:
            return self._fitted(stream)
        settings = {**asdict(self.settings), "training_noise": None, "frames": None}
        directory = cached(
            self.models / f"{self.settings.frontend}-{fingerprint(settings)[:6]}" / "{}{}".format(*stream),
            fingerprint(FORMAT, settings, self.task.train.key),
            lambda directory: write_arrays(directory / "densities.npz", self._fitted(stream).as_arrays()),
        )
        return ClassDensities.from_arrays(read_arrays(directory / "densities.npz"))

    def loglikes(self, stream: Stream, sets: Sequence[str] = SETS) -> dict[str, Loglikes]:
        """Score dev and test, with the densities adapted or the features standardised."""
        densities = self.densities(stream)
        if self.settings.linear and self.training_condition != self.condition:
            densities = densities.adapted(self._noise)
        moments, scores = self._moments(self.material.noisy_sample, stream), {}
        for name in sets:
            frames = self.material.sets[name]
            batches = np.array_split(np.arange(len(frames.labels)), len(frames.labels) // BLOCK_TOKENS + 1)
            rungs = [densities.loglikes(self._examples(frames, stream, b, moments)).rungs for b in batches]
            scores[name] = Loglikes(np.concatenate(rungs), densities.heights)
        return scores

    def _fitted(self, stream: Stream) -> ClassDensities:
        settings, material = self.settings, self.material
        moments = self._moments(material.trained_sample, stream)
        sources = [material.train, *([material.copies] if material.copies else [])]

        def classes() -> Iterator[tuple[np.ndarray, int]]:
            for label, count in self.task.counts.items():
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
        sample = self._examples(material.train, stream, _spread_over(material.train), moments)
        return ClassDensities.fitted(density, classes(), sample)

    def _examples(
        self, frames: Frames, stream: Stream, tokens: np.ndarray, moments: np.ndarray | None = None
    ) -> np.ndarray:
        """Return (tokens, blocks, dims)."""
        windows = frames.windows(*stream, tokens)
        if self.settings.linear:
            return self._reblocked(windows)
        windows = windows[:, :, : frames.dims // (DELTAS + 1) * (self.settings.deltas + 1)]
        return windows if moments is None else (windows - moments[0]) / moments[1]

    def _moments(self, sample: Frames | None, stream: Stream) -> np.ndarray | None:
        """Return the mean and the deviation of each feature of the window, (2, frames, dims)."""
        if sample is None:
            return None
        examples = self._examples(sample, stream, _spread_over(sample))
        deviations = examples.std(axis=0)
        return np.stack([examples.mean(axis=0), np.where(deviations > 1e-6, deviations, np.float32(1))])

    def _reblocked(self, windows: np.ndarray) -> np.ndarray:
        """For a basis of one's own, go back from the DCT to the samples, and cut them anew."""
        if not self.settings.basis:
            return windows
        samples = scipy.fft.idct(windows, norm="ortho").reshape(len(windows), np.prod(windows.shape[1:]))
        return as_blocks(samples, round(self.settings.block_ms * self.store.rate / 1000))

    @cached_property
    def _noise(self) -> np.ndarray:
        """The noise alone, (blocks, dims), as loud as it is beside speech of unit power."""
        dev, front_end = self.task.sets["dev"].speech, self.settings.front_end()
        condition, pieces = self.condition.for_test(dev.data), []
        for utterance in dev.utterances[:NOISE_UTTERANCES]:
            noise = condition.noise_for(utterance.id, utterance.load()).resampled(self.store.rate)
            pieces.append(unit_power(noise.samples))
        blocks = self._reblocked(front_end(np.concatenate(pieces), self.store.rate)[None])[0]
        return blocks * np.float32(noise_power(condition.snr) ** 0.5)


def _spread_over(frames: Frames) -> np.ndarray:
    """Return some tokens from all over a set."""
    return np.arange(0, len(frames.labels), len(frames.labels) // SAMPLE_TOKENS + 1)
