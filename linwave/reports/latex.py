"""results.tex and its figures. Each table and figure stands alone, so it can be pasted into a paper."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from linwave import __version__
from linwave.reports.contents import Report
from linwave.reports.curves import MARK_MEANING, Curves, Sweep, make_curves
from linwave.reports.latex_text import declare_characters, escape_latex
from linwave.reports.plots import INTERVALS_MEANING, plot_column
from linwave.reports.results import (
    describe_basis,
    describe_scoring,
    describe_size,
    describe_spread,
    group_by_noise,
    name_measure,
)
from linwave.reports.tables import format_mean
from linwave.scoring.results import Result
from linwave.scoring.significance import LEVEL

FOLDER = "figures"
MAX_NARROW_CHARACTERS = 56  # a wider table is a table*, which takes both columns of a paper

_DOCUMENT = r"""% Written by linwave. Compile with: pdflatex results.tex
% To take a table or a figure into a paper, copy its environment. It needs only booktabs and graphicx.
\documentclass{{article}}
\usepackage[a4paper,margin=20mm]{{geometry}}
\usepackage{{booktabs,graphicx}}
\extrafloats{{{floats}}}
{characters}\sloppy
\begin{{document}}

{body}

\end{{document}}
"""
_TABLE = r"""\begin{{{environment}}}[!htbp]
\centering
\caption{{{caption}}}
\label{{tab:{name}}}
\smallskip\small\setlength{{\tabcolsep}}{{4pt}}
\resizebox{{\ifdim\width>\linewidth\linewidth\else\width\fi}}{{!}}{{%
\begin{{tabular}}{{l{columns}}}
\toprule
{header} \\
\midrule
{rows} \\
\bottomrule
\end{{tabular}}}}
\end{{{environment}}}"""
_FIGURE = r"""\begin{{figure}}[!htbp]
\centering
\includegraphics{{{file}}}
\caption{{{caption}}}
\label{{fig:{name}}}
\end{{figure}}"""


def format_latex(report: Report) -> dict[str, bytes]:
    """Return results.tex and the files of its figures, by name."""
    paper = _Paper(report)
    for name in report.test_sets:
        paper.add_set(name, report.sets[name], name)
    if report.broad:
        paper.add_set(report.main_set, list(report.broad), "classes")
    for sweep in report.sweeps:
        paper.add_sweep(sweep)
    opening = [rf"\section*{{{escape_latex(report.title)}}}", *map(escape_latex, report.note.split("\n\n"))]
    body = "\n\n".join(filter(None, [*opening, *paper.floats, r"\clearpage", *_format_text(report)]))
    characters_file = f"{FOLDER}/_characters.pdf"
    characters, drawn = declare_characters(body, characters_file)
    text = _DOCUMENT.format(
        floats=len(paper.floats), characters="".join(f"{c}\n" for c in characters), body=body
    )
    return {"results.tex": text.encode(), **paper.files, **({characters_file: drawn} if drawn else {})}


def make_file_stem(text: str, taken: Collection[str]) -> str:
    """Return a name that is safe in a path, a link and a label, and is not yet `taken`."""
    stem = "-".join(re.findall("[a-z0-9]+", text.lower()))[:100] or "set"
    return next(name for name in (stem, *(f"{stem}-{n + 2}" for n in range(len(taken)))) if name not in taken)


@dataclass(frozen=True, eq=False)
class _Paper:
    """Gathers the tables and the figures."""

    report: Report
    floats: list[str] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)

    def add_set(self, set_name: str, results: Sequence[Result], stem: str) -> None:
        """Add a table and a figure for each noise of a set."""
        order = [system.name for system in self.report.systems]
        for title, group in group_by_noise(results).items():
            panel, name = make_curves(title, group), self._take_name(f"{stem} {title}")
            where = f"{self.report.title}, {self.report.name_set(set_name)}, {title}"
            self._add_table(name, panel, where, group)
            self._add_figure(name, panel, where, group, order)

    def add_sweep(self, sweep: Sweep) -> None:
        """Add a figure for each set and noise. Dev has them too, since a value is to be chosen there."""
        for set_name, panels in sweep.panels.items():
            for panel in panels:
                name = self._take_name(f"sweep {sweep.system} {sweep.key} {set_name} {panel.title}")
                where = f"{sweep.title}: {self.report.title}, {self.report.name_set(set_name)}, {panel.title}"
                self._add_figure(name, panel, where, self.report.sets[set_name])

    def _take_name(self, text: str) -> str:
        self.names.append(make_file_stem(text, self.names))
        return self.names[-1]

    def _add_figure(
        self, name: str, panel: Curves, where: str, results: Sequence[Result], order: Sequence[str] = ()
    ) -> None:
        file, measure = f"{FOLDER}/{name}.pdf", name_measure(results)
        self.files[file] = plot_column(panel, where, measure, order)
        caption = f"{measure}: {where}."
        if (seeds := len(self.report.run.seeds)) > 1:
            caption += f" Means over {seeds} seeds."
        if any(panel.intervals.values()):
            caption += f" {INTERVALS_MEANING}"
        self.floats.append(_FIGURE.format(file=file, caption=escape_latex(caption), name=name))

    def _add_table(self, name: str, panel: Curves, where: str, results: Sequence[Result]) -> None:
        leads = self._find_leads(results)
        header = ["System", *(re.sub("^-", "$-$", panel.heading(x)) for x in panel.xs)]
        rows = [
            [escape_latex(panel.label(system)), *(_format_cell(panel, system, x, leads) for x in panel.xs)]
            for system in panel.rates
        ]
        cell = len(format_mean(10, results[0].spread))
        width = max(map(len, panel.rates)) + sum(max(cell, len(panel.heading(x))) + 2 for x in panel.xs)
        self.floats.append(
            _TABLE.format(
                environment="table*" if width > MAX_NARROW_CHARACTERS else "table",
                caption=self._format_caption(panel, where, results, bool(leads)),
                name=name,
                columns="r" * len(panel.xs),
                header=" & ".join(header),
                rows=" \\\\\n".join(" & ".join(row) for row in rows),
            )
        )

    def _find_leads(self, results: Sequence[Result]) -> set[tuple[str, float]]:
        """Return each system and SNR at which it is significantly ahead of all the other systems."""

        def is_ahead(result: Result, other: Result) -> bool:
            test = self.report.comparisons.get((result, other))
            return test is not None and test.adjusted < LEVEL and result.rate < other.rate

        leads = set()
        for result in results:
            others = [r for r in results if r.info.level == result.info.level and r is not result]
            if others and all(is_ahead(result, other) for other in others):
                leads.add((result.info.system, result.info.level))
        return leads

    def _format_caption(self, panel: Curves, where: str, results: Sequence[Result], has_leads: bool) -> str:
        spread = describe_spread(self.report.run.seeds)
        size = ", ".join(filter(None, [describe_size(results), spread]))
        caption = escape_latex(f"{name_measure(results)}: {where}; {size}. {describe_scoring(results)}")
        if len(panel.rates) > 1:
            test = f"significantly below all the others (paired test with Holm's correction, $p<{LEVEL}$)"
            lead = rf"and has a $\dagger$ if it is {test}" if has_leads else f"but none is {test}"
            caption += f" The lowest in each column is bold, {lead}."
        if panel.marked:
            caption += f" {escape_latex(MARK_MEANING)}."
        return caption


def _format_cell(panel: Curves, system: str, x: float, leads: Collection[tuple[str, float]]) -> str:
    if x not in panel.rates[system]:
        return "--"
    text = f"{panel.rates[system][x]:.1f}"
    if system in panel.lowest(x):
        text = rf"\textbf{{{text}}}"
    if (spread := panel.spread(system, x)) is not None:
        text += rf"\,{{\scriptsize$\pm${spread:.1f}}}"
    return text + r"\rlap{$^\dagger$}" if (system, x) in leads else text


def _format_text(report: Report) -> Iterator[str]:
    """Yield the paragraphs that say what was run."""
    yield r"\subsection*{Intervals and tests}"
    for name in report.test_sets:
        yield rf"\noindent\textbf{{{escape_latex(name)}:}} {escape_latex(describe_basis(report.sets[name]))}"
    yield r"\subsection*{Systems}"
    for system in report.systems:
        yield rf"\noindent\textbf{{{escape_latex(system.name)}:}} {escape_latex(system.description)}"
    yield r"\subsection*{The run}"
    yield rf"\noindent Written by linwave {__version__}. Each system's settings are in run.json."
    for command in report.run.commands:
        text = re.sub("[/,]", r"\g<0>\\allowbreak{}", escape_latex(command.text))
        version = escape_latex(command.version)
        yield rf"\smallskip{{\raggedright\small\texttt{{{text}}} (linwave {version})\par}}"
