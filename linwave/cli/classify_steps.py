"""What the scripts in steps/classify/ call. The scripts are the interface, and give the usage."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from linwave.cli.options import Conf, Jobs, NoDiskCheck, Text

if TYPE_CHECKING:
    from linwave.studies.classification.experiment import ClassificationExperiment

log = logging.getLogger(__name__)

app = typer.Typer(help="The computations behind the scripts in steps/classify/.", rich_markup_mode=None)


def _experiment(
    directory: Path, systems: str, noises: str, snrs: str, conf: list[Path] | None, jobs: int | None
) -> "ClassificationExperiment":
    from linwave.data.conditions import parse_conditions
    from linwave.experiment.inputs import system_inputs
    from linwave.jobs.threads import default_jobs
    from linwave.studies.classification.config import load_system, load_systems
    from linwave.studies.classification.dataset import Dataset
    from linwave.studies.classification.experiment import ClassificationExperiment

    chosen, conditions = load_systems(systems, conf or ()), parse_conditions(noises, snrs)
    origins = system_inputs(systems, conf or (), load_system)
    of_parts = {
        part.name: origins[each.name] for each in chosen if each.name in origins for part in each.parts
    }
    dataset = Dataset.read(directory)
    return ClassificationExperiment(
        directory, dataset, chosen, conditions, jobs or default_jobs(), of_parts | origins
    )


@app.command()
def check(systems: Text, noises: Text, snrs: Text, conf: Conf = None) -> None:
    """Refuse a mistake in a recipe's options before any work is done."""
    from linwave.data.conditions import parse_conditions
    from linwave.studies.classification.config import load_systems

    load_systems(systems, conf or ())
    parse_conditions(noises, snrs)


@app.command()
def labels(
    train: Path, dev: Path, test: Path, directory: Path,
    lexicon: Text = "", fold: Text = "", groups: Text = "",
) -> None:  # fmt: skip
    """Stage 1: check the labels, and count the classes."""
    from linwave.studies.classification.dataset import Dataset

    named = {"lexicon": lexicon, "fold": fold, "groups": groups}
    given = {name: Path(path) for name, path in named.items() if path}
    dataset = Dataset.create(directory, {"train": train, "dev": dev, "test": test, **given})
    log.info("%d training phones, in %d classes", len(dataset.train.labels), len(dataset.classes))
    for problem in dataset.problems():
        log.warning("%s", problem)


@app.command()
def estimate(
    directory: Path, systems: Text, noises: Text, snrs: Text, no_disk_check: NoDiskCheck = False,
    conf: Conf = None, jobs: Jobs = None,
) -> None:  # fmt: skip
    """Say how much disk and time the stages take."""
    from linwave.experiment.cost import announce
    from linwave.studies.classification.estimate import estimate

    experiment = _experiment(directory, systems, noises, snrs, conf, jobs)
    announce(estimate(experiment), directory, experiment.jobs, check_disk=not no_disk_check)


@app.command()
def features(
    directory: Path, systems: Text, noises: Text, snrs: Text, conf: Conf = None, jobs: Jobs = None
) -> None:
    """Stage 2: features."""
    _experiment(directory, systems, noises, snrs, conf, jobs).compute_features()


@app.command()
def train(
    directory: Path, systems: Text, noises: Text, snrs: Text, conf: Conf = None, jobs: Jobs = None
) -> None:
    """Stage 3: the mixtures."""
    _experiment(directory, systems, noises, snrs, conf, jobs).train()


@app.command()
def answer(
    directory: Path, systems: Text, noises: Text, snrs: Text, conf: Conf = None, jobs: Jobs = None
) -> None:
    """Stage 4: classify dev and test."""
    _experiment(directory, systems, noises, snrs, conf, jobs).classify()


@app.command()
def alternatives(
    directory: Path, systems: Text, noises: Text, snrs: Text, conf: Conf = None, jobs: Jobs = None
) -> None:
    """Stage 5: other bases, blocks and densities."""
    from linwave.studies.classification.alternatives import compare

    compare(_experiment(directory, systems, noises, snrs, conf, jobs), conf or ())


@app.command()
def six_phones(directory: Path, phones: Text, jobs: Jobs = None) -> None:
    """Stage 6: the six-phone study."""
    from linwave.jobs.threads import default_jobs
    from linwave.studies.classification.dataset import Dataset
    from linwave.studies.classification.six_phones import study
    from linwave.studies.classification.tokens import parse_positions

    study(directory, Dataset.read(directory), parse_positions(phones), jobs or default_jobs())


@app.command()
def report(directory: Path, out: Path, title: Text, systems: Text = "", note: Text = "") -> None:
    """Stage 7: scores and the report."""
    from linwave.studies.classification.report import write_report

    order = [Path(name).name.removesuffix(".toml") for name in systems.split(",")]
    print(write_report(directory, out, title=title, note=note, systems=order))
