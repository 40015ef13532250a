"""The stages of a recipe, for several systems in several conditions. Each yields its tasks in batches."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product, starmap
from pathlib import Path
from typing import TypeVar

from linwave.data.conditions import QUIET, Condition, blind_tuning_conditions
from linwave.data.datadir import read_data_dir
from linwave.data.features.noisy import read_noisy_features
from linwave.data.overlap import check_disjoint
from linwave.data.speech import SpeechSet, noisy_set_task, write_noisy_set
from linwave.experiment.cost import Cost, num_frames
from linwave.experiment.decode_stage import DecodeStage
from linwave.experiment.decoding import FixedWeights
from linwave.experiment.estimate import Estimate
from linwave.experiment.extra_tests import make_references
from linwave.experiment.inputs import Checker, Dependency, code_input, file_input, lang_input, record_inputs
from linwave.experiment.models import ModelTraining, model_conditions
from linwave.experiment.preparation import check_prepared
from linwave.experiment.score_budget import ScoreBudget
from linwave.experiment.sets import Sets, has_only_features, is_made_by_user
from linwave.feats.store import FeatureStore
from linwave.frontends.base import FrontEndWithPrior
from linwave.jobs.scheduler import Stage, TaskBatch
from linwave.jobs.tasks import Task, with_inputs
from linwave.lang.storage import load_lang, save_lang
from linwave.recognition.options import SearchOptions
from linwave.scoring.decodes import seed_folder
from linwave.systems.config import System
from linwave.systems.sweeps import SweepPoint
from linwave.training.make_lang import make_lang
from linwave.training.schedule import Trainer
from linwave.training.training_set import TrainingSet
from linwave.util.atomic import explain_errors
from linwave.util.errors import InputError
from linwave.util.locks import hold_lock
from linwave.util.outputs import check_not_inputs

log = logging.getLogger(__name__)

LANG_DOCUMENT = "lang.json"

Work = TypeVar("Work")


def write_lang(
    lexicon: Path | None, train: Path, directory: Path,
    grammar: str, unit: str, pauses: bool, folding: Path | None,
) -> None:  # fmt: skip
    """Stage 1. `grammar` is "loop", "bigram", or the path of an ARPA file."""
    lm = None if grammar in ("loop", "bigram") else Path(grammar)
    sources = [path for path in (lexicon, lm, folding, train / "text") if path and path.is_file()]
    check_not_inputs([directory / name for name in ("lexicon.txt", "lm.arpa", "scoring.map")], sources)
    prepared, inputs = check_prepared(train), [*map(file_input, sources), code_input(make_lang)]
    data = read_data_dir(train, need_text=True)
    bigram = data if grammar == "bigram" else None
    lang = make_lang(lexicon, data, lm=lm, bigram=bigram, unit=unit, pauses=pauses, folding=folding)
    Task(directory, (lang.key, [each.key for each in inputs]), partial(save_lang, lang), aside=True).run()
    record_inputs(directory / LANG_DOCUMENT, [*prepared, *inputs])


@dataclass(frozen=True, eq=False)
class Experiment:
    systems: Sequence[System]
    conditions: Sequence[Condition]
    store: FeatureStore
    side_by_side: bool = False  # as a cluster's jobs run the systems. Otherwise each is finished in turn
    origins: Mapping[str, Dependency] = field(default_factory=dict)  # where each system is defined
    sweeps: Mapping[str, SweepPoint] = field(default_factory=dict)  # by the name of the system that each is
    extra_tests: Sequence[SpeechSet] = ()
    search: SearchOptions = field(default_factory=SearchOptions)
    fixed_weights: FixedWeights | None = None
    seed: int = 0

    def seeded(self, seed: int) -> "Experiment":
        """Return the experiment whose training and noises follow a seed. All its systems hear one audio."""
        systems = [system.seeded(seed) for system in self.systems]
        conditions = [condition.seeded(seed) for condition in self.conditions]
        return replace(self, systems=systems, conditions=conditions, seed=seed)

    def split(self) -> list["Experiment"]:
        """Part the systems that read the sets' own features from those that take their audio.

        A stage runs for each part, since the two see other sets in the same directories.
        """
        parts = []
        for features in (True, False):
            if systems := [system for system in self.systems if system.reads_features == features]:
                extra_tests = [speech for speech in self.extra_tests if speech.has_audio != features]
                parts.append(replace(self, systems=systems, extra_tests=extra_tests))
        return parts or [self]

    @property
    def reads_features(self) -> bool:
        return any(system.reads_features for system in self.systems)

    @cached_property
    def _sets(self) -> Sets:
        return Sets(self.store.jobs, self.reads_features)

    def estimate(self, lang: Path, train: Path, others: Sequence[Path], seeds: int = 1) -> Cost:
        """Return the cost of stages 2 to 6. An extra test that could not be scored is refused now."""
        language = load_lang(lang)
        for speech in self.extra_tests:
            make_references(speech, language)
        frames, *sets = (num_frames(self._sets(path)) for path in (train, *others))
        sizes = self._sets(train), len(language.phones), frames, sets, seeds
        return Estimate(self._sized(train), self.conditions, *sizes).total(keep_scores=self.side_by_side)

    def add_noise(self, sets: Sequence[Path], parent: Path) -> Stage:
        """Stage 2: write each set's noisy copies under `parent`, but for those that the user has made."""
        if not (noisy := [condition for condition in self.conditions if not condition.quiet]):
            log.warning(
                "There is no noise to add, since --snrs is only quiet: give decibels too, as in quiet,12,0"
            )
        wanted = {path: own for path in sets if (own := _find_unmade(path, noisy, parent))}
        self._sets.check_names(list(wanted))
        copies, jobs = [(self._sets(path), each) for path in wanted for each in wanted[path]], self.store.jobs
        yield TaskBatch([_forcible(noisy_set_task(clean, each, parent, jobs)) for clean, each in copies])
        for clean, condition in copies:  # for spk2gender, which is no reason to mix again
            write_noisy_set(clean, condition, parent, jobs)

    def compute_features(self, train: Path, others: Sequence[Path]) -> Stage:
        """Stage 3: run each front end on each set. One that must be trained first waits until it has been."""
        self._check_names([train, *others])
        sets = [(train, QUIET), *product(others, self.conditions)]
        yield TaskBatch(self._sets.mixing_tasks(sets))
        tasks, speech = [], [*starmap(self._sets, sets), *self.extra_tests]
        for config in (member.config for system in self.systems for member in system.members):
            if not isinstance(frontend := config.front_end(), FrontEndWithPrior):
                rate = self._sets(train).rate
                tasks += [self.store.task(config, frontend, rate, each) for each in speech]
        yield TaskBatch(list(map(_forcible, tasks)))

    def train(self, train: Path, lang: Path, exp: Path, *, initial: bool = False) -> Stage:
        """Stage 5: leave `<exp>/<system>/model`. With `initial`, stage 4: leave the first GMMs, in `init`."""
        language = load_lang(lang)
        remedy = "run again from --stage 1, or run steps/make_lang.sh"
        sources = [*Checker().check(lang / LANG_DOCUMENT, remedy, lang), lang_input(language, lang)]
        data = TrainingSet(self._sets(train), exp / "shared", self.store)
        trainer, systems = Trainer(data, language, initial=initial), self._sized(train)

        priors = [task for s in systems for m in s.members if (task := data.prior_task(m.config))]
        yield TaskBatch([replace(task, forcible=initial) for task in priors])
        waiting = [
            ModelTraining(trainer, system, condition, seed_folder(exp, self.seed))
            for system in systems
            for condition in dict.fromkeys([QUIET, *model_conditions(system, self.conditions)])
        ]
        while models := self._take_turn(waiting):
            streams = [task for model in models for task in model.streams]
            everything = with_inputs(task for model in (*models, *waiting) for task in model.streams)
            later = len(everything) - len(with_inputs(streams)) + len(waiting)
            yield TaskBatch(streams, later + len(models))
            yield TaskBatch([model.task for model in models], later)
            for model in models:
                origin = self.origins.get(model.system.name)
                model.finish([*sources, origin] if origin else sources)

    def decode(self, dev: Path, tests: Sequence[Path], exp: Path, *, check: bool = True) -> Stage:
        """Stage 6: tune on `dev`, decode `dev` and `tests` in each condition, and then the extra tests.

        A job need not `check` the models and the sets, since its step has.
        """
        self._check_names([dev, *tests])
        budget = ScoreBudget(None if self.side_by_side else exp / "shared" / "scores")
        waiting = [
            DecodeStage(
                system=system, exp=exp, dev=dev, tests=tests, conditions=self.conditions,
                sets=self._sets, store=self.store, budget=budget, seed=self.seed,
                sweep=self.sweeps.get(system.name), extra_tests=self.extra_tests,
                search=self.search, fixed_weights=self.fixed_weights,
            )
            for system in self.systems
        ]  # fmt: skip
        if check:
            checker = Checker()
            for train in {train for stage in waiting for train in stage.check_models(checker)}:
                self.check_sets(train, dev, tests)
        yield TaskBatch(self._sets.mixing_tasks(each for stage in waiting for each in stage.sets_read))
        for stage in waiting:
            stage.expect_scores()
        features = [task for stage in waiting for task in stage.feature_tasks()]
        yield TaskBatch(features, sum(stage.num_tasks for stage in waiting))
        while stages := self._take_turn(waiting):
            later = sum(stage.num_tasks for stage in waiting)
            decodes = sum(stage.num_decodes for stage in stages)
            if not self.fixed_weights:
                yield TaskBatch([stage.tuning for stage in stages], later + decodes)
            yield TaskBatch([task for stage in stages for task in stage.decode_tasks()], later)
            for stage in stages:
                stage.finish()

    def check_sets(self, train: Path | None, dev: Path, tests: Sequence[Path]) -> None:
        """Refuse to tune or to test on what was trained on, or to test on what was tuned on."""
        earlier = [self._sets(path).data for path in (train, dev) if path]
        tested = [*map(self._sets, tests), *self.extra_tests]
        for sets in [[*earlier, test.data] for test in tested] or [earlier]:
            check_disjoint(*sets)
        self._check_names([*([train] if train else []), dev, *tests])

    def _check_names(self, paths: Sequence[Path]) -> None:
        """Refuse sets of one name, and an extra test that has the name of a set or of a noisy copy."""
        self._sets.check_names(paths)
        conditions = [QUIET, *self.conditions, *blind_tuning_conditions()]
        taken = {self._sets(path).name + condition.suffix for path in paths for condition in conditions}
        for speech in self.extra_tests:
            if speech.name in taken:
                cause = f'an extra test has its folder\'s name, and another set is "{speech.name}" already'
                raise InputError(f"{speech.data.path}: {cause}: rename it, or give a link of another name")
            taken.add(speech.name)

    def _sized(self, train: Path) -> list[System]:
        return [system.sized(self._sets(train).seconds) for system in self.systems]

    def _take_turn(self, waiting: list[Work]) -> list[Work]:
        """Take what runs next off a list, so that its memory is freed once it has run."""
        count = len(waiting) if self.side_by_side else min(len(waiting), 1)
        return [waiting.pop(0) for _ in range(count)]


@contextmanager
def lock_systems(experiments: Sequence[Experiment], exp: Path) -> Iterator[None]:
    """Keep other runs from the systems' directories, where one might replace a model that is in use."""
    with ExitStack() as stack:
        for name in sorted({system.name for experiment in experiments for system in experiment.systems}):
            with explain_errors(exp):
                exp.mkdir(parents=True, exist_ok=True)
                waiting = f"Waiting for another run to finish with {exp / name}"
                stack.enter_context(hold_lock(exp / f".{name}.lock", waiting))
        yield


def _find_unmade(path: Path, conditions: Sequence[Condition], parent: Path) -> list[Condition]:
    """Return the conditions in which stage 2 is to copy a set. With no audio, all copies must be there."""
    data = read_data_dir(path)
    copies = {condition: parent / (data.name + condition.suffix) for condition in conditions}
    if not has_only_features(data):
        return [condition for condition, copy in copies.items() if not is_made_by_user(copy)]
    for condition, copy in copies.items():
        read_noisy_features(SpeechSet.read(path, features=True), condition, copy)
    return []


def _forcible(task: Task) -> Task:
    """Mark a task as the stage's own, which --force redoes. Other stages only bring it up to date."""
    return replace(task, forcible=True)
