"""Curves as figures: a PNG for the screen, and a PDF for one column of a paper."""

import io
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, Literal

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.text import Text

from linwave.reports.curves import MARK, MARK_MEANING, SNR_AXIS, Curves, place_snrs
from linwave.reports.tables import flatten

# The first six are Okabe and Ito's, which stay apart for colour-blind readers. Markers separate the rest.
COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222",
    "#7b3fb8", "#8c564b", "#8fae1b", "#e0218a", "#8a8f98", "#0b5d57", "#a3001b",
)  # fmt: skip
MARKERS = "osD^vPX<>p*"
DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1.2, 1.2)))
INTERVALS_MEANING = "Whiskers are 95 % intervals."
MAX_MARGIN = 15  # points of error, above and below the curves

COLUMN_INCHES = 3.15  # 80 mm, the narrowest of the usual two-column styles
COLUMN_CHARACTERS = 52
NAME_CHARACTERS, BAR_CHARACTERS = 44, 26  # in a line of a legend, and beside a bar
PDF_STYLE: dict[Any, float] = {
    "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3
    "font.size": 7,
    "axes.labelsize": 8,
    "axes.linewidth": 0.6,
}
PDF_METADATA = {"CreationDate": None, "Creator": None, "Producer": None}

Styles = Mapping[str, dict[str, Any]]


def plot(
    panels: Sequence[Curves], title: str, y_label: str, order: Sequence[str] = (), note: str = ""
) -> bytes:
    """Return a PNG of the panels on one error scale. `order` puts those curves first in the legend."""
    names = dict.fromkeys([*order, *(name for panel in panels for name in panel.rates)])
    size = 1.3 if len(names) > 6 else 1.7
    styles = {name: _choose_style(index, size) for index, name in enumerate(names)}
    across = min(len(panels), 2 if len(panels) <= 4 else 3)
    down = math.ceil(len(panels) / across)
    width, height = (6.4, 4.4) if len(panels) == 1 else (4.8, 3.8)
    figure = Figure(figsize=(across * width, down * height + 0.3), dpi=140, layout="constrained")
    curved: Axes | None = None
    highest = max(rate for panel in panels for rates in panel.rates.values() for rate in rates.values())
    for index, panel in enumerate(panels):
        bars = panel.xs == [math.inf]
        axes = figure.add_subplot(down, across, index + 1, sharey=None if bars else curved)
        axes.set_title(_make_drawable(panel.title), loc="left", fontsize=11)
        if bars:
            _draw_bars(axes, panel, styles, y_label, highest)
        else:
            _draw_curves(axes, panel, styles, y_label if index % across == 0 else "")
            curved = curved or axes
    if curved:
        _limit_scale(curved, panels)
        if panels[0].x_label == SNR_AXIS:
            curved.set_ylim(bottom=0)
        marked = {name for panel in panels for name in panel.marked}
        _add_legend(figure, styles, marked, loc="center left", bbox_to_anchor=(1, 0.5))
    return render_png(figure, title, note)


def plot_column(panel: Curves, title: str, y_label: str, order: Sequence[str] = ()) -> bytes:
    """Return a PDF of one panel, as wide as a column. Markers and dashes tell its curves apart in grey."""
    styles = {
        name: _choose_style(index, 0.9) | {"linestyle": DASHES[index % len(DASHES)]}
        for index, name in enumerate(dict.fromkeys([*order, *panel.rates]))
        if name in panel.rates
    }
    with rc_context(PDF_STYLE):
        figure = Figure(layout="constrained")
        axes = figure.add_subplot()
        figure.suptitle(textwrap.fill(_make_drawable(title), COLUMN_CHARACTERS), fontsize=7)
        if panel.xs == [math.inf]:
            _draw_bars(axes, panel, styles, y_label)
            height = 0.8 + 0.16 * max(sum(_count_lines(styles, BAR_CHARACTERS)), 3)
        else:
            _draw_curves(axes, panel, styles, y_label)
            _limit_scale(axes, [panel])
            across = max(COLUMN_CHARACTERS // (max(len(_make_drawable(name)) for name in styles) + 8), 1)
            placing = {
                "loc": "outside lower center",
                "ncols": across,
                "columnspacing": 1,
                "handlelength": 2.6,
            }
            _add_legend(figure, styles, set(panel.marked), **placing)
            rows = math.ceil(sum(_count_lines(styles, NAME_CHARACTERS)) / across)
            height = 2.4 + 0.15 * (rows + bool(panel.marked))
        figure.set_size_inches(COLUMN_INCHES, height)
        return _save(figure, format="pdf", metadata=PDF_METADATA)


def render_png(figure: Figure, title: str, note: str = "") -> bytes:
    """Finish a figure, with a title above it and a note below."""
    width = figure.get_figwidth()
    figure.suptitle(textwrap.fill(_make_drawable(title), int(10 * width)), fontweight="bold")
    if note:
        figure.supxlabel(textwrap.fill(_make_drawable(note), int(15 * width)), fontsize=8, color="#626b78")
    return _save(figure, format="png", bbox_inches="tight", pad_inches=0.15, metadata={"Software": None})


def can_draw(character: str) -> bool:
    """Tell whether the figures' font has a character. It has Greek and Cyrillic, but not Chinese."""
    return ord(character) in _read_charmap()


def suits_log_axis(xs: Sequence[float]) -> bool:
    """Tell whether ascending values are more evenly spread on a logarithmic axis, as 4, 8 and 16 are."""
    if len(xs) < 3 or xs[0] <= 0:
        return False
    linear, logarithmic = (np.diff(each).min() / np.ptp(each) for each in (np.array(xs), np.log(xs)))
    return bool(logarithmic > linear)


@cache
def _read_charmap() -> Mapping[int, int]:
    return get_font(findfont(FontProperties())).get_charmap()


def _make_drawable(text: str) -> str:
    """Return text for a figure. A character that the font lacks is given by its number, and not as a box."""
    return "".join(each if can_draw(each) else f"[U+{ord(each):04X}]" for each in flatten(text))


def _wrap(name: str, width: int) -> str:
    return textwrap.fill(_make_drawable(name), width)


def _count_lines(names: Iterable[str], width: int) -> list[int]:
    return [_wrap(name, width).count("\n") + 1 for name in names]


def _save(figure: Figure, **options: Any) -> bytes:
    for text in figure.findobj(Text):
        text.set_parse_math(False)  # a $ in a name must not start mathematics
    file = io.BytesIO()
    figure.savefig(file, **options)
    return file.getvalue()


def _choose_style(index: int, size: float) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linewidth": size,
        "markersize": 4 * size,
        "markeredgewidth": 0.6 * size,
        "markerfacecolor": "white" if index % 2 else None,
    }


