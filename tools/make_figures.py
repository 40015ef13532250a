"""Put the figures of docs/results into the manual: python -m tools.make_figures

A page marks each place with a comment, which names a result file, its rows and its columns:

    <!--table an4/robust;kaldi/quiet;office-->   ...   <!--end-->    no rows or columns means all of them
    <!--printed prompts-->   ...   <!--end-->                        what the commands above it print
    ![Its description](an4.png)<!--bars an4-->                       or lines
    6.3<!--an4/robust/quiet-->                                       it keeps its number of decimals
    0.7<!--an4/kaldi/quiet minus an4/robust/quiet-->

A plot's file records what was plotted, and is drawn again only when that changes, or the file is deleted.
"""

import json
import os
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure as Canvas
from PIL import Image

from tools.benchmarks.results import ROOT, Cell, Figure, Result, format_cell

BLOCK = re.compile(r"(<!--(table|printed) (.*?)-->\n)(?:(?!<!--).)*(<!--end-->)", re.DOTALL)
PLOT = re.compile(r"\]\(([^)]+\.png)\)<!--(bars|lines) (.*?)-->")
NUMBER = re.compile(r"(?:(?<![\w.])-)?\d[\d,]*(?:\.(\d+))?(<!--([\w-]+/.*?)-->)")
COLOURS = "#999999", "#444444", "#0072b2", "#56b4e9", "#d55e00", "#009e73", "#cc79a7", "#e69f00"
MARKERS = "osD^vPX<"


@dataclass(frozen=True)
class Table:
    """Some rows and columns of a result file. Its columns of text always stay: they say what was given."""

    path: Path
    result: Result
    rows: list[dict[str, Cell]]
    labels: list[str]  # the columns of text
    columns: list[str]


@dataclass
class Manual:
    """The pages under `root`. `problems` gathers the markers that name no figure."""

    root: Path = ROOT
    problems: list[str] = field(default_factory=list)

    @property
    def pages(self) -> list[Path]:
        patterns = "README.md", "docs/*.md", "*/*/RESULTS.md"
        return sorted(page for pattern in patterns for page in self.root.glob(pattern))

    def select(self, marker: str) -> Table:
        name, rows, columns = [*marker.split("/"), "", ""][:3]
        path = self.root / f"docs/results/{name}.json"
        result = Result.read(path)
        chosen = [result.rows[row] for row in (rows.split(";") if rows else result.rows)]
        cells = {column: cell for row in chosen for column, cell in row.items()}
        labels = [column for column, cell in cells.items() if isinstance(cell, str)]
        numbers = columns.split(";") if columns else [column for column in cells if column not in labels]
        if missing := [column for column in numbers if column not in cells]:
            raise KeyError(missing[0])
        return Table(path, result, chosen, labels, numbers)

    def fill(self, page: Path) -> str:
        """Return the page's text, with the figures of the result files."""

        def fill_block(match: re.Match) -> str:
            start, kind, marker, end = match.groups()
            table = self.select(marker)
            body = format_table(table, page) if kind == "table" else f"```text\n{table.result.printed}\n```"
            return f"{start}{body}\n{end}"

        def fill_number(match: re.Match) -> str:
            decimals, comment, markers = match.groups("")
            tables = map(self.select, markers.split(" minus "))
            first, *others = (get_value(table.rows[0][table.columns[0]]) for table in tables)
            return f"{first - sum(others):z,.{len(decimals)}f}{comment}"

        text = BLOCK.sub(self._guard(fill_block, page), page.read_text("utf-8"))
        return NUMBER.sub(self._guard(fill_number, page), text)

    def list_plots(self, page: Path) -> Iterator[tuple[Path, str]]:
        """Yield each plot's file, and what it should show, in JSON."""

        def describe(match: re.Match) -> str:
            return describe_plot(match[2], self.select(match[3]))

        for match in PLOT.finditer(page.read_text("utf-8")):
            if (plotted := self._guard(describe, page)(match)) != match[0]:
                yield (page.parent / match[1]).resolve(), plotted

    def update(self) -> None:
        for page in self.pages:
            page.write_text(self.fill(page), "utf-8")
            for path, plotted in self.list_plots(page):
                if read_plotted(path) != plotted:
                    draw(plotted, path)

    def _guard(self, replace: Callable[[re.Match], str], page: Path) -> Callable[[re.Match], str]:
        """Leave a marker that names no figure as it is, so that one missing result holds up no other."""

        def guarded(match: re.Match) -> str:
            try:
                return replace(match)
            except (FileNotFoundError, KeyError) as error:
                cause = f"no row or column {error}" if isinstance(error, KeyError) else "no such result file"
                self.problems.append(f"{page.relative_to(self.root)}: {match[0].splitlines()[0]}: {cause}")
                return match[0]

        return guarded


def get_value(cell: Cell) -> float:
    return cell.value if isinstance(cell, Figure) else cell


def format_table(table: Table, page: Path) -> str:
    """Return the caption, the table, and where its figures are from."""
    result, headings = table.result, table.labels + table.columns
    body = [[format_cell(row.get(heading, "")) for heading in headings] for row in table.rows]
    rule = ["---"] * len(table.labels) + ["--:"] * len(table.columns)
    lines = [f"| {' | '.join(cells)} |" for cells in (headings, rule, *body)]
    link = os.path.relpath(table.path, page.parent)
    source = f"<sub>[Measured]({link}) at {result.commit}, by `{result.command}`</sub>"
    return "\n".join([result.about, "", *lines, "", source])


def describe_plot(kind: str, table: Table) -> str:
    """Return all that a plot shows, in JSON. Its title is the caption's first sentence."""
    (name, *others), series = table.labels, {}
    for row in table.rows:
        details = [f"{column.lower()} {row[column]}" for column in others if column in row]
        label = "; ".join([row[name], *details]).replace("`", "")
        series[label] = [get_value(row[column]) for column in table.columns]
    title = table.result.about.partition(". ")[0]
    return json.dumps({"kind": kind, "title": title, "columns": table.columns, "series": series})


def read_plotted(path: Path) -> str | None:
    if not path.exists():
        return None
    with Image.open(path) as image:
        return image.info.get("Plotted")


def draw(plotted: str, path: Path) -> None:
    plot = json.loads(plotted)
    canvas = Canvas(figsize=(8.5, 4.6), layout="constrained")
    axes, places = canvas.subplots(), np.arange(len(plot["columns"]))
    width = 0.85 / len(plot["series"])
    for number, (label, values) in enumerate(plot["series"].items()):
        if plot["kind"] == "bars":
            offset = width * (number - (len(plot["series"]) - 1) / 2)
            bars = axes.bar(places + offset, values, 0.92 * width, label=label, color=COLOURS[number])
            axes.bar_label(bars, fmt="%.1f", fontsize=7, padding=1)
        else:
            axes.plot(places, values, marker=MARKERS[number], label=label, color=COLOURS[number])
    axes.set_xticks(places, plot["columns"])
    axes.set_title(plot["title"], loc="left", fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
    across = 1 if plot["kind"] == "bars" else 3
    canvas.legend(loc="outside lower center", ncols=across, frameon=False, fontsize=9)
    canvas.savefig(path, dpi=120, metadata={"Software": None, "Plotted": plotted})


if __name__ == "__main__":
    manual = Manual()
    manual.update()
    sys.exit("\n".join(manual.problems) or None)
