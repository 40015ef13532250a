"""Stage 6 for one system: tune on dev, decode each set, and give the user the model with its weights."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from itertools import product, starmap
from pathlib import Path

from linwave.data.conditions import QUIET, Condition, blind_tuning_conditions
from linwave.data.speech import noisy_set_task
from linwave.decoder.weights import Curve, Weights
from linwave.experiment.decoding import decode_task
from linwave.experiment.inputs import (
    Checker,
    code_input,
    file_input,
    noise_inputs,
    noise_keys,
    read_entry,
    record_inputs,
    set_input,
    task_inputs,
)
from linwave.experiment.models import ModelFiles, check_model, load_trained, model_conditions, training_set_of
from linwave.experiment.score_budget import ScoreBudget
from linwave.experiment.sets import Sets
from linwave.feats.store import FeatureStore
from linwave.io.documents import read_document, write_document
from linwave.jobs.stamps import STAMP
from linwave.jobs.tasks import Task
from linwave.model.directory import DOCUMENT
from linwave.model.model import Model
from linwave.scoring.decodes import read_info
from linwave.scoring.export import export_decode
from linwave.scoring.files import score_files
from linwave.systems.config import System
from linwave.tuning.stored_scores import StoredScores
from linwave.tuning.tuner import tune_all, tune_alone

log = logging.getLogger(__name__)


FORMAT = 1
WEIGHTS = "weights.json"

SetInCondition = tuple[Path, Condition]


def tuning_conditions(system: System, tested_in: Sequence[Condition]) -> Sequence[Condition]:
    """Return the conditions that a system is tuned in."""
    if system.noise_model == "blind" and not system.follows_condition:
        return blind_tuning_conditions()
    return tested_in


@dataclass(frozen=True)
class _Tuned:
    """WEIGHTS: those for each condition of tuning, and the curve through them."""

    weights: list[Weights]
    curve: Curve


@dataclass(frozen=True, eq=False, kw_only=True)
class DecodeStage:
    """One system's part of stage 6. Each method needs the tasks of those above it to be done."""

    system: System
    exp: Path
    dev: Path
    tests: Sequence[Path]
    conditions: Sequence[Condition]
    sets: Sets
    store: FeatureStore
    budget: ScoreBudget

    @cached_property
    def runs(self) -> list[SetInCondition]:
        """What is decoded."""
        return list(product([self.dev, *self.tests], self.conditions))

    @cached_property
    def sets_read(self) -> list[SetInCondition]:
        """What is tuned on, and then what is only decoded."""
        return list(dict.fromkeys([*self._tuned_on, *self.runs]))

    @property
    def num_tasks(self) -> int:
        return len(self._tuned_on) + 1 + len(self.runs)

    def check_models(self, checker: Checker) -> list[Path | None]:
        """Refuse a model that is out of date. Return the sets that they were trained on."""
        for condition, model in self._models.items():
            check_model(model, self._files(condition).copy, self.system, condition, checker)
        return [training_set_of(self._files(condition).copy) for condition in self._models]

    def expect_scores(self) -> None:
        """Tell the budget which scores this system will read."""
        for scores in starmap(self._scores, self.sets_read):
            self.budget.expect(self.system.name, scores.speech.name, scores.directories)

    def feature_tasks(self, sets: Iterable[SetInCondition]) -> list[Task]:
        """Return the tasks of the model's front ends on some sets."""
        tasks = []
        for path, condition in sets:
            acoustic, speech = self._model(condition).acoustic, self.sets(path, condition)
            for config, frontend in zip(acoustic.configs, acoustic.frontends, strict=True):
                tasks.append(self.store.task(config, frontend, acoustic.rate, speech))
        return tasks

    @cached_property
    def tuning(self) -> Task:
        """The task that fits the weights. Its inputs search in one condition each, side by side."""
        folder, searches = self.exp / "shared" / "weights" / self.system.name, []
        dev = [self._scores(*each) for each in self._tuned_on]
        for scores in dev:
            name, settings = scores.speech.name, (scores.key(scores.streams), self.system)
            search = Task(folder / f"on_{name}", settings, partial(_search, scores))
            searches.append(self.budget.watch(search, self.system.name, name))
        keys = [search.settings for search in searches]
        return Task(folder / "all", keys, partial(_tune, dev), inputs=searches)

    def decode_tasks(self) -> list[Task]:
        """Return the decodes. The sets that were tuned on come first, so that their scores can then go."""
        return [self._decode(*each) for each in self.sets_read if each in self.runs]

    def finish(self) -> None:
        """Write the user's tuned model. Record and export each decode, and say how many errors it has."""
        for each in self.sets_read:
            self.budget.release(self.system.name, self.sets(*each).name)
        for condition in self._models:
            self._files(condition).write_tuned(self._tuned.curve)
        for path, condition in self.runs:
            directory = self._directory(path, condition)
            self._record(directory, path, condition)
            export_decode(directory)
            unit = read_info(directory).unit
            counts = score_files(directory / "ref.txt", directory / "hyp.txt", ids=True).summary(unit)
            log.info("%s, %s: %s", self.system.name, directory.name.removeprefix("decode_"), counts)

    def _decode(self, path: Path, condition: Condition) -> Task:
        weights: Weights | Curve = self._tuned.curve
        if self.system.noise_model != "blind":
            weights = self._tuned.weights[self._tuned_on.index((self.dev, condition))]
        scores = self._scores(path, condition)
        task = decode_task(scores, self._directory(path, condition), weights)
        return self.budget.watch(task, self.system.name, scores.speech.name, last=True)

    def _record(self, directory: Path, path: Path, condition: Condition) -> None:
        """Note what a decode rests on. Its own files are not among that, since hyp.txt may be edited."""
        clean, speech, model = self.sets(path), self.sets(path, condition), self._files(condition).copy
        inputs = [
            *read_entry(model).inputs,
            *noise_inputs(speech.condition),
            *map(set_input, (self.sets(self.dev), clean, speech)),
            *map(file_input, (model / DOCUMENT, directory / STAMP)),
            *task_inputs(self.feature_tasks([*self._tuned_on, (path, condition)])),
            code_input(decode_task, tune_all, noisy_set_task),
        ]
        if self.system.noise.kind == "recording":
            inputs.append(file_input(Path(self.system.noise_model)))
        audio = {f'the set "{clean.name}"': clean.key, **noise_keys(speech.condition)}
        record_inputs(directory, inputs, audio)

    def _directory(self, path: Path, condition: Condition) -> Path:
        return self.exp / self.system.name / f"decode_{self.sets(path, condition).name}"

    def _scores(self, path: Path, condition: Condition) -> StoredScores:
        speech, shared = self.sets(path, condition), self.exp / "shared"
        return StoredScores(self._model(condition), speech, self.system.noise, shared, self.store)

    def _files(self, condition: Condition) -> ModelFiles:
        suffix = condition.suffix if self.system.follows_condition else ""
        return ModelFiles(self.exp, self.system.name, f"model{suffix}")

    def _model(self, condition: Condition) -> Model:
        return self._models[condition if self.system.follows_condition else QUIET]

    @cached_property
    def _models(self) -> dict[Condition, Model]:
        conditions = model_conditions(self.system, self.conditions)
        return {condition: load_trained(self._files(condition)) for condition in conditions}

    @cached_property
    def _tuned_on(self) -> list[SetInCondition]:
        return [(self.dev, condition) for condition in tuning_conditions(self.system, self.conditions)]

    @cached_property
    def _tuned(self) -> _Tuned:
        return read_document(self.tuning.output / WEIGHTS, FORMAT, _Tuned, "remove it")


def _search(scores: StoredScores, _: Path) -> None:
    """Search in one condition. This leaves only a stamp: the tuner keeps what it finds, for all systems."""
    tune_alone(scores)


def _tune(dev: Sequence[StoredScores], directory: Path) -> None:
    write_document(directory / WEIGHTS, FORMAT, asdict(_Tuned(*tune_all(dev))))
