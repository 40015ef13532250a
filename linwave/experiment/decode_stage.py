"""Stage 6 for one system: tune on dev, keep the weights in the model, and decode each set."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from linwave.data.conditions import QUIET, Condition, blind_tuning_conditions
from linwave.data.speech import write_noisy_set
from linwave.decoder.weights import Curve, Weights
from linwave.experiment.decoding import decode_set
from linwave.experiment.inputs import (
    code_input,
    file_input,
    noise_inputs,
    noise_keys,
    record_inputs,
    recorded_inputs,
    result_inputs,
    set_input,
)
from linwave.experiment.models import load_current_model, model_conditions
from linwave.experiment.score_budget import ScoreBudget
from linwave.experiment.sets import Sets
from linwave.feats.store import FeatureStore
from linwave.jobs.directories import results_used
from linwave.jobs.stamps import STAMP
from linwave.jobs.tasks import Task
from linwave.model.model import Model
from linwave.model.storage import save_curve
from linwave.scoring.decodes import read_info
from linwave.scoring.export import export_decode
from linwave.scoring.files import score_files
from linwave.systems.config import System
from linwave.tuning.stored_scores import StoredScores, score_directories
from linwave.tuning.tuner import tune_all, tune_alone

log = logging.getLogger(__name__)


def tuning_conditions(system: System, tested_in: Sequence[Condition]) -> Sequence[Condition]:
    return (
        blind_tuning_conditions()
        if system.noise_model == "blind" and not system.follows_condition
        else tested_in
    )


@dataclass(frozen=True, eq=False)
class DecodeStage:
    system: System
    exp: Path
    paths: Sequence[Path]  # dev first
    conditions: Sequence[Condition]
    sets: Sets
    store: FeatureStore
    budget: ScoreBudget

    def task(self) -> Task:
        name, tuned = self.system.name, [(self.paths[0], condition) for condition in self._tuned_in]
        # The sets that were tuned on come first, so that their scores can then go.
        runs = sorted(self._runs, key=lambda run: run not in tuned)
        for path, condition in dict.fromkeys(tuned + runs):
            own, noise = self.sets(path).name + condition.suffix, self.system.noise
            self.budget.expect(
                name, own, score_directories(self._model(condition), noise, condition, self._shared, own)
            )

        searches = [Task(f"tuning of {name}{c.suffix or '_quiet'}", partial(self._tune, c)) for _, c in tuned]
        tuning = Task(f"weights of {name}", lambda: self._tuned, searches)
        decodes = [Task(f"{name} on {p}{c.suffix}", partial(self._decode, p, c), [tuning]) for p, c in runs]
        return Task(f"decodes of {name}", self._finish, decodes)

    def _tune(self, condition: Condition) -> None:
        scores = self._dev(condition)
        with self.budget.using(self.system.name, scores.speech.name):
            tune_alone(scores)

    @cached_property
    def _tuned(self) -> tuple[list[Weights], Curve]:
        return tune_all(list(map(self._dev, self._tuned_in)))

    def _decode(self, path: Path, condition: Condition) -> Path:
        (weights, curve), scores = self._tuned, self._scores(path, condition)
        directory = self.exp / self.system.name / f"decode_{scores.speech.name}"
        with self.budget.using(self.system.name, scores.speech.name, last=True):
            blind = self.system.noise_model == "blind"
            decode_set(scores, directory, curve if blind else weights[self._tuned_in.index(condition)])
        return directory

    def _finish(self) -> None:
        for model in self._models.values():
            save_curve(self._tuned[1], model.directory)
        for path, condition in self._runs:
            directory = self._decode(path, condition)
            self._record(directory, path, condition)
            export_decode(directory)
            unit = read_info(directory).unit
            counts = score_files(directory / "ref.txt", directory / "hyp.txt", ids=True).summary(unit)
            log.info("%s, %s: %s", self.system.name, directory.name.removeprefix("decode_"), counts)

    def _record(self, directory: Path, path: Path, condition: Condition) -> None:
        """Note what a decode rests on. Its own files are not among that, since hyp.txt may be edited."""
        clean, speech, model = self.sets(path), self.sets(path, condition), self._model(condition).directory
        dev = list(map(self._dev, self._tuned_in))
        with results_used() as used:
            for scores in (*dev, self._scores(path, condition)):
                scores.feature_revisions(scores.streams)
        inputs = [
            *recorded_inputs(model),
            *noise_inputs(speech.condition),
            *([file_input(Path(self.system.noise_model))] if self.system.noise.kind == "recording" else []),
            *map(set_input, (self.sets(self.paths[0]), clean, speech)),
            *map(file_input, (model / "model.json", directory / STAMP)),
            *result_inputs(used),
            code_input(decode_set, tune_all, write_noisy_set),
        ]
        record_inputs(
            directory, inputs, {f'the set "{clean.name}"': clean.key, **noise_keys(speech.condition)}
        )

    def _dev(self, condition: Condition) -> StoredScores:
        return self._scores(self.paths[0], condition)

    def _scores(self, path: Path, condition: Condition) -> StoredScores:
        speech = self.sets(path, condition)
        return StoredScores(self._model(condition), speech, self.system.noise, self._shared, self.store)

    def _model(self, condition: Condition) -> Model:
        return self._models[condition if self.system.follows_condition else QUIET]

    @cached_property
    def _models(self) -> dict[Condition, Model]:
        home, conditions = self.exp / self.system.name, model_conditions(self.system, self.conditions)
        return {condition: load_current_model(self.system, home, condition, None) for condition in conditions}

    @cached_property
    def _tuned_in(self) -> Sequence[Condition]:
        return tuning_conditions(self.system, self.conditions)

    @property
    def _runs(self) -> list[tuple[Path, Condition]]:
        return [(path, condition) for path in self.paths for condition in self.conditions]

    @property
    def _shared(self) -> Path:
        return self.exp / "shared"
