"""The parts of a report: a heading, text, a figure and tables. Each study stores its sections on disk."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linwave.io.documents import read_document, write_document
from linwave.reports.curves import SNR_AXIS, Curves

FORMAT = 1
DOCUMENT = "sections.json"


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: bool = False  # whether the cells are words, and not numbers


@dataclass(frozen=True)
class Section:
    """A part of a report. Its panels make one figure, <name>.png, and tables too unless it has `tables`."""

    name: str
    title: str
    text: str
    panels: Sequence[Curves] = ()
    tables: Sequence[Table] = ()

    @property
    def all_tables(self) -> Sequence[Table]:
        return self.tables or [tabulate(panel) for panel in self.panels]


_Points = dict[str, dict[str, float]]


@dataclass(frozen=True)
class _Study:
    task: str  # the dataset's key
    sections: list[tuple[str, str, str, list[tuple[str, str, _Points, _Points]]]]


def tabulate(panel: Curves) -> Table:
    def cell(name: str, x: float) -> str:
        if x not in panel.rates[name]:
            return "-"
        return f"{panel.rates[name][x]:.1f}" + (f" ± {panel.spreads[name][x]:.1f}" if panel.spreads else "")

    header = ["" if panel.x_label == SNR_AXIS else panel.x_label, *map(panel.heading, panel.xs)]
    return Table(panel.title, header, [[name, *(cell(name, x) for x in panel.xs)] for name in panel.rates])


def make_panels(points: Mapping[tuple[str, str, float], float]) -> list[Curves]:
    """Turn errors by (curve, noise, SNR) into a panel for each noise. Quiet, of noise none, is in all."""
    panels = []
    for noise in dict.fromkeys(noise for _, noise, _ in points if noise != "none") or ["none"]:
        rates: dict[str, dict[float, float]] = {}
        for (curve, own, snr), error in points.items():
            if own in (noise, "none"):
                rates.setdefault(curve, {})[snr] = error
        panels.append(Curves("quiet" if noise == "none" else f"{noise} noise", SNR_AXIS, rates))
    return panels if points else []


def write_sections(directory: Path, dataset: str, sections: Sequence[Section]) -> None:
    def panel(curves: Curves) -> list:
        """Return a panel as it is stored. Each x is stored as text, since JSON has no infinity."""
        return [curves.title, curves.x_label, _rekeyed(curves.rates, str), _rekeyed(curves.spreads, str)]

    stored = [[s.name, s.title, s.text, list(map(panel, s.panels))] for s in sections]
    write_document(directory / DOCUMENT, FORMAT, {"task": dataset, "sections": stored})


def read_sections(root: Path, dataset: str, without: Collection[Path] = ()) -> list[Section]:
    """Return the sections of each study under `root`, but for some, that is of the dataset with this key."""

    def panel(title: str, x_label: str, rates: Mapping, spreads: Mapping) -> Curves:
        return Curves(title, x_label, _rekeyed(rates, float), _rekeyed(spreads, float))

    paths = [path for path in sorted(root.glob(f"*/{DOCUMENT}")) if path.parent not in without]
    studies = [read_document(path, FORMAT, _Study, "remove its directory") for path in paths]
    return [
        Section(name, title, text, [panel(*stored) for stored in panels])
        for study in studies
        if study.task == dataset
        for name, title, text, panels in study.sections
    ]


def _rekeyed(curves: Mapping[str, Mapping], kind: type) -> dict[str, dict[Any, float]]:
    return {name: {kind(x): y for x, y in points.items()} for name, points in curves.items()}
