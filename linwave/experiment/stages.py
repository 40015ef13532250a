"""The stages of a recipe, for several systems in several conditions. A heavy stage is a list of tasks."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from linwave.cache.directories import cached
from linwave.cache.keys import fingerprint
from linwave.cluster.tasks import Task
from linwave.data.conditions import QUIET, Condition, blind_tuning_conditions
from linwave.data.datadir import read_data_dir
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.decoder.weights import Curve, Weights
from linwave.experiment.decoding import decode_set
from linwave.experiment.inputs import record_inputs
from linwave.feats.store import FeatureStore
from linwave.frontends.base import FrontEndWithPrior
from linwave.lang.storage import load_lang, save_lang
from linwave.model.model import Model
from linwave.model.storage import load_model, save_curve, save_model
from linwave.recognition.stored_scores import StoredScores
from linwave.recognition.tuning import tune_all, tune_alone
from linwave.scoring.files import score_files
from linwave.systems.config import StreamConfig, System
from linwave.training.make_lang import make_lang
from linwave.training.schedule import Trainer
from linwave.training.training_set import TrainingSet
from linwave.util.atomic import blamed_on
from linwave.util.errors import InputError
from linwave.util.locks import locked

log = logging.getLogger(__name__)


def write_lang(
    lexicon: Path, train: Path, directory: Path, grammar: str, unit: str, pauses: bool, folding: Path | None
) -> None:
    """`grammar` is "loop", "bigram", or the path of an ARPA file."""
    data = read_data_dir(train, need_text=True)
    lm, bigram = (
        None if grammar in ("loop", "bigram") else Path(grammar),
        data if grammar == "bigram" else None,
    )
    lang = make_lang(lexicon, data, lm=lm, bigram=bigram, unit=unit, pauses=pauses, folding=folding)
    cached(directory, lang.key, partial(save_lang, lang))


@dataclass(frozen=True, eq=False)
class Experiment:
    """Where a set is given, its noisy copies are found beside it, as `<set>_<noise>_<snr>`."""

    systems: Sequence[System]
    conditions: Sequence[Condition]
    store: FeatureStore
    _read: Callable[[Path], SpeechSet] = field(default_factory=lambda: cache(SpeechSet.read))

    def add_noise(self, sets: Sequence[Path], parent: Path) -> list[Task]:
        noisy = [condition for condition in self.conditions if not condition.quiet]
        return [self._mixing(self._read(path), parent, condition) for path in sets for condition in noisy]

    def compute_features(self, train: Path, others: Sequence[Path]) -> list[Task]:
        """Run each front end on each set. One that must be trained first waits until it has been."""

        def compute(config: StreamConfig, path: Path, condition: Condition) -> None:
            self.store.features(
                config, config.front_end(), self._read(train).rate, self._set(path, condition)
            )

        sets = [(train, QUIET), *((path, condition) for path in others for condition in self.conditions)]
        configs = {self.store.folder(m.config): m.config for system in self.systems for m in system.members}
        return [
            Task(f"{folder} of {path}{condition.suffix}", partial(compute, config, path, condition))
            for folder, config in configs.items()
            if not isinstance(config.front_end(), FrontEndWithPrior)
            for path, condition in sets
        ]

    def train(self, train: Path, lang: Path, exp: Path, *, initial: bool = False) -> list[Task]:
        """Leave `<exp>/<system>/model`, or with `initial` only the first GMMs, in `init`."""
        trainer = Trainer(TrainingSet(self._read(train), exp / "shared", self.store), load_lang(lang))
        return [self._training(trainer, system, exp / system.name, initial) for system in self.systems]

    def decode(self, dev: Path, tests: Sequence[Path], exp: Path) -> Iterator[Task]:
        """Tune on `dev`, keep the curve in the model, and decode `dev` and `tests` in each condition."""
        return (self._decoding(system, exp / system.name, dev, tests) for system in self.systems)

    @contextmanager
    def holding(self, exp: Path) -> Iterator[None]:
        """Keep other runs from these systems' directories, where one might replace a model that is in use."""
        with ExitStack() as stack:
            for name in sorted({system.name for system in self.systems}):
                with blamed_on(exp):
                    exp.mkdir(parents=True, exist_ok=True)
                    waiting = f"Waiting for another run to finish with {exp / name}"
                    stack.enter_context(locked(exp / f".{name}.lock", waiting))
            yield

    def _mixing(self, clean: SpeechSet, parent: Path, condition: Condition) -> Task:
        mix = partial(write_noisy_set, clean, condition, parent, self.store.jobs)
        return Task(f"{clean.data.path}{condition.suffix}", mix)

    def _training(self, trainer: Trainer, system: System, home: Path, initial: bool) -> Task:
        conditions = list(dict.fromkeys([QUIET, *self.conditions])) if system.follows_condition else [QUIET]
        configs = [member.config for member in system.members]
        alignment = Task("alignment", lambda: trainer.times)

        def stream(config: StreamConfig, condition: Condition) -> Task:
            follows = config != configs[0] and config.units == "triphones" and not initial

            def run() -> None:
                lead = trainer.stream(configs[0], condition, initial) if follows else None
                trainer.stream(config, condition, initial, lead)

            involved = [configs[0], config] if follows else [config]
            name = f"{config.label}-{fingerprint([each.changes() for each in involved])[:8]}"
            name += condition.suffix if any(each.follows_condition for each in involved) else ""
            if follows:
                return Task(name, run, [stream(configs[0], condition)])
            return Task(name, run, [alignment] if config.start == "sectors" else [])

        def run() -> None:
            for condition in conditions:
                directory = home / f"{'init' if initial else 'model'}{condition.suffix}"
                model = trainer.model(system, directory, condition, initial=initial)
                if not (directory / "model.json").exists() or _inputs(load_model(directory)) != _inputs(
                    model
                ):
                    save_model(model)
                    log.info("Wrote %s", directory)
            if not initial:
                record_inputs(home, {"lang": trainer.lang.key, **_keys([trainer.data.speech])})

        return Task(f"model of {system.name}", run, [stream(c, each) for each in conditions for c in configs])

    def _decoding(self, system: System, home: Path, dev: Path, tests: Sequence[Path]) -> Task:
        suffixes = {c: c.suffix if system.follows_condition else "" for c in self.conditions}
        models = {suffix: _trained(home / f"model{suffix}") for suffix in dict.fromkeys(suffixes.values())}
        noise_model = next(iter(models.values())).system.noise_model
        standard = noise_model == "blind" and not system.follows_condition
        tuned_in = blind_tuning_conditions() if standard else self.conditions

        def scores(path: Path, condition: Condition) -> StoredScores:
            model, speech = models[suffixes.get(condition, "")], self._set(path, condition)
            return StoredScores(model, speech, noise_model, home.parent / "shared", self.store)

        def development(condition: Condition) -> StoredScores:
            if standard and not condition.quiet:
                write_noisy_set(self._read(dev), condition, dev.parent, self.store.jobs)
            return scores(dev, condition)

        @cache
        def tuned() -> tuple[list[Weights], Curve]:
            return tune_all(list(map(development, tuned_in)))

        def alone(condition: Condition) -> None:
            tune_alone(development(condition))

        def decode(path: Path, condition: Condition) -> Path:
            (weights, curve), run = tuned(), scores(path, condition)
            directory = home / f"decode_{run.speech.name}"
            decode_set(
                run, directory, curve if noise_model == "blind" else weights[tuned_in.index(condition)]
            )
            return directory

        sets = [(path, condition) for path in (dev, *tests) for condition in self.conditions]

        def run() -> None:
            record_inputs(home, _keys([self._read(path) for path in (dev, *tests)]))
            for model in models.values():
                save_curve(tuned()[1], model.directory)
            for directory in [decode(*each) for each in sets]:
                counts = score_files(directory / "ref.txt", directory / "hyp.txt")
                log.info("%s, %s: %s", system.name, directory.name.removeprefix("decode_"), counts)

        searches = [
            Task(f"tuning of {system.name}{c.suffix or '_quiet'}", partial(alone, c)) for c in tuned_in
        ]
        tuning = Task(f"weights of {system.name}", tuned, searches)
        decodes = [Task(f"{system.name} on {p}{c.suffix}", partial(decode, p, c), [tuning]) for p, c in sets]
        return Task(f"decodes of {system.name}", run, decodes)

    def _set(self, clean: Path, condition: Condition) -> SpeechSet:
        path = clean.with_name(clean.name + condition.suffix)
        if path != clean and not path.is_dir():
            raise InputError(f"{path}: no such directory: steps/add_noise.sh, in stage 2, makes it")
        return self._read(path)


def _trained(directory: Path) -> Model:
    if not directory.exists():
        raise InputError(f"{directory}: no such model: steps/train_hmms.sh, in stage 5, makes it")
    return load_model(directory)


def _inputs(model: Model) -> object:
    return model.system, model.keys, model.network_key, model.lang.key


def _keys(sets: Sequence[SpeechSet]) -> dict[str, str]:
    return {speech.name: fingerprint(speech.key, speech.text_key) for speech in sets}
