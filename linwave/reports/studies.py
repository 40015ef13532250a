"""Studies: figures that follow test error across a family of systems, laid out by a table."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from linwave.io.text import parse_number, read_lines
from linwave.reports.coverage import tabulate_coverage
from linwave.reports.curves import SNR_AXIS, Curves, join_points
from linwave.reports.plots import INTERVALS_MEANING, plot
from linwave.reports.report_files import write_files
from linwave.reports.results import describe_size, group_by_noise, name_measure, snr_name
from linwave.reports.tables import escape_markdown, format_markdown_table, format_text_table
from linwave.scoring.decodes import QUIET
from linwave.scoring.results import Result, read_results
from linwave.util.errors import InputError

HEADER = ("figure", "title", "x_label", "curve", "x", "system")
BY_SNR = "by SNR"


@dataclass(frozen=True)
class StudyEntry:
    """One system's place in a figure."""

    line: int
    figure: str
    title: str
    x_label: str
    curve: str
    x: float | None  # None where the axis is the SNR
    system: str

    def point(self, level: float) -> tuple[str, float] | None:
        """Return the curve and the x at which the system's error at one SNR goes, if it is shown."""
        if self.x is None:
            return self.curve, level
        if self.curve == BY_SNR:
            return snr_name(level), self.x
        return (self.curve, self.x) if math.isinf(level) else None


def write_study(
    exp_dir: Path,
    table: Path,
    out_dir: Path,
    texts: tuple[Path, Path] | None = None,
    without: Collection[Path] = (),
) -> str:
    """Write <figure>.png for each figure of `table`, and STUDIES.md. Return the tables as text.

    `table` is tab-separated, with the header `figure title x_label curve x system`:
    - Where x_label is `SNR`, x is `-`, and the curve is the system's error against SNR.
    - Otherwise x is a number, and a curve joins the systems that share its name, in quiet.
    - The name `by SNR` stands for a curve at each SNR that was decoded.

    A system's test set is `test`, or else its one set such as `test_women`.
    With the `texts` of a training and a test set, their n-grams are compared too. The decode directories in
    `without` count as not decoded.
    """
    figures = _read_figures(table)
    tested = [r for r in read_results(exp_dir, without=without) if r.info.set.partition("_")[0] == "test"]
    files, blocks, printed = {}, ["# Studies"], []
    for name, entries in figures.items():
        results = [result for entry in entries for result in _find_results(entry, tested, table)]
        panels = [_make_panel(title, entries, group) for title, group in group_by_noise(results).items()]
        title, y_label = entries[0].title, name_measure(results)
        files[f"{name}.png"] = plot(panels, title, y_label, note=INTERVALS_MEANING)
        blocks += [f"## {escape_markdown(title)}", f"![{escape_markdown(title)}]({name}.png)"]
        blocks.append(escape_markdown(f"{y_label} on the test set: {describe_size(results)}."))
        for panel in panels:
            blocks += [f"### {escape_markdown(panel.title)}", format_markdown_table(panel, bold_best=False)]
            printed.append(format_text_table(panel, f"{title}: {y_label.lower()}, {panel.title}"))
    if texts:
        blocks += ["## The test set's n-grams", tabulate_coverage(*texts)]
        printed.append(blocks[-1])
    files["STUDIES.md"] = ("\n\n".join(blocks) + "\n").encode()
    write_files(out_dir, files, "the studies", ("STUDIES.md", b"# Studies\n\n## "))
    return "\n\n".join(printed)


def _find_results(entry: StudyEntry, tested: Sequence[Result], table: Path) -> list[Result]:
    results = [r for r in tested if r.info.system == entry.system and entry.point(r.info.level)]
    results = [r for r in results if r.info.set == "test"] or results
    if len(sets := sorted({r.info.set for r in results})) > 1:
        cause = f'system "{entry.system}" has the test sets {" and ".join(sets)}; give each its own system'
        raise InputError.at(table, entry.line, cause)
    if not results:
        where = "" if entry.x is None or entry.curve == BY_SNR else f" in {QUIET}"
        cause = f'system "{entry.system}" has no decode of the test set{where}; decode it first'
        raise InputError.at(table, entry.line, cause)
    return results


def _make_panel(title: str, entries: Sequence[StudyEntry], results: Sequence[Result]) -> Curves:
    points: dict[str, dict[float, Result]] = {}
    # Curves by SNR run from quiet down, even if the first system was decoded in fewer conditions.
    if any(entry.curve == BY_SNR for entry in entries):
        points = {snr_name(level): {} for level in sorted({r.info.level for r in results}, reverse=True)}
    for entry in entries:
        for result in results:
            if result.info.system == entry.system and (point := entry.point(result.info.level)):
                curve, x = point
                points.setdefault(curve, {})[x] = result
    x_label = SNR_AXIS if entries[0].x is None else entries[0].x_label
    return join_points(title, x_label, {curve: own for curve, own in points.items() if own})


def _read_figures(table: Path) -> dict[str, list[StudyEntry]]:
    rows = [(number, [field.strip() for field in line.split("\t")]) for number, line in read_lines(table)]
    if len(rows) < 2 or tuple(rows[0][1]) != HEADER:
        raise InputError(f"{table}: needs the tab-separated header `{' '.join(HEADER)}`, then a row a system")
    figures: dict[str, list[StudyEntry]] = {}
    for number, fields in rows[1:]:
        entry = _parse_entry(table, number, fields)
        for earlier in figures.setdefault(entry.figure, []):
            if (earlier.title, earlier.x_label) != (entry.title, entry.x_label):
                cause = f"the title or x_label differs from line {earlier.line}'s; a figure has one of each"
                raise InputError.at(table, number, cause)
            if (earlier.curve, earlier.x) == (entry.curve, entry.x):
                cause = f"line {earlier.line} has the same curve and x; change one"
                raise InputError.at(table, number, cause)
        figures[entry.figure].append(entry)
    return figures


def _parse_entry(table: Path, line: int, fields: Sequence[str]) -> StudyEntry:
    if len(fields) != len(HEADER):
        raise InputError.at(table, line, f"has {len(fields)} tab-separated fields, and needs {len(HEADER)}")
    figure, title, x_label, curve, x, system = fields
    if not re.fullmatch(r"\w[\w.-]*", figure):
        raise InputError.at(table, line, f'figure "{figure}" names a file; use letters, digits, "-" and "_"')
    if x_label == "SNR":
        return StudyEntry(line, figure, title, x_label, system if curve in ("", "-") else curve, None, system)
    value = parse_number(x, f'a value of "{x_label}" as x', table, line)
    return StudyEntry(line, figure, title, x_label, curve, value, system)
