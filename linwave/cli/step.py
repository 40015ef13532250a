"""What the scripts in steps/ call. The scripts are the interface, and give the usage.

Each function imports what it needs, so that no other command waits for numba or matplotlib.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from linwave.cli import kaldi_steps
from linwave.cli.choices import Choices, with_choices
from linwave.cli.options import Jobs, NoDiskCheck, Text, is_true

app = typer.Typer(help="The computations behind the scripts in steps/.", rich_markup_mode=None)


@app.callback()
def choose_scheduler(
    context: typer.Context,
    cmd: Text = "",
    logs: Annotated[Path, typer.Option()] = Path("log/job"),
    batch: Annotated[int, typer.Option(min=0)] = 0,
    task: Annotated[list[str] | None, typer.Option()] = None,
) -> None:
    """With --cmd, a step's tasks run as jobs. A job is the same step, with a --task for each of its own."""
    from linwave.jobs.runner import Runner
    from linwave.jobs.scheduler import Scheduler

    context.obj = Scheduler(Runner.parse(cmd) if cmd.strip() else None, logs, batch, task or ())


@app.command()
@with_choices
def check(choices: Choices) -> None:
    """Refuse a mistake in a recipe's options before any work is done."""
    choices.experiments(Path())


@app.command()
def job(context: typer.Context, command: list[str]) -> None:
    """Run any command as one job of --cmd."""
    if not context.obj.runner:
        raise typer.BadParameter("a job needs it", param_hint="--cmd")
    context.obj.runner.run([command], context.obj.logs)


@app.command()
def prepare_data(
    name: str, corpus: Path, data: Path, test_set: Text = "", partial: bool = False, parts: Text = ""
) -> None:
    """Stage 0: a corpus's data directories."""
    from linwave.experiment.preparation import prepare_corpus

    prepare_corpus(name, corpus, data, test_set=test_set, partial=partial, parts=parts)


@app.command()
def make_lang(
    lexicon: str, train: Path, lang: Path,
    grammar: Text = "loop", unit: Text = "word", pauses: Text = "true", fold: Text = "",
) -> None:  # fmt: skip
    """Stage 1: the lexicon and the grammar."""
    from linwave.experiment.stages import write_lang

    words, folding = (Path(name) if name else None for name in (lexicon, fold))
    write_lang(words, train, lang, grammar, unit, is_true("--pauses", pauses), folding)


@app.command()
@with_choices
def estimate(
    choices: Choices, work: Path, lang: Path, sets: list[Path], no_disk_check: NoDiskCheck = False
) -> None:
    """Say how much disk and time the stages take, given train, dev and the test sets."""
    from linwave.experiment.cost import Cost, announce

    experiment, cost = choices.experiment(work), Cost()
    for part in experiment.split():
        part.check_sets(sets[0], sets[1], sets[2:])
        cost += part.estimate(lang, sets[0], sets[1:], len(choices.all_seeds))
    announce(cost, work, experiment.store.jobs, check_disk=not no_disk_check)


@app.command()
@with_choices
def add_noise(choices: Choices, sets: list[Path], parent: Path) -> None:
    """Stage 2: noisy copies."""
    choices.run(lambda experiment: experiment.add_noise(sets, parent), parent)


@app.command()
@with_choices
def features(choices: Choices, sets: list[Path], feats: Path) -> None:
    """Stage 3: features."""
    choices.run(lambda experiment: experiment.compute_features(sets[0], sets[1:]), feats)


@app.command()
@with_choices
def train(choices: Choices, data: Path, lang: Path, exp: Path, feats: Path, initial: bool = False) -> None:
    """Stages 4 and 5: the initial GMMs, and the HMMs."""
    choices.run(lambda experiment: experiment.train(data, lang, exp, initial=initial), feats, exp)


