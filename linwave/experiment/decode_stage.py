"""Stage 6 for one system: tune on dev, decode each set, and give the user the model with its weights."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from itertools import product, starmap
from pathlib import Path
from typing import Any

from linwave.data.conditions import QUIET, Condition, blind_tuning_conditions
from linwave.data.speech import SpeechSet, noisy_set_task
from linwave.decoder.weights import Curve, Weights
from linwave.experiment.decoding import FixedWeights, decode_task
from linwave.experiment.extra_tests import ExtraTest, make_references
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
from linwave.model.calibration import Calibration
from linwave.model.directory import DOCUMENT
from linwave.model.model import Model
from linwave.recognition.options import SearchOptions
from linwave.scoring.decodes import read_info, seed_folder
from linwave.scoring.export import export_decode
from linwave.scoring.files import score_files
from linwave.systems.config import System
from linwave.systems.noise_model import NoiseModel
from linwave.systems.sweeps import SweepPoint
from linwave.training.calibration import calibrate, can_calibrate
from linwave.tuning.stored_scores import StoredScores
from linwave.tuning.tuner import tune_all, tune_alone

log = logging.getLogger(__name__)


FORMAT = 1
WEIGHTS = "weights.json"

SetInCondition = tuple[Path, Condition]


def tuning_conditions(system: System, tested_in: Sequence[Condition]) -> Sequence[Condition]:
    """Return the conditions that a system is tuned in."""
    return blind_tuning_conditions() if is_blind(system) else tested_in


def is_blind(system: System) -> bool:
    """Tell whether one model takes audio in any noise, with no word of which it is."""
    return system.noise_model == "blind" and not (system.follows_condition or system.reads_features)


@dataclass(frozen=True)
class _Tuned:
    """WEIGHTS: those for each condition of tuning, and the curve through them."""

    weights: list[Weights]
    curve: Curve


@dataclass(frozen=True, eq=False, kw_only=True)
class DecodeStage:
    """Stage 6 for one system and seed. Each method needs the tasks of those above it to be done."""

    system: System
    exp: Path
    dev: Path
    tests: Sequence[Path]
    conditions: Sequence[Condition]
    sets: Sets
    store: FeatureStore
    budget: ScoreBudget
    seed: int
    sweep: SweepPoint | None
    extra_tests: Sequence[SpeechSet]
    search: SearchOptions
    fixed_weights: FixedWeights | None

    @cached_property
    def runs(self) -> list[SetInCondition]:
        """What is decoded, beside the extra tests."""
        return list(product([self.dev, *self.tests], self.conditions))

    @cached_property
    def sets_read(self) -> list[SetInCondition]:
        """What is tuned on, and then what is only decoded."""
        return list(dict.fromkeys([*self._tuned_on, *self.runs]))

    @property
    def num_decodes(self) -> int:
        return len(self.runs) + len(self.extra_tests)

    @property
    def num_tasks(self) -> int:
        return len(self._tuned_on) + bool(self._tuned_on) + self.num_decodes

    def check_models(self, checker: Checker) -> list[Path | None]:
        """Refuse a model that is out of date. Return the sets that they were trained on."""
        for condition, model in self._models.items():
            check_model(model, self._files(condition).copy, self.system, condition, checker)
        return [training_set_of(self._files(condition).copy) for condition in self._models]

    def expect_scores(self) -> None:
        """Tell the budget which scores this system will read."""
        for scores in self._all_scores:
            self.budget.expect(self.system.name, scores.speech.name, scores.directories)

    def feature_tasks(self) -> list[Task]:
        """Return the tasks of the model's front ends on every set."""
        return _feature_tasks(self._all_scores)

    @cached_property
    def tuning(self) -> Task:
        """The task that fits the weights. Its inputs search in one condition each, side by side."""
        folder, searches = self._folder / "shared" / "weights" / self.system.name, []
        dev = [self._scores(*each) for each in self._tuned_on]
        for scores in dev:
            name, settings = scores.speech.name, (scores.key(scores.streams), self.system)
            search = Task(folder / f"on_{name}", settings, partial(_search, scores))
            searches.append(self.budget.watch(search, self.system.name, name))
        keys = [search.settings for search in searches]
        return Task(folder / "all", keys, partial(_tune, dev), inputs=searches)

    def decode_tasks(self) -> list[Task]:
        """Return the decodes. The sets that were tuned on come first, so that their scores can then go."""
        own = [self._decode(*each) for each in self.sets_read if each in self.runs]
        return [*own, *map(self._decode_extra, self._extras)]

    def finish(self) -> None:
        """Write the user's tuned model. Record and export each decode, and say how many errors it has."""
        for scores in self._all_scores:
            self.budget.release(self.system.name, scores.speech.name)
        if not self.fixed_weights:
            for condition in self._models:
                self._files(condition).write_tuned(self._tuned.curve, self._calibrate(condition))
        for path, condition in self.runs:
            self._finish_decode(self.sets(path), self._scores(path, condition), condition)
        for speech in self.extra_tests:
            self._finish_decode(speech, self._extra_scores(speech), QUIET)

    def _calibrate(self, condition: Condition) -> Calibration:
        """Fit the verifier of a blind system. No decode of a recipe uses it, but `transcribe` does."""
        model, dev = replace(self._model(condition), curve=self._tuned.curve), self.sets(self.dev)
        if not (is_blind(self.system) and can_calibrate(model, dev.utterances)):
            return model.calibration
        output = self._folder / "shared" / "weights" / self.system.name / "verifier"
        fit = partial(_fit_verifier, model, dev, self.store.jobs)
        Task(output, (self.tuning.settings, model.curve), fit).run()
        return read_document(output / WEIGHTS, FORMAT, Calibration, "remove it")

    def _decode(self, path: Path, condition: Condition) -> Task:
        weights = self._weights
        if self.system.noise_model != "blind" and not self.fixed_weights:
            weights = self._tuned.weights[self._tuned_on.index((self.dev, condition))]
        return self._decode_task(self._scores(path, condition), weights)

    def _decode_extra(self, test: ExtraTest) -> Task:
        scores = self._extra_scores(test.speech)
        return self._decode_task(scores, self._weights, unscored=test.unscored, extra=True, note=test.note)

    def _decode_task(self, scores: StoredScores, weights: Weights | Curve, **details: Any) -> Task:
        chosen = str(self.fixed_weights or "tuned")
        decoder = {"beam": self.search.beam, "max_active": self.search.max_active, "weights": chosen}
        task = decode_task(
            scores, self._directory(scores.speech), weights,
            description=self.system.description, seed=self.seed, sweep=self.sweep, decoder=decoder, **details,
        )  # fmt: skip
        return self.budget.watch(task, self.system.name, scores.speech.name, last=True)

    def _finish_decode(self, clean: SpeechSet, scores: StoredScores, condition: Condition) -> None:
        directory = self._directory(scores.speech)
        self._record(directory, clean, scores, self._files(condition).copy)
        export_decode(directory)
        unit = read_info(directory).unit
        counts = score_files(directory / "ref.txt", directory / "hyp.txt", ids=True).summary(unit)
        system = directory.parent.relative_to(self.exp)
        log.info("%s, %s: %s", system, directory.name.removeprefix("decode_"), counts)

    def _record(self, directory: Path, clean: SpeechSet, scores: StoredScores, model: Path) -> None:
        """Note what a decode rests on. Its own files are not among that, since hyp.txt may be edited."""
        speech = scores.speech
        inputs = [
            *read_entry(model).inputs,
            *map(set_input, (self.sets(self.dev), clean, speech)),
            *map(file_input, (model / DOCUMENT, directory / STAMP)),
            *task_inputs(_feature_tasks([*starmap(self._scores, self._tuned_on), scores])),
            code_input(decode_task, tune_all, noisy_set_task),
        ]
        if self.system.noise.kind == "recording":
            inputs.append(file_input(Path(self.system.noise_model)))
        if speech.has_audio:
            inputs += noise_inputs(speech.condition)
            audio = {f'the set "{clean.name}"': clean.key, **noise_keys(speech.condition)}
        else:
            audio = {f'the features of "{speech.name}"': speech.key}
        record_inputs(directory, inputs, audio)

    def _directory(self, speech: SpeechSet) -> Path:
        return self._folder / self.system.name / f"decode_{speech.stem}{speech.condition.suffix}"

    def _scores(self, path: Path, condition: Condition) -> StoredScores:
        return self._scores_of(self._model(condition), self.sets(path, condition), self.system.noise)

    def _extra_scores(self, speech: SpeechSet) -> StoredScores:
        """Nobody knows an extra test's noise, so a system that is told it elsewhere has to estimate it."""
        noise = self.system.blind_noise if self.system.noise_model == "known" else self.system.noise
        return self._scores_of(self._model(QUIET), speech, noise)

    def _scores_of(self, model: Model, speech: SpeechSet, noise: NoiseModel) -> StoredScores:
        shared, search = self.exp / "shared", self.search
        return StoredScores(model, speech, noise, shared, self.store, search.beam, search.max_active)

    def _files(self, condition: Condition) -> ModelFiles:
        suffix = condition.suffix if self.system.follows_condition else ""
        return ModelFiles(self._folder, self.system.name, f"model{suffix}")

    def _model(self, condition: Condition) -> Model:
        return self._models[condition if self.system.follows_condition else QUIET]

    @property
    def _folder(self) -> Path:
        return seed_folder(self.exp, self.seed)

    @property
    def _all_scores(self) -> list[StoredScores]:
        return [*starmap(self._scores, self.sets_read), *map(self._extra_scores, self.extra_tests)]

    @property
    def _extras(self) -> list[ExtraTest]:
        return [make_references(speech, self._model(QUIET).lang) for speech in self.extra_tests]

    @property
    def _weights(self) -> Weights | Curve:
        """The weights for speech whose condition is not known."""
        return self.fixed_weights.for_system(self.system) if self.fixed_weights else self._tuned.curve

    @cached_property
    def _models(self) -> dict[Condition, Model]:
        tested_in = [*self.conditions, QUIET] if self.extra_tests else self.conditions
        conditions = dict.fromkeys(model_conditions(self.system, tested_in))
        return {condition: load_trained(self._files(condition)) for condition in conditions}

    @cached_property
    def _tuned_on(self) -> list[SetInCondition]:
        conditions = () if self.fixed_weights else tuning_conditions(self.system, self.conditions)
        return [(self.dev, condition.seeded(self.seed)) for condition in conditions]

    @cached_property
    def _tuned(self) -> _Tuned:
        return read_document(self.tuning.output / WEIGHTS, FORMAT, _Tuned, "remove it")


def _feature_tasks(sets: Iterable[StoredScores]) -> list[Task]:
    tasks = []
    for scores in sets:
        acoustic = scores.model.acoustic
        for config, frontend in zip(acoustic.configs, acoustic.frontends, strict=True):
            tasks.append(scores.store.task(config, frontend, acoustic.rate, scores.speech))
    return tasks


def _search(scores: StoredScores, _: Path) -> None:
    """Search in one condition. This leaves only a stamp: the tuner keeps what it finds, for all systems."""
    tune_alone(scores)


def _fit_verifier(model: Model, dev: SpeechSet, jobs: int, directory: Path) -> None:
    write_document(directory / WEIGHTS, FORMAT, asdict(calibrate(model, [dev.utterances], jobs)))


def _tune(dev: Sequence[StoredScores], directory: Path) -> None:
    write_document(directory / WEIGHTS, FORMAT, asdict(_Tuned(*tune_all(dev))))