def _simplify(axes: Axes, grid: Literal["x", "both"]) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#999999")
    axes.tick_params(color="#999999")
    axes.set_axisbelow(True)
    axes.grid(axis=grid, color="#e8e8e8", linewidth=0.6)


def _draw_curves(axes: Axes, panel: Curves, styles: Styles, y_label: str) -> None:
    xs = sorted(panel.xs)
    logarithmic = panel.x_label != SNR_AXIS and suits_log_axis(xs)
    places = np.log(xs) if logarithmic else np.array(place_snrs(xs))
    gap = np.diff(places).min() if xs[1:] else 1
    width = len(xs) if panel.categories else np.ptp(places) or 1
    # Curves stand a little apart at each x, or their whiskers would hide one another.
    step = min(0.01 * width, 0.45 * gap / len(panel.rates)) if panel.intervals else 0
    for index, (name, rates) in enumerate(panel.rates.items()):
        position = dict(zip(xs, places + (index - (len(panel.rates) - 1) / 2) * step, strict=True))
        style = {**styles[name], "linestyle": "none"} if panel.categories else styles[name]
        points = [(position[x], rates[x]) for x in sorted(rates)]
        if math.inf in rates:  # dotted, because the step to quiet is not to scale
            (line,) = axes.plot(*zip(*points[-2:], strict=True), **style)
            line.set_linestyle(":")
            points.pop()
        axes.plot(*zip(*points, strict=True), **style)
        if whiskers := [(position[x], *ends) for x, ends in _find_whiskers(panel, name).items()]:
            thin = {"color": style["color"], "linewidth": 0.6 * style["linewidth"], "alpha": 0.55}
            axes.vlines(*np.transpose(whiskers), zorder=1.5, **thin)
    ticks = [_wrap(panel.heading(x).removesuffix(" dB"), max(48 // len(xs), 6)) for x in xs]
    axes.set_xticks(places, ticks)
    if panel.categories or not xs[1:]:
        axes.set_xlim(places[0] - 0.5, places[-1] + 0.5)
    axes.set(xlabel=_make_drawable(panel.x_label), ylabel=_make_drawable(y_label))
    _simplify(axes, "both")


def _limit_scale(axes: Axes, panels: Sequence[Curves]) -> None:
    """Let a very long whisker, such as two speakers give, run off the plot, or the curves would look flat."""
    rates = [rate for panel in panels for curve in panel.rates.values() for rate in curve.values()]
    low, high = axes.get_ylim()
    axes.set_ylim(max(low, min(rates) - MAX_MARGIN, 0), min(high, max(rates) + MAX_MARGIN))


def _find_whiskers(panel: Curves, name: str) -> Mapping[float, tuple[float, float]]:
    """Return a curve's intervals. A panel that has none shows its spreads."""
    if panel.intervals:
        return panel.intervals[name]
    rates = panel.rates[name]
    return {x: (rates[x] - spread, rates[x] + spread) for x, spread in panel.spreads.get(name, {}).items()}


def _draw_bars(axes: Axes, panel: Curves, styles: Styles, label: str, highest: float = 0) -> None:
    """Draw a bar for each system, since one condition gives no curve."""
    lines = np.array(_count_lines(panel.rates, BAR_CHARACTERS))
    rows = np.cumsum(lines) - lines / 2
    for row, (name, curve) in zip(rows, panel.rates.items(), strict=True):
        rate = curve[math.inf]
        low, high = _find_whiskers(panel, name).get(math.inf, (rate, rate))
        axes.barh(row, rate, height=0.65, color=styles[name]["color"], alpha=0.6)
        axes.hlines(row, low, high, color="black", linewidth=0.8)
        axes.annotate(f"{rate:.1f}", (high, row), (3, 0), textcoords="offset points", va="center")
        highest = max(highest, high)
    axes.set_yticks(rows, [_wrap(name, BAR_CHARACTERS) for name in panel.rates])
    axes.set(
        xlim=(0, 1.2 * max(highest, 1)), ylim=(max(lines.sum(), 3) + 0.1, -0.1), xlabel=_make_drawable(label)
    )
    _simplify(axes, "x")


def _add_legend(figure: Figure, styles: Styles, marked: set[str], **placing: Any) -> None:
    handles = [Line2D([], [], **style) for style in styles.values()]
    # Named afterwards, because matplotlib leaves out a label that starts with an underscore.
    legend = figure.legend(handles, ["-"] * len(styles), frameon=False, **placing)
    for text, name in zip(legend.get_texts(), styles, strict=True):
        text.set_text(_wrap(name, NAME_CHARACTERS) + (MARK if name in marked else ""))
    if marked:
        legend.set_title(MARK_MEANING)
