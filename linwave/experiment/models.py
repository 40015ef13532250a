"""A system's models in `<exp>/<system>/`: writing them with their inputs, and checking them before use."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from linwave.data.conditions import QUIET, Condition
from linwave.data.speech import SpeechSet
from linwave.decoder.rescoring import Ngrams
from linwave.experiment.inputs import (
    Checker,
    Dependency,
    InputRecord,
    code_input,
    file_input,
    noise_inputs,
    noise_keys,
    read_entry,
    record_inputs,
    recorded_inputs,
    result_inputs,
    set_input,
)
from linwave.feats.store import option_files
from linwave.hmm.context import expand_contexts
from linwave.jobs.directories import results_used
from linwave.lang.graphs import decoding_grammar, grammar_graph
from linwave.model.directory import model_folder
from linwave.model.model import Model
from linwave.model.storage import load_model, write_model
from linwave.scoring.export import discard_decode
from linwave.systems.config import System
from linwave.training.networks import NETWORKS
from linwave.training.schedule import Trainer
from linwave.training.training_set import multi_conditions
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

_REMEDY = "run again from --stage 1, or run steps/train_hmms.sh"


def model_conditions(system: System, tested_in: Sequence[Condition]) -> Sequence[Condition]:
    """Most systems have one model for all conditions."""
    return tested_in if system.follows_condition else [QUIET]


def train_initial_model(trainer: Trainer, system: System, home: Path, condition: Condition) -> None:
    model = trainer.model(system, home / f"init{condition.suffix}", condition, initial=True)
    if not _is_saved(model):
        _save(model, reuse_graph=True)


def train_model(
    trainer: Trainer, system: System, home: Path, condition: Condition, sources: Sequence[Dependency]
) -> None:
    """Train and save a model, unless it is up to date. `sources` are its language and its system's file."""
    directory, graph_code = home / f"model{condition.suffix}", _graph_code()
    with results_used() as used:  # a new trainer, since one remembers some of its results
        model = replace(trainer).model(system, directory, condition)
    same_graph_code = graph_code in recorded_inputs(directory)
    if not (same_graph_code and _is_saved(model)):
        decodes = list(home.glob("decode_*")) if directory.exists() else []
        _save(model, reuse_graph=same_graph_code)
        for decode in decodes:
            discard_decode(decode)
    inputs = [
        *_data_inputs(trainer.data.speech, system, condition),
        *sources,
        *result_inputs(used),
        graph_code,
    ]
    record_inputs(directory, inputs, noise_keys(condition))


def load_current_model(system: System, home: Path, condition: Condition, checker: Checker | None) -> Model:
    """Open the model that `system` has for a condition. With a `checker`, refuse one that is out of date."""
    if not (directory := home / f"model{condition.suffix}").exists():
        raise InputError(f"{directory}: no such model: steps/train_hmms.sh, in stage 5, makes it")
    model = load_model(directory)
    if checker:
        if model.system not in (system.sized(0), system.sized(math.inf)):
            raise InputError(f'{directory}: is not the system that "{system.name}" now names: {_REMEDY}')
        checker.check(directory, _REMEDY)
        if (read_entry(directory) or InputRecord()).audio not in ({}, noise_keys(condition)):
            raise InputError(f'{directory}: was trained in another noise "{condition.noise}": {_REMEDY}')
    return model


def training_set_of(model: Model) -> Path | None:
    """Return the data directory that `train_model` trained on, if it is still there."""
    entry = read_entry(model.directory)
    return path if entry and entry.audio and (path := Path(entry.inputs[0].paths[0])).is_dir() else None


def _data_inputs(speech: SpeechSet, system: System, condition: Condition) -> list[Dependency]:
    """The training set comes first."""
    train, configs = speech.data.path, [member.config for member in system.members]
    inputs = [set_input(speech), file_input(train / "phones.ctm"), *noise_inputs(condition)]
    for config in configs:
        inputs += map(file_input, option_files(config.front_end()))
        noises = {each.source: each for each in multi_conditions(config) if each.noisy}
        inputs += [input for each in noises.values() for input in noise_inputs(each)]
    stops_on_dev = system.network or any(
        NETWORKS[c.density].stops_on_dev for c in configs if c.emission == "network"
    )
    if stops_on_dev and ((dev := train.absolute().with_name("dev")) / "text").is_file():
        inputs.append(set_input(SpeechSet.read(dev)))
    return inputs


def _graph_code() -> Dependency:
    return code_input(decoding_grammar, grammar_graph, expand_contexts, Ngrams)


def _is_saved(model: Model) -> bool:
    def made_of(model: Model) -> object:
        return model.system, model.keys, model.network_key, model.lang.key

    return (model.directory / "model.json").exists() and made_of(load_model(model.directory)) == made_of(
        model
    )


def _save(model: Model, *, reuse_graph: bool) -> None:
    """A model takes over the graph in its directory, if that has the same words and states."""
    with model_folder(model.directory).replaced_whole() as draft:
        write_model(model if reuse_graph else replace(model, directory=draft), draft)
    log.info("Wrote %s", model.directory)
