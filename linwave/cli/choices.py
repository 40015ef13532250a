"""The options that a recipe gives to each of its steps, as one value."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from linwave.cli.options import Conf, Jobs, Text
from linwave.decoder.defaults import BEAM, MAX_ACTIVE
from linwave.util.options import split_list

if TYPE_CHECKING:
    from linwave.experiment.stages import Experiment
    from linwave.jobs.scheduler import Scheduler, Stage


@dataclass(frozen=True)
class Choices:
    """utils/step.sh explains them."""

    context: typer.Context
    noises: Text
    snrs: Text
    systems: Text = ""
    sweep: Text = ""
    seeds: Text = ""
    rooms: Text = ""
    distortions: Text = ""
    extra_tests: Text = ""
    beam: Annotated[float, typer.Option()] = BEAM
    max_active: Annotated[int, typer.Option()] = MAX_ACTIVE
    weights: Text = ""
    conf: Conf = None
    jobs: Jobs = None

    @property
    def scheduler(self) -> "Scheduler":
        return replace(self.context.obj, jobs=self.jobs)

    @property
    def all_seeds(self) -> tuple[int, ...]:
        from linwave.experiment.seeds import parse_seeds

        return parse_seeds(self.seeds) or (0,)

    def experiment(self, feats: Path) -> "Experiment":
        """Return the experiment, before it is given a seed."""
        from linwave.data.conditions import parse_conditions
        from linwave.experiment.decoding import FixedWeights
        from linwave.experiment.extra_tests import read_extra_test
        from linwave.experiment.inputs import system_inputs
        from linwave.experiment.stages import Experiment
        from linwave.feats.store import FeatureStore
        from linwave.recognition.options import SearchOptions
        from linwave.systems.files import load_system
        from linwave.systems.sweeps import list_systems, parse_point

        listed, conf = list_systems(self.systems, self.sweep), self.conf or ()
        systems = [load_system(system, conf) for system in listed.values()]
        extra_tests = product(
            map(Path, split_list(self.extra_tests)), {each.reads_features for each in systems}
        )
        return Experiment(
            systems=systems,
            conditions=parse_conditions(self.noises, self.snrs, self.rooms, self.distortions),
            store=FeatureStore(feats, self.scheduler.threads),
            side_by_side=bool(self.scheduler.runner),
            origins=system_inputs(self.systems, conf, load_system, self.sweep),
            sweeps={name: point for name, system in listed.items() if (point := parse_point(system))},
            extra_tests=[read_extra_test(path, features) for path, features in extra_tests],
            search=SearchOptions(beam=self.beam, max_active=self.max_active),
            fixed_weights=FixedWeights.parse(self.weights) if self.weights else None,
        )

    def experiments(self, feats: Path) -> list["Experiment"]:
        """Return the experiment of each seed, for features and for audio apart."""
        parts = self.experiment(feats).split()
        return [part.seeded(seed) for seed in self.all_seeds for part in parts]

    def run(self, stage: Callable[["Experiment"], "Stage"], feats: Path, exp: Path | None = None) -> None:
        """Run a stage for every seed. One that writes in `exp` locks its systems, and notes the command."""
        from linwave.experiment.commands import record_command
        from linwave.experiment.seeds import join_stages
        from linwave.experiment.stages import lock_systems

        experiments, scheduler = self.experiments(feats), self.scheduler
        stages = join_stages(list(map(stage, experiments)), side_by_side=bool(scheduler.runner))
        scheduler.run(stages, lock_systems(experiments, exp) if exp else None)
        if exp and not scheduler.names:
            record_command(exp)


def with_choices(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the fields of `Choices` as options, in the place of its first parameter."""
    shared = inspect.signature(Choices).parameters
    _, *own = inspect.signature(command).parameters.values()

    @wraps(command)
    def call(**given: Any) -> None:
        choices = Choices(**{name: given.pop(name) for name in shared})
        command(choices, **given)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return call
