"""The last stage of a recipe: an experiment's decodes as tables, figures, a page and LaTeX."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from linwave import __version__
from linwave.reports import latex, media
from linwave.reports.contents import Report
from linwave.reports.curves import Curves, Sweep, make_panels
from linwave.reports.markdown import format_markdown
from linwave.reports.page import format_page
from linwave.reports.plots import INTERVALS_MEANING, plot
from linwave.reports.report_files import write_files
from linwave.reports.results import describe_scoring, describe_spread, name_measure
from linwave.reports.tables import flatten, format_text_table
from linwave.reports.tsv_files import format_tsv_files
from linwave.scoring.decodes import Run
from linwave.scoring.results import Result, read_results

FORMAT = 1
# What releases wrote before a folder had a record of its outputs.
OLDER_FILES = (
    "results.tsv",
    "breakdown.tsv",
    "classes.tsv",
    "RESULTS.md",
    "report.html",
    "results.png",
    "classes.png",
    "report-audio/*",
)


def write_report(
    exp_dir: Path,
    out_dir: Path,
    *,
    title: str,
    systems: Sequence[str] = (),
    note: str = "",
    caveat: str = "",
    classes: Path | None = None,
    embed_audio: bool = False,
    without: Collection[Path] = (),
    run: Run | None = None,
) -> str:
    """Write RESULTS.md, report.html, results.tex, their figures and the tables for scripts.

    Return the tables of the test set and of any extra sets, as text. If test was not decoded, the first set
    that was stands for it. Every system in `exp_dir` is reported, but for the decode directories in
    `without`; `systems` only puts those first. `title`, `note` and `caveat` are plain text, and the caveat
    stands above every table and plot. A file of broad phone `classes` adds the errors between them. The
    page's audio goes into report-audio/, unless it is embedded. The `run` has the seeds to report.
    """
    run = run or Run()
    report = Report(read_results(exp_dir, systems, without, run.seeds), title, note, caveat, run, classes)
    shown = {name: own for name, own in report.sets.items() if name == report.main_set or own[0].info.extra}
    files = format_tsv_files(report) | latex.format_latex(report)
    files["run.json"] = _format_run(report).encode()
    files["results.png"] = _plot_sets(report, shown)
    if report.broad:
        files["classes.png"] = _plot_sets(report, {report.main_set: list(report.broad)})
    sweeps: dict[str, str] = {}
    for sweep in report.sweeps:
        stem = latex.make_file_stem(f"sweep {sweep.system} {sweep.key}", [Path(name).stem for name in files])
        sweeps[sweep.title] = f"{stem}.png"
        files[f"{stem}.png"] = _plot_sweep(report, sweep)
    audio = media.Media(embed_audio)
    files["RESULTS.md"] = format_markdown(report, sweeps).encode()
    files["report.html"] = format_page(report, {t: files[name] for t, name in sweeps.items()}, audio).encode()
    mark, folders = ("report.html", b'<script id="data"'), (media.FOLDER, latex.FOLDER)
    write_files(out_dir, files | audio.files, "the report", mark, folders, OLDER_FILES)
    return "\n\n".join(_format_tables(report, name, results) for name, results in shown.items())


def _format_tables(report: Report, name: str, results: Sequence[Result]) -> str:
    tables = []
    for panel in make_panels(results):
        about = name_measure(results), report.name_set(name), panel.title, describe_spread(report.run.seeds)
        tables.append(format_text_table(panel, ", ".join(filter(None, about))))
    return "\n".join(filter(None, ["\n\n".join(tables), flatten(describe_scoring(results))]))


def _plot_sets(report: Report, sets: Mapping[str, Sequence[Result]]) -> bytes:
    panels = {name: make_panels(results) for name, results in sets.items()}
    measure = name_measure(result for results in sets.values() for result in results)
    return _plot(report, report.title, panels, measure, [system.name for system in report.systems])


def _plot_sweep(report: Report, sweep: Sweep) -> bytes:
    return _plot(report, f"{report.title}, {sweep.title}", sweep.panels, name_measure(report.results), ())


def _plot(
    report: Report, title: str, sets: Mapping[str, Sequence[Curves]], measure: str, order: Sequence[str]
) -> bytes:
    """Plot the panels of some sets. The figure's title names the set, or else each panel's does."""
    if len(sets) == 1:
        ((name, panels),) = sets.items()
        title = f"{title}: {report.name_set(name)}"
    else:
        panels = [replace(each, title=f"{name} set, {each.title}") for name in sets for each in sets[name]]
        title += report.format_caveat(report.sets[report.main_set])
    seeds = f"Means over {len(report.run.seeds)} seeds. " if report.run.seeds[1:] else ""
    return plot(panels, title, measure, order, seeds + INTERVALS_MEANING)


def _format_run(report: Report) -> str:
    systems = {system.name: system.settings for system in report.systems}
    record = {"format": FORMAT, "linwave": __version__, **asdict(report.run), "systems": systems}
    return json.dumps(record, indent=2, ensure_ascii=False) + "\n"
