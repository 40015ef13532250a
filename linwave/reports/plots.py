"""Curves as a PNG figure."""

import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from linwave.reports.curves import MARK, MARK_MEANING, SNR_AXIS, Curves, place_snrs
from linwave.reports.tables import flatten
from linwave.scoring.decodes import QUIET

# The first six are Okabe and Ito's, which stay apart for colour-blind readers. Markers separate the rest.
COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222",
    "#7b3fb8", "#8c564b", "#8fae1b", "#e0218a", "#8a8f98", "#0b5d57", "#a3001b",
)  # fmt: skip
MARKERS = "osD^vPX<>p*"

Styles = Mapping[str, dict[str, Any]]


def plot(
    panels: Sequence[Curves], title: str, y_label: str, order: Sequence[str] = (), note: str = ""
) -> bytes:
    """Return a PNG of the panels on one error scale. `order` puts those curves first in the legend."""
    names = dict.fromkeys([*order, *(name for panel in panels for name in panel.rates)])
    styles = {name: _choose_style(index, crowded=len(names) > 6) for index, name in enumerate(names)}
    across = min(len(panels), 2 if len(panels) <= 4 else 3)
    down = math.ceil(len(panels) / across)
    width, height = (6.4, 4.4) if len(panels) == 1 else (4.8, 3.8)
    figure = Figure(figsize=(across * width, down * height + 0.3), dpi=140, layout="constrained")
    curved: Axes | None = None
    highest = max(rate for panel in panels for rates in panel.rates.values() for rate in rates.values())
    for index, panel in enumerate(panels):
        bars = panel.xs == [math.inf]
        axes = figure.add_subplot(down, across, index + 1, sharey=None if bars else curved)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color("#999999")
        axes.tick_params(color="#999999")
        axes.set_axisbelow(True)
        axes.set_title(flatten(panel.title), loc="left", fontsize=11)
        if bars:
            _draw_bars(axes, panel, styles)
            axes.set_xlim(0, 1.1 * max(highest, 1))
            axes.set_xlabel(flatten(y_label))
        else:
            _draw_curves(axes, panel, styles)
            curved = curved or axes
            axes.set_ylabel(flatten(y_label) if index % across == 0 else "")
    if curved:
        curved.set_ylim(0, max(curved.get_ylim()[1], 1.05 * highest))  # error bars may reach higher
        _add_legend(figure, styles, {name for panel in panels for name in panel.marked})
    return render_png(figure, title, note)


def render_png(figure: Figure, title: str, note: str = "") -> bytes:
    """Finish a figure, with a title above it and a note below."""
    width = figure.get_figwidth()
    figure.suptitle(textwrap.fill(flatten(title), int(10 * width)), fontweight="bold")
    if note:
        figure.supxlabel(textwrap.fill(flatten(note), int(15 * width)), fontsize=8, color="#626b78")
    for text in figure.findobj(Text):
        text.set_parse_math(False)  # a $ in a name must not start mathematics
    png = io.BytesIO()
    figure.savefig(png, format="png", bbox_inches="tight", pad_inches=0.15, metadata={"Software": None})
    return png.getvalue()


def is_doubling(xs: Sequence[float]) -> bool:
    """Return whether ascending values go up by powers of two, as component counts do."""
    return len(xs) > 2 and xs[0] > 0 and all(math.log2(b / a).is_integer() for a, b in pairwise(xs))


def _choose_style(index: int, crowded: bool) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linewidth": 1.3 if crowded else 2.0,
        "markersize": 5 if crowded else 6.5,
        "markeredgecolor": "white",
        "markeredgewidth": 0.5,
    }


def _draw_curves(axes: Axes, panel: Curves, styles: Styles) -> None:
    xs = sorted(panel.xs)
    position = dict(zip(xs, place_snrs(xs), strict=True))
    for name, rates in panel.rates.items():
        points = [(position[x], rates[x]) for x in sorted(rates)]
        if math.inf in rates:  # dotted, because the step to quiet is not to scale
            axes.plot(*zip(*points[-2:], strict=True), linestyle=":", **styles[name])
            points.pop()
        axes.plot(*zip(*points, strict=True), **styles[name])
        for x, spread in panel.spreads.get(name, {}).items():
            axes.errorbar(position[x], rates[x], spread, color=styles[name]["color"], capsize=3, linewidth=1)
    if panel.x_label != SNR_AXIS and is_doubling(xs):
        axes.set_xscale("log", base=2)
        axes.minorticks_off()
    axes.set_xticks(list(position.values()), [QUIET if math.isinf(x) else f"{x:g}" for x in xs])
    axes.set_xlabel(flatten(panel.x_label))
    axes.grid(color="#e8e8e8")


def _draw_bars(axes: Axes, panel: Curves, styles: Styles) -> None:
    """Draw a bar for each system, since quiet alone gives no curve."""
    rows = range(len(panel.rates))
    rates = [rates[math.inf] for rates in panel.rates.values()]
    bars = axes.barh(rows, rates, height=0.6, color=[styles[name]["color"] for name in panel.rates])
    axes.bar_label(bars, fmt="%.1f", padding=4)
    axes.set_yticks(rows, [flatten(name) for name in panel.rates])
    axes.set_ylim(max(len(rows), 4) - 0.4, -0.6)
    axes.grid(axis="x", color="#e8e8e8")


def _add_legend(figure: Figure, styles: Styles, marked: set[str]) -> None:
    handles = [Line2D([], [], **style) for style in styles.values()]
    # Named afterwards, because matplotlib leaves out a label that starts with an underscore.
    legend = figure.legend(handles, ["-"] * len(styles), loc="center left", bbox_to_anchor=(1, 0.5))
    legend.set_frame_on(False)
    for text, name in zip(legend.get_texts(), styles, strict=True):
        text.set_text(flatten(name) + (MARK if name in marked else ""))
    if marked:
        legend.set_title(MARK_MEANING)
