"""Error rates along one axis: what a table and a panel of a figure both show."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from linwave.scoring.decodes import QUIET
from linwave.scoring.results import Result

SNR_AXIS = "SNR (dB)"
MARK, MARK_MEANING = "*", "* given the true noise"


@dataclass(frozen=True)
class Curves:
    title: str
    x_label: str
    rates: Mapping[str, Mapping[float, float]]  # curve -> x -> error in percent; quiet is an infinite SNR
    spreads: Mapping[str, Mapping[float, float]] = field(default_factory=dict)  # of any error bars
    marked: Collection[str] = ()  # the curves of systems that were given the true noise

    @property
    def xs(self) -> list[float]:
        """Every x that some curve has, in the order of a table's columns."""
        return sorted({x for curve in self.rates.values() for x in curve}, reverse=self.x_label == SNR_AXIS)

    def label(self, name: str) -> str:
        return name + MARK if name in self.marked else name

    def heading(self, x: float) -> str:
        return snr_name(x) if self.x_label == SNR_AXIS else f"{x:g}"


def snr_name(level: float) -> str:
    return QUIET if math.isinf(level) else f"{level:g} dB"


def make_curves(title: str, results: Sequence[Result]) -> Curves:
    """Return a curve for each system, from the results of one set in one noise."""
    rates: dict[str, dict[float, float]] = {}
    for result in results:
        rates.setdefault(result.info.system, {})[result.info.level] = result.counts.rate
    return Curves(title, SNR_AXIS, rates, marked={r.info.system for r in results if r.info.given_noise})


def place_snrs(levels: Sequence[float]) -> list[float]:
    """Return where each SNR goes on an axis: quiet is placed a little beyond the highest."""
    finite = [level for level in levels if math.isfinite(level)] or [0.0]
    step = (max(finite) - min(finite)) / (len(finite) - 1) if len(finite) > 1 else 6.0
    return [level if math.isfinite(level) else max(finite) + 1.25 * step for level in levels]
