"""A system's models in `<exp>/<system>/`: writing them with their inputs, and checking them before use.

A model as trained is the output of a task, in `<exp>/shared/models/<system>/`, and stage 6 reads that.
Users get a copy of it, which has the default weights after stage 5, and the tuned ones after stage 6.
"""

import filecmp
import logging
import math
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from linwave.data.conditions import QUIET, Condition
from linwave.decoder.rescoring import Ngrams
from linwave.decoder.weights import Curve
from linwave.experiment.inputs import (
    Checker,
    Dependency,
    code_input,
    file_input,
    noise_inputs,
    noise_keys,
    read_entry,
    record_inputs,
    result_input,
    set_input,
    task_inputs,
)
from linwave.feats.store import option_files
from linwave.hmm.context import expand_contexts
from linwave.jobs.tasks import Task
from linwave.lang.graphs import decoding_grammar, grammar_graph
from linwave.model.acoustic import link_or_copy
from linwave.model.calibration import Calibration
from linwave.model.directory import DOCUMENT, TUNING, files_in, model_folder
from linwave.model.model import Model
from linwave.model.storage import load_model, load_weights, update_weights, write_model, write_weights
from linwave.scoring.export import discard_decode
from linwave.systems.config import System
from linwave.training.networks import NETWORKS
from linwave.training.nnet.tandem import with_tandem
from linwave.training.schedule import Trainer
from linwave.training.stream_cache import StreamTask
from linwave.training.training_set import multi_conditions
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

_REMEDY = "run again from --stage 1, or run steps/train_hmms.sh"


def model_conditions(system: System, tested_in: Sequence[Condition]) -> Sequence[Condition]:
    """Return the conditions that a system has a model for. Most have one model for all."""
    return tested_in if system.follows_condition else [QUIET]


@dataclass(frozen=True)
class ModelFiles:
    """Where one of a system's models is: "init" or "model", with the suffix of any condition."""

    exp: Path
    system: str
    name: str

    @property
    def trained(self) -> Path:
        return self.exp / "shared" / "models" / self.system / self.name

    @property
    def copy(self) -> Path:
        return self.exp / self.system / self.name

    def is_copied(self) -> bool:
        """Tell whether the user's model is the trained one, with any weights."""
        files = (path for path in files_in(self.trained) if path.name != TUNING)
        names = [str(path.relative_to(self.trained)) for path in files]
        return DOCUMENT in names and filecmp.cmpfiles(self.trained, self.copy, names)[0] == names

    def write_copy(self, curve: Curve, calibration: Calibration) -> None:
        """Write the user's model, whole or not at all, with these weights. Other files there stay."""
        with model_folder(self.copy).replaced_whole() as draft:
            for source in files_in(self.trained):
                (target := draft / source.relative_to(self.trained)).parent.mkdir(exist_ok=True)
                if source.suffix in (".npy", ".npz"):  # which are large, and which nobody edits in place
                    link_or_copy(source, target)
                else:
                    shutil.copy2(source, target)
            write_weights(curve, calibration, draft)

    def write_tuned(self, curve: Curve, calibration: Calibration) -> None:
        """Give the user's model these weights. One that they edited, or an earlier release made, is kept."""
        if load_weights(self.copy) == (curve, calibration):
            return
        if self.is_copied():
            self.write_copy(curve, calibration)
        else:
            update_weights(curve, calibration, self.copy)


@dataclass(frozen=True, eq=False)
class ModelTraining:
    """Stage 4 or 5, for one model of a system."""

    trainer: Trainer
    system: System
    condition: Condition
    exp: Path

    @cached_property
    def streams(self) -> list[StreamTask]:
        return self.trainer.streams(self.system, self.condition)

    @cached_property
    def task(self) -> Task:
        """The task that joins the streams, any network and the graph. The streams must be done."""
        model = self.trainer.of_streams(self.system, self._files.copy, self.streams)
        network = self.trainer.network(self.system, model)
        return Task(
            self._files.trained,
            (self.system, model.keys, model.lang.key, model.curve),
            partial(_write_trained, model, self.system, network),
            inputs=[*self.streams, network] if network else self.streams,
            aside=True,
            forcible=False,
        )

    def finish(self, sources: Sequence[Dependency]) -> None:
        """Give the user a copy, and record its inputs. `sources` are its language and its system's file."""
        files, result = self._files, result_input(self._files.trained)
        if not files.is_copied():
            files.write_copy(*load_weights(files.trained))
            log.info("Wrote %s", files.copy)
        if self.trainer.initial:
            return
        place = (str(files.trained.resolve()),)
        if any(each.paths == place and each.key != result.key for each in read_entry(files.copy).inputs):
            for decode in files.copy.parent.glob("decode_*"):  # of the model that this one replaces
                discard_decode(decode)
        data = self._list_data_inputs()
        graph_code = code_input(decoding_grammar, grammar_graph, expand_contexts, Ngrams)
        inputs = [*data, *sources, *task_inputs(self.task.inputs), graph_code, result]
        record_inputs(files.copy, inputs, noise_keys(self.condition))

    def _list_data_inputs(self) -> list[Dependency]:
        """Return the sets and the files that training reads. The training set comes first."""
        speech, configs = self.trainer.data.speech, [member.config for member in self.system.members]
        inputs = [set_input(speech), file_input(self.trainer.labels), *noise_inputs(self.condition)]
        for config in configs:
            inputs += map(file_input, option_files(config.front_end()))
            noises = {each.source: each for each in multi_conditions(config) if each.noisy}
            inputs += [input for each in noises.values() for input in noise_inputs(each)]
        networks = [NETWORKS[config.density] for config in configs if config.emission == "network"]
        stops_on_dev = self.system.network or any(recipe.stops_on_dev for recipe in networks)
        if stops_on_dev and self.trainer.dev_set:
            inputs.append(set_input(self.trainer.dev_set))
        return inputs

    @property
    def _files(self) -> ModelFiles:
        name = "init" if self.trainer.initial else "model"
        return ModelFiles(self.exp, self.system.name, name + self.condition.suffix)


def load_trained(files: ModelFiles) -> Model:
    """Open a model as it was trained. One that the user has changed, or put there, is taken as it is."""
    if not files.copy.exists():
        raise InputError(f"{files.copy}: no such model: steps/train_hmms.sh, in stage 5, makes it")
    return load_model(files.trained if files.is_copied() else files.copy)


def check_model(
    model: Model, directory: Path, system: System, condition: Condition, checker: Checker
) -> None:
    """Refuse the model in a system's `directory`, if it is out of date."""
    if model.system not in (system.sized(0), system.sized(math.inf)):
        raise InputError(f'{directory}: is not the system that "{system.name}" now names: {_REMEDY}')
    checker.check(directory, _REMEDY)
    if read_entry(directory).audio not in ({}, noise_keys(condition)):
        raise InputError(f'{directory}: was trained in another noise "{condition.noise}": {_REMEDY}')


def training_set_of(directory: Path) -> Path | None:
    """Return the data directory that a recipe's model was trained on, if it is still there."""
    entry = read_entry(directory)
    return path if entry.audio and (path := Path(entry.inputs[0].paths[0])).is_dir() else None


def _write_trained(model: Model, system: System, network: Task | None, draft: Path) -> None:
    model = with_tandem(model, system, network) if network else model
    write_model(replace(model, directory=draft), draft)  # where there is no old graph to take over
