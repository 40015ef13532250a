"""The stages of a recipe, for several systems in several conditions. A heavy stage is a list of tasks."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

from linwave.data.conditions import QUIET, Condition
from linwave.data.datadir import read_data_dir
from linwave.data.overlap import check_disjoint
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.experiment.cost import Cost, num_frames
from linwave.experiment.decode_stage import DecodeStage
from linwave.experiment.estimate import Estimate
from linwave.experiment.inputs import (
    Checker,
    Dependency,
    code_input,
    file_input,
    lang_input,
    record_inputs,
)
from linwave.experiment.models import (
    load_current_model,
    model_conditions,
    train_initial_model,
    train_model,
    training_set_of,
)
from linwave.experiment.preparation import check_prepared
from linwave.experiment.score_budget import ScoreBudget
from linwave.experiment.sets import Sets
from linwave.feats.store import FeatureStore
from linwave.frontends.base import FrontEndWithPrior
from linwave.jobs.checkpoints import with_other_jobs
from linwave.jobs.directories import cached
from linwave.jobs.keys import fingerprint
from linwave.jobs.tasks import Task
from linwave.lang.storage import load_lang, save_lang
from linwave.systems.config import StreamConfig, System
from linwave.training.make_lang import make_lang
from linwave.training.schedule import Trainer
from linwave.training.training_set import TrainingSet
from linwave.util.atomic import blamed_on
from linwave.util.locks import locked
from linwave.util.outputs import check_not_inputs

log = logging.getLogger(__name__)

LANG_DOCUMENT = "lang.json"
SHARE_SECONDS = 600  # of speech, which are worth a job


def write_lang(
    lexicon: Path | None,
    train: Path,
    directory: Path,
    grammar: str,
    unit: str,
    pauses: bool,
    folding: Path | None,
) -> None:
    """`grammar` is "loop", "bigram", or the path of an ARPA file."""
    lm = None if grammar in ("loop", "bigram") else Path(grammar)
    sources = [path for path in (lexicon, lm, folding, train / "text") if path and path.is_file()]
    check_not_inputs([directory / name for name in ("lexicon.txt", "lm.arpa", "scoring.map")], sources)
    prepared, inputs = check_prepared(train), [*map(file_input, sources), code_input(make_lang)]
    data = read_data_dir(train, need_text=True)
    bigram = data if grammar == "bigram" else None
    lang = make_lang(lexicon, data, lm=lm, bigram=bigram, unit=unit, pauses=pauses, folding=folding)
    key = fingerprint(lang.key, [each.key for each in inputs])
    cached(directory, key, partial(save_lang, lang), aside=True)
    record_inputs(directory / LANG_DOCUMENT, [*prepared, *inputs])


@dataclass(frozen=True, eq=False)
class Experiment:
    systems: Sequence[System]
    conditions: Sequence[Condition]
    store: FeatureStore
    max_shares: int = 1  # jobs that may work on one task
    origins: Mapping[str, Dependency] = field(default_factory=dict)  # where each system is defined

    @cached_property
    def _sets(self) -> Sets:
        return Sets(self.store.jobs)

    def estimate(self, lang: Path, train: Path, others: Sequence[Path], *, keep_scores: bool) -> Cost:
        frames, *sets = (num_frames(self._sets(path)) for path in (train, *others))
        sizes = self._sets(train), len(load_lang(lang).phones), frames, sets
        return Estimate(self._sized(train), self.conditions, *sizes).total(keep_scores=keep_scores)

    def add_noise(self, sets: Sequence[Path], parent: Path) -> list[Task]:
        self._sets.check_names(sets)
        if not (noisy := [condition for condition in self.conditions if not condition.quiet]):
            log.warning(
                "There is no noise to add, since --snrs is only quiet: give decibels too, as in quiet,12,0"
            )
        return [self._mixing(self._sets(path), parent, condition) for path in sets for condition in noisy]

    def compute_features(self, train: Path, others: Sequence[Path]) -> list[Task]:
        """Run each front end on each set. One that must be trained first waits until it has been."""

        def compute(config: StreamConfig, path: Path, condition: Condition) -> None:
            self.store.revisions(
                config, config.front_end(), self._sets(train).rate, self._sets(path, condition)
            )

        self._sets.check_names([train, *others])
        sets = [(train, QUIET), *((path, condition) for path in others for condition in self.conditions)]
        configs = {self.store.folder(m.config): m.config for system in self.systems for m in system.members}
        return [
            self._shared(
                Task(f"{folder} of {path}{condition.suffix}", partial(compute, config, path, condition)),
                self._sets(path),
            )
            for folder, config in configs.items()
            if not isinstance(config.front_end(), FrontEndWithPrior)
            for path, condition in sets
        ]

    def train(self, train: Path, lang: Path, exp: Path, *, initial: bool = False) -> list[Task]:
        """Leave `<exp>/<system>/model`, or with `initial` only the first GMMs, in `init`."""
        language = load_lang(lang)
        remedy = "run again from --stage 1, or run steps/make_lang.sh"
        sources = [*Checker().check(lang / LANG_DOCUMENT, remedy, lang), lang_input(language, lang)]
        trainer = Trainer(TrainingSet(self._sets(train), exp / "shared", self.store), language)
        return [self._training(trainer, s, exp / s.name, initial, sources) for s in self._sized(train)]

    def decode(
        self, dev: Path, tests: Sequence[Path], exp: Path, *, keep_scores: bool = False, check: bool = True
    ) -> Iterator[Task]:
        """Tune on `dev`, keep the curve in the model, and decode `dev` and `tests` in each condition.

        A job need not `check` the models and the sets, since its step has.
        """
        self._sets.check_names([dev, *tests])
        budget = ScoreBudget(None if keep_scores else exp / "shared" / "scores")
        if check:
            checker = Checker()
            models = (
                load_current_model(system, exp / system.name, condition, checker)
                for system in self.systems
                for condition in model_conditions(system, self.conditions)
            )
            for train in set(map(training_set_of, models)):
                self.check_sets(train, dev, tests)
        for system in self.systems:
            yield DecodeStage(
                system, exp, [dev, *tests], self.conditions, self._sets, self.store, budget
            ).task()

    def check_sets(self, train: Path | None, dev: Path, tests: Sequence[Path]) -> None:
        """Refuse to tune or to test on what was trained on, or to test on what was tuned on."""
        earlier = [*([read_data_dir(train)] if train else []), self._sets(dev).data]
        for sets in [[*earlier, self._sets(test).data] for test in tests] or [earlier]:
            check_disjoint(*sets)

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

    def _sized(self, train: Path) -> list[System]:
        return [system.sized(self._sets(train).seconds) for system in self.systems]

    def _shared(self, task: Task, speech: SpeechSet) -> Task:
        """Let several jobs share each of the task's passes over the speech, if there is enough of it."""
        if self.max_shares < 2 or (count := min(int(speech.seconds // SHARE_SECONDS), self.max_shares)) < 2:
            return task
        run = partial(with_other_jobs, task.run)
        return replace(
            task, parts=[Task(f"{task.name}, share {n + 1}", run, task.parts) for n in range(count)]
        )

    def _mixing(self, clean: SpeechSet, parent: Path, condition: Condition) -> Task:
        mix = partial(write_noisy_set, clean, condition, parent, self.store.jobs)
        return Task(f"{clean.data.path}{condition.suffix}", mix)

    def _training(
        self, trainer: Trainer, system: System, home: Path, initial: bool, sources: list[Dependency]
    ) -> Task:
        if origin := self.origins.get(system.name):
            sources = [*sources, origin]
        conditions = list(dict.fromkeys([QUIET, *model_conditions(system, self.conditions)]))
        configs = [member.config for member in system.members]
        alignment = self._shared(Task("alignment", lambda: trainer.times), trainer.data.speech)

        def stream(config: StreamConfig, condition: Condition) -> Task:
            follows = config != configs[0] and config.units == "triphones" and not initial

            def run() -> None:
                lead = trainer.stream(configs[0], condition, initial) if follows else None
                trainer.stream(config, condition, initial, lead)

            involved = [configs[0], config] if follows else [config]
            name = f"{config.label}-{fingerprint([each.changes() for each in involved])[:8]}"
            name += condition.suffix if any(each.follows_condition for each in involved) else ""
            before = [stream(configs[0], condition)] if follows else [alignment] * (config.start == "sectors")
            task = Task(name, run, before)
            return task if config.emission == "network" else self._shared(task, trainer.data.speech)

        def run() -> None:
            for condition in conditions:
                if initial:
                    train_initial_model(trainer, system, home, condition)
                else:
                    train_model(trainer, system, home, condition, sources)

        return Task(f"model of {system.name}", run, [stream(c, each) for each in conditions for c in configs])
