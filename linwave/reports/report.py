"""The last stage of a recipe: an experiment's decodes as tables, a figure and a page."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from linwave.reports import breakdown
from linwave.reports.breakdown import Breakdown
from linwave.reports.curves import Curves, make_curves
from linwave.reports.media import FOLDER, Media
from linwave.reports.page import format_page
from linwave.reports.plots import plot
from linwave.reports.report_files import write_files
from linwave.reports.results import describe_size, describe_systems, format_tsv, group_by_noise, name_measure
from linwave.reports.tables import (
    escape_markdown,
    format_markdown_rows,
    format_markdown_table,
    format_text_table,
)
from linwave.scoring.results import Result, group_by_set, read_results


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
) -> str:
    """Write results.tsv, breakdown.tsv, RESULTS.md, results.png and report.html. Return the test tables.

    Every system in `exp_dir` is reported; `systems` only puts those first. `title`, `note` and `caveat`
    are plain text, and the caveat stands above every table and plot. If test was not decoded, the figure
    and the returned tables show the first set that was. A file of broad phone `classes` adds the errors
    between them, also as classes.tsv and classes.png. The page's audio goes into report-audio/, unless it is
    embedded. The decode directories in `without` are left out.
    """
    results = read_results(exp_dir, systems, without)
    main_set, shown = next(iter(group_by_set(results).items()))
    genders = breakdown.count_by_gender(results)
    broad = breakdown.count_by_class(shown, classes) if classes else {}
    order = [result.info.system for result in shown]
    caveat = f" ({caveat})" if caveat else ""

    def figure(results: Sequence[Result]) -> bytes:
        return plot(_make_panels(results), f"{title}: {main_set} set{caveat}", name_measure(results), order)

    media = Media(embed_audio)
    files = {
        "results.tsv": format_tsv(sorted(results, key=lambda result: result.info.system)).encode(),
        "breakdown.tsv": breakdown.format_tsv(genders, "speakers").encode(),
        "RESULTS.md": _format_markdown(results, genders, broad, title, note, caveat).encode(),
        "results.png": figure(shown),
        "report.html": format_page(results, list(broad), title, note, caveat, media).encode(),
    }
    if broad:
        files["classes.tsv"] = breakdown.format_tsv(broad, "class").encode()
        files["classes.png"] = figure(list(broad))
    write_files(out_dir, files | media.files, "the report", ("report.html", b'<script id="data"'), FOLDER)
    caption = f"{name_measure(shown)}, {main_set} set{caveat}"
    return "\n\n".join(format_text_table(panel, f"{caption}, {panel.title}") for panel in _make_panels(shown))


def _make_panels(results: Sequence[Result]) -> list[Curves]:
    return [make_curves(title, group) for title, group in group_by_noise(results).items()]


def _format_markdown(
    results: Sequence[Result], genders: Breakdown, broad: Breakdown, title: str, note: str, caveat: str
) -> str:
    def tables(results: Sequence[Result]) -> Iterator[str]:
        yield escape_markdown(f"{name_measure(results)} on {describe_size(results)}.")
        for panel in _make_panels(results):
            yield from (f"### {escape_markdown(panel.title)}", format_markdown_table(panel))

    blocks = [f"# {escape_markdown(title)}", *map(escape_markdown, note.split("\n\n"))]
    blocks.append("![Error against SNR](results.png)")
    sets = {escape_markdown(f"{name} set{caveat}"): in_set for name, in_set in group_by_set(results).items()}
    for name, in_set in sets.items():
        blocks += [f"## {name}", *tables(in_set)]
    name, shown = next(iter(sets.items()))
    blocks.append(f"## Recognition rate and accuracy, {name}")
    blocks.append("Each cell has both, in percent. Insertions count only against the accuracy.")
    blocks += breakdown.format_blocks(shown, genders, "speakers")
    if broad:
        blocks += [f"## Broad phone classes, {name}", "![Broad class error against SNR](classes.png)"]
        blocks += ["Each phone is replaced by its class before the errors are counted.", *tables(list(broad))]
        blocks.append(f"## Recognition rate and accuracy of each class, {name}")
        blocks += breakdown.format_blocks(list(broad), broad, "class")
    header = ["system", "noise model", "description"]
    blocks += ["## Systems", format_markdown_rows(header, describe_systems(results), len(header))]
    return "\n\n".join(filter(None, blocks)) + "\n"
