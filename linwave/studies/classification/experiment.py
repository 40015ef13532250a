"""The steps of a classification recipe: features, densities, and then every classifier's predictions."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from linwave.data.conditions import QUIET, Condition
from linwave.experiment.inputs import Dependency, noise_inputs, noise_keys, record_inputs, task_inputs
from linwave.jobs.tasks import Task
from linwave.jobs.threads import run_jobs
from linwave.studies.classification.classifiers import CLASSIFIERS, classify
from linwave.studies.classification.combination import combine, count_by_weight, sigmoid_snr
from linwave.studies.classification.config import ClassifierSystem, Settings
from linwave.studies.classification.dataset import SETS, Dataset
from linwave.studies.classification.features import FrameStore
from linwave.studies.classification.results import Predictions, read_loglikes
from linwave.studies.classification.streams import Streams
from linwave.tuning.weight_search import fit_sigmoids

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class ClassificationExperiment:
    directory: Path
    dataset: Dataset
    systems: Sequence[ClassifierSystem]  # a combination comes after its parts
    conditions: Sequence[Condition]
    jobs: int
    origins: Mapping[str, Dependency] = field(default_factory=dict)  # where each system is defined

    def streams(self, settings: Settings, condition: Condition, *, force_features: bool = False) -> Streams:
        """Return a system's streams, with their features computed."""
        store = FrameStore(
            self.directory / "feats", self.dataset.train.speech.rate, self.jobs, force_features
        )
        streams = Streams(self.dataset, settings, condition, store, self.directory / "models")
        _ = streams.features
        return streams

    def compute_features(self) -> None:
        for system in self.systems:
            for condition in () if system.parts else self.conditions:
                self.streams(system.settings, condition, force_features=True)

    def train(self) -> None:
        """Train on clean speech. Matched training is done in each condition, as it is classified."""
        for system in self.systems:
            if not system.parts and system.settings.training_noise == "none":
                streams = self.streams(system.settings, QUIET)
                train, wanted = partial(streams.densities, forcible=True), system.settings.streams()
                for _ in run_jobs(train, wanted, self.jobs, f"Training {system.name}"):
                    pass

    def classify(self) -> None:
        for system in self.systems:
            if system.parts:
                self._combine(system)
                continue
            for condition in self.conditions:
                self._update(system, condition, [condition], partial(self._classify, system, condition))

    def _update(
        self,
        system: ClassifierSystem,
        condition: Condition,
        sources: Sequence[Condition],
        make: Callable[[Path], None],
    ) -> None:
        """Bring a result that rests on the conditions `sources` up to date, and note its inputs."""
        streams = [self.streams(part.settings, each) for part in system.parts or [system] for each in sources]
        features = [task for each in streams for task in each.features.tasks]
        settings = self.dataset.key, asdict(system), [each.identity for each in sources]
        task = Task(self._folder(system, condition), settings, make, inputs=features)
        directory = task.run()
        origin = [self.origins[system.name]] if system.name in self.origins else []
        noises = [input for each in sources for input in noise_inputs(each)]
        record_inputs(directory, [*origin, *noises, *task_inputs([task])], noise_keys(condition))

    def _classify(self, system: ClassifierSystem, condition: Condition, directory: Path) -> None:
        settings, label = system.settings, f"Classifying with {system.name} in {_name(condition)}"
        streams = self.streams(settings, condition)
        scored = run_jobs(streams.loglikes, settings.streams(), self.jobs, label)
        classified = classify(self.dataset, settings.streams(), scored)
        kind = (
            "matched" if settings.training_noise == "matched" else "linear" if settings.linear else "cepstral"
        )
        about = self.dataset.key, system.name, system.description, condition.noise, condition.level
        result = Predictions(
            *about, classified.choices, kind, (), classified.frames, classified.curves, directory
        )
        result.write(self.dataset, classified.scores)
        error = self.dataset.error("dev", result.predictions("full", "dev"))
        log.info("%s, %s: the full classifier has %.1f %% error on dev", system.name, _name(condition), error)

    def _combine(self, system: ClassifierSystem) -> None:
        """Fit each classifier's sigmoid to the errors on dev: one for each noise, with quiet."""

        def of_parts(condition: Condition, classifier: str, name: str) -> tuple[np.ndarray, np.ndarray]:
            first, second = (
                read_loglikes(self._folder(p, condition), classifier, name) for p in system.parts
            )
            return first, second

        def count(loglikes: np.ndarray) -> int:
            return int(self.dataset.is_error("dev", self.dataset.predictions(loglikes)).sum())

        snrs, sigmoids = [sigmoid_snr(condition.snr) for condition in self.conditions], {}
        for classifier in CLASSIFIERS:
            errors = [count_by_weight(*of_parts(c, classifier, "dev"), count) for c in self.conditions]
            sigmoids[classifier] = fit_sigmoids(self.conditions, snrs, errors)

        def make(index: int, directory: Path) -> None:
            condition, choices, scores = self.conditions[index], {}, {}
            for classifier, fitted in sigmoids.items():
                alpha = fitted[index](snrs[index])
                choices[classifier] = {**asdict(fitted[index]), "alpha": alpha}
                scores[classifier] = {s: combine(*of_parts(condition, classifier, s), alpha) for s in SETS}
            about = self.dataset.key, system.name, system.description, condition.noise, condition.level
            parts = [part.name for part in system.parts]
            Predictions(*about, choices, "combination", parts, directory=directory).write(
                self.dataset, scores
            )

        for index, condition in enumerate(self.conditions):
            self._update(system, condition, self.conditions, partial(make, index))

    def _folder(self, system: ClassifierSystem, condition: Condition) -> Path:
        return self.directory / "results" / system.name / (condition.suffix[1:] or condition.level)


def _name(condition: Condition) -> str:
    return condition.level if condition.quiet else f"{condition.noise} noise at {condition.level} dB"