@app.command()
@with_choices
def decode(choices: Choices, sets: list[Path], exp: Path, feats: Path) -> None:
    """Stage 6: tuning and decoding."""
    is_job = bool(choices.scheduler.names)
    choices.run(lambda experiment: experiment.decode(sets[0], sets[1:], exp, check=not is_job), feats, exp)


@app.command()
@with_choices
def store_feats(
    choices: Choices, feats: Path, out: Text, train: Text = "", exp: Text = "",
    sets: Annotated[list[Path] | None, typer.Argument()] = None,
) -> None:  # fmt: skip
    """--store-feats, after stage 3, 5 or 6."""
    from linwave.experiment.for_kaldi import export_for_kaldi

    for experiment in choices.experiments(feats):
        export_for_kaldi(
            experiment, Path(out), Path(train) if train else None, sets or [], Path(exp) if exp else None
        )


@app.command()
def export_decodes(directories: list[Path]) -> None:
    """Write the files that steps/score.sh gives to other scorers."""
    from linwave.experiment.inputs import Checker
    from linwave.scoring.export import export_decode

    checker = Checker()
    for directory in directories:
        checker.check(directory.resolve(), "run its recipe again from --stage 1", directory)
        export_decode(directory)


@app.command()
def report(
    exp: Path, out: Path, title: Text, systems: Text = "", sweep: Text = "", seeds: Text = "",
    only: bool = False, note: Text = "", caveat: Text = "", classes: Text = "", embed_audio: bool = False,
) -> None:  # fmt: skip
    """Stage 7: scores and the report."""
    from linwave.experiment.commands import list_commands
    from linwave.experiment.seeds import parse_seeds
    from linwave.experiment.selection import select_decodes
    from linwave.reports.report import write_report
    from linwave.scoring.decodes import Run
    from linwave.systems.sweeps import list_systems

    order = list(list_systems(systems, sweep))
    selection = select_decodes(exp, order, parse_seeds(seeds), only=only)
    broad = Path(classes) if classes else None
    tables = write_report(
        exp, out, title=title, systems=order, note=note, caveat=caveat, classes=broad,
        embed_audio=embed_audio, without=selection.without, run=Run(list_commands(exp), selection.seeds),
    )  # fmt: skip
    print(tables)


@app.command()
def subset(
    data: Path, out: Path, percent: Annotated[int, typer.Argument(min=1, max=100)], gender: Text = ""
) -> None:
    """A share of a data directory's speakers, or of those whose gender is f or m."""
    from linwave.data.speech import write_subset

    write_subset(data, out, percent / 100, gender)


@app.command()
def resample(
    context: typer.Context, data: Path, out: Path,
    rate: Annotated[int, typer.Argument(min=4000, max=192_000)], jobs: Jobs = None,
) -> None:  # fmt: skip
    """A copy of a data directory at another sampling rate."""
    from linwave.data.speech import write_resampled

    write_resampled(data, out, rate, replace(context.obj, jobs=jobs).threads)


@app.command()
def study(table: Path, exp: Path, out: Path, train: Text = "", test: Text = "") -> None:
    """The figures of the papers' studies."""
    from linwave.experiment.outdated import outdated_decodes
    from linwave.reports.studies import write_study

    texts = (Path(train, "text"), Path(test, "text")) if train else None
    print(write_study(exp, table, out, texts, outdated_decodes(exp, ())))


@app.command()
def fit_verifier(
    model_dir: Path,
    data_dirs: list[Path],
    phrases: Annotated[int, typer.Option(min=100)] = 1000,
    jobs: Jobs = None,
) -> None:
    """Fit a model's verifier anew, on other speakers than it was trained on."""
    from linwave.training.calibration import recalibrate

    recalibrate(model_dir, data_dirs, jobs, phrases)


@app.command()
def pack_model(model_dir: Path, out_dir: Path) -> None:
    """The end of egs/librispeech/english.sh."""
    from linwave.model import storage

    storage.pack_model(storage.load_model(model_dir), out_dir)


for command in (kaldi_steps.feats_part, kaldi_steps.join_feats):
    app.command()(command)
