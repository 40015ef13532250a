"""RESULTS.md."""

import re
from collections.abc import Iterator, Mapping, Sequence

from linwave import __version__
from linwave.model.summary import format_settings
from linwave.reports.breakdown import Breakdown
from linwave.reports.contents import Report
from linwave.reports.curves import MARK_MEANING, make_curves, make_panels
from linwave.reports.results import (
    describe_scoring,
    describe_size,
    describe_spread,
    group_by_noise,
    name_measure,
)
from linwave.reports.tables import escape_markdown, format_markdown_rows, format_markdown_table, format_mean
from linwave.scoring.counts import Counts
from linwave.scoring.results import Result, spread_of

OTHER_FILES = (
    "report.html adds intervals, paired tests, a confusion matrix, and errors by speaker and by utterance. "
    "The .tsv files beside it have them for scripts, and results.tex has tables and figures for a paper."
)


def format_markdown(report: Report, sweeps: Mapping[str, str]) -> str:
    """Return the text. `sweeps` has the file of each sweep's plot, by its title."""
    blocks = [f"# {escape_markdown(report.title)}", *map(escape_markdown, report.note.split("\n\n"))]
    if spread := describe_spread(report.run.seeds):
        blocks.append(f"Each figure in a table is the {spread}.")
    blocks += ["![Error against SNR](results.png)", OTHER_FILES]
    names = {name: escape_markdown(report.name_set(name)) for name in report.sets}
    for name, results in report.sets.items():
        blocks += [f"## {names[name]}", *_format_errors(results)]
    for title, file in sweeps.items():
        blocks += [f"## Sweep: {escape_markdown(title)}", f"![Error against the swept value]({file})"]
    for name in report.test_sets:
        blocks.append(f"## Recognition rate and accuracy, {names[name]}")
        blocks.append("Each cell has both, in percent. Insertions count only against the accuracy.")
        blocks += _format_breakdown(report.sets[name], report.genders, "speakers")
    if broad := list(report.broad):
        name = names[report.main_set]
        blocks += [f"## Broad phone classes, {name}", "![Broad class error against SNR](classes.png)"]
        blocks += [
            "Each phone is replaced by its class before the errors are counted.",
            *_format_errors(broad),
        ]
        blocks.append(f"## Recognition rate and accuracy of each class, {name}")
        blocks += _format_breakdown(broad, report.broad, "class")
    blocks += [*_format_systems(report), *_format_training(report), *_format_run(report)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _format_errors(results: Sequence[Result]) -> Iterator[str]:
    yield escape_markdown(f"{name_measure(results)} on {describe_size(results)}. {describe_scoring(results)}")
    for panel in make_panels(results):
        yield from (f"### {escape_markdown(panel.title)}", format_markdown_table(panel))


def _format_breakdown(results: Sequence[Result], breakdown: Breakdown, column: str) -> Iterator[str]:
    """Yield a heading and a table for each noise of one set. `column` says what the groups are."""
    for title, group in group_by_noise(results).items():
        curves = make_curves(title, group)
        rows: dict[tuple[str, str], dict[float, str]] = {}
        for result in group:
            for name in breakdown[result][0]:
                seeds = [groups.get(name, Counts()) for groups in breakdown[result]]
                rates = [each.correct for each in seeds], [100 - each.rate for each in seeds]
                row = rows.setdefault((curves.label(result.info.system), name), {})
                row[result.info.level] = " / ".join(map(_format_seeds, rates)) if seeds[0].tokens else "-"
        lines = [[*names, *(row.get(level, "-") for level in curves.xs)] for names, row in rows.items()]
        yield f"### {escape_markdown(title)}"
        yield format_markdown_rows(["system", column, *map(curves.heading, curves.xs)], lines, 2)
        yield escape_markdown(MARK_MEANING) if curves.marked else ""


def _format_seeds(values: Sequence[float]) -> str:
    return format_mean(sum(values) / len(values), spread_of(values))


def _format_systems(report: Report) -> Iterator[str]:
    rows = [(system.name, system.noise_model, system.description) for system in report.systems]
    yield from ("## Systems", format_markdown_rows(["system", "noise model", "description"], rows, 3))
    for system in report.systems:
        if lines := [f"- {name}: {escape_markdown(keys)}" for name, keys in format_settings(system.settings)]:
            yield from (f"### {escape_markdown(system.name)}", "\n".join(lines))


def _format_training(report: Report) -> Iterator[str]:
    rows = []
    for system in report.systems:
        for names, seeds in system.group_curves().items():
            points = next(iter(seeds.values()))
            rows.append([system.name, *names, points[-1].stage, str(len(points)), f"{points[-1].value:.3f}"])
    if rows:
        yield "## Training"
        yield "How the first seed's curves ended. report.html draws them, and training.tsv lists them."
        header = ["system", "part", "measure", "last stage", "iterations in all", "last value"]
        yield format_markdown_rows(header, rows, 4)


def _format_run(report: Report) -> Iterator[str]:
    yield from ("## The run", f"linwave {__version__} wrote this report.")
    if text := "\n".join(f"{command.text}  # linwave {command.version}" for command in report.run.commands):
        fence = "`" * max([3, *(len(ticks) + 1 for ticks in re.findall("`+", text))])
        yield from ("These commands made its results, oldest first:", f"{fence}console\n{text}\n{fence}")
