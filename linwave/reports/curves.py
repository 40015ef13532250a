"""Error rates along one axis: what a table and a panel of a figure both show."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from linwave.reports.results import AS_RECORDED, group_by_noise, name_condition, snr_name
from linwave.scoring.results import Result
from linwave.systems.sweeps import SweepPoint

SNR_AXIS = "SNR (dB)"
MARK, MARK_MEANING = "*", "* given the true noise"

Points = Mapping[str, Mapping[float, Result]]  # curve -> x -> result


@dataclass(frozen=True)
class Curves:
    title: str
    x_label: str
    rates: Mapping[str, Mapping[float, float]]  # curve -> x -> error in percent; quiet is an infinite SNR
    spreads: Mapping[str, Mapping[float, float]] = field(default_factory=dict)  # standard deviations
    marked: Collection[str] = ()  # the curves of systems that were given the true noise
    intervals: Mapping[str, Mapping[float, tuple[float, float]]] = field(default_factory=dict)
    categories: Mapping[float, str] = field(default_factory=dict)  # the name of each x, if it is no number

    @property
    def xs(self) -> list[float]:
        """Every x that some curve has, in the order of a table's columns."""
        return sorted({x for curve in self.rates.values() for x in curve}, reverse=self.x_label == SNR_AXIS)

    def label(self, name: str) -> str:
        return name + MARK if name in self.marked else name

    def heading(self, x: float) -> str:
        return self.categories.get(x) or (snr_name(x) if self.x_label == SNR_AXIS else f"{x:g}")

    def spread(self, name: str, x: float) -> float | None:
        return self.spreads.get(name, {}).get(x)

    def lowest(self, x: float) -> list[str]:
        """Return the curves whose error at `x` is the lowest to one decimal, unless there is no choice."""
        rates = {name: round(curve[x], 1) for name, curve in self.rates.items() if x in curve}
        return [name for name in rates if rates[name] == min(rates.values())] if len(self.rates) > 1 else []


@dataclass(frozen=True)
class Sweep:
    """A system's errors against the values of one key. The panels are by set, and then by noise."""

    system: str
    key: str
    panels: Mapping[str, Sequence[Curves]]

    @property
    def title(self) -> str:
        return f"{self.system} by {self.key}"


def make_curves(title: str, results: Sequence[Result]) -> Curves:
    """Return a curve for each system, from the results of one set in one noise."""
    points: dict[str, dict[float, Result]] = {}
    for result in results:
        points.setdefault(result.info.system, {})[result.info.level] = result
    curves = join_points(title, SNR_AXIS, points)
    return replace(curves, categories={math.inf: AS_RECORDED}) if results[0].info.extra else curves


def make_panels(results: Sequence[Result]) -> list[Curves]:
    """Return a panel for each noise of one set."""
    return [make_curves(title, group) for title, group in group_by_noise(results).items()]


def join_points(title: str, x_label: str, points: Points) -> Curves:
    """Return the curves through some results, with their spreads and their intervals."""
    curves = {name: curve.items() for name, curve in points.items()}
    return Curves(
        title,
        x_label,
        rates={name: {x: r.rate for x, r in curve} for name, curve in curves.items()},
        spreads={name: {x: r.spread for x, r in c if r.spread is not None} for name, c in curves.items()},
        marked={name for name, curve in curves.items() if any(r.info.given_noise for _, r in curve)},
        intervals={name: {x: r.interval for x, r in curve if r.interval} for name, curve in curves.items()},
    )


def make_sweeps(sets: Mapping[str, Sequence[Result]]) -> list[Sweep]:
    """Return each sweep that some results belong to. Its panels have a curve for each SNR."""
    sweeps: dict[tuple[str, str], dict[str, dict[Result, SweepPoint]]] = {}
    for name, results in sets.items():
        for result in results:
            if point := result.info.sweep:
                sweeps.setdefault((point.system, point.key), {}).setdefault(name, {})[result] = point
    return [
        Sweep(system, key, {name: _make_sweep_panels(key, swept) for name, swept in by_set.items()})
        for (system, key), by_set in sweeps.items()
    ]


def _make_sweep_panels(key: str, swept: Mapping[Result, SweepPoint]) -> list[Curves]:
    """Numbers go at their own places. Any other values are categories, in the order of their systems."""
    settings = {point.value: point.setting for point in swept.values()}
    numbers = {s for s in settings.values() if type(s) in (int, float) and math.isfinite(s)}
    if len(numbers) == len(settings):
        xs, categories = settings, {}
    else:
        xs = {value: float(place) for place, value in enumerate(settings)}
        categories = {x: value.strip('"') for value, x in xs.items()}
    panels = []
    for title, results in group_by_noise(list(swept)).items():
        points: dict[str, dict[float, Result]] = {}
        for result in sorted(results, key=lambda result: -result.info.level):
            points.setdefault(name_condition(result.info), {})[xs[swept[result].value]] = result
        panels.append(replace(join_points(title, key, points), categories=categories))
    return panels


def place_snrs(levels: Sequence[float]) -> list[float]:
    """Return where each SNR goes on an axis: quiet is placed a little beyond the highest."""
    finite = [level for level in levels if math.isfinite(level)] or [0.0]
    step = (max(finite) - min(finite)) / (len(finite) - 1) if len(finite) > 1 else 6.0
    return [level if math.isfinite(level) else max(finite) + 1.25 * step for level in levels]
