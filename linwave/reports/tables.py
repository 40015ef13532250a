"""Tables, for the terminal and for Markdown."""

import re
from collections.abc import Callable, Iterable, Sequence

from rich.cells import cell_len

from linwave.reports.curves import MARK_MEANING, SNR_AXIS, Curves

# An underscore inside a word is never emphasis, and system names are full of them.
_MARKUP = re.compile(r"[\\`*\[\]<>|$&~#]|(?<![^\W_])_|_(?![^\W_])")
_LIST_MARKER = re.compile(r"^(\d*)((?<=\d)[.)](?= |$)|(?<!\d)[-+](?!\d))")


def flatten(text: str) -> str:
    """Replace tabs, line breaks and other control characters with spaces."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text).strip()


def escape_markdown(text: str) -> str:
    """Return Markdown that shows `text` as it is, on one line."""
    return _LIST_MARKER.sub(r"\1\\\2", _MARKUP.sub(r"\\\g<0>", flatten(text)))


def format_markdown_rows(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> str:
    """Return a table of plain text. The columns after the first `text_columns` are aligned right."""
    top, *body = (map(escape_markdown, row) for row in (header, *rows))
    rule = ["---"] * text_columns + ["--:"] * (len(header) - text_columns)
    return "\n".join(f"| {' | '.join(row)} |" for row in (top, rule, *body))


def format_mean(mean: float, spread: float | None) -> str:
    return f"{mean:.1f}" if spread is None else f"{mean:.1f} ± {spread:.1f}"


def format_text_table(curves: Curves, caption: str) -> str:
    rows = _pad(_format_cells(curves, flatten, best="{}"))
    caption = f"{flatten(caption)} ({MARK_MEANING})" if curves.marked else flatten(caption)
    return "\n".join([caption, *("  ".join(row) for row in rows)])


def format_markdown_table(curves: Curves, *, bold_best: bool = True) -> str:
    """Return a table. With `bold_best`, the lowest error of each column is in bold."""
    best = "**{}**" if bold_best else "{}"
    header, *rows = _pad(_format_cells(curves, escape_markdown, best))
    rule = ["-" * len(header[0]), *("-" * max(len(cell) - 1, 1) + ":" for cell in header[1:])]
    table = "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])
    return f"{table}\n\n{escape_markdown(MARK_MEANING)}" if curves.marked else table


def _format_cells(curves: Curves, escape: Callable[[str], str], best: str) -> list[list[str]]:
    xs = curves.xs
    lowest = {x: curves.lowest(x) for x in xs}
    corner = "system" if curves.x_label == SNR_AXIS else curves.x_label
    rows = [[escape(corner), *map(curves.heading, xs)]]
    for name, rates in curves.rates.items():
        shown = {x: format_mean(rate, curves.spread(name, x)) for x, rate in rates.items()}
        shown |= {x: best.format(shown[x]) for x in rates if name in lowest[x]}
        rows.append([escape(curves.label(name)), *(shown.get(x, "-") for x in xs)])
    return rows


def _pad(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """Align the names to the left and the numbers to the right."""
    first, *widths = (max(map(cell_len, column)) for column in zip(*rows, strict=True))
    return [
        [name + " " * (first - cell_len(name)), *map(str.rjust, numbers, widths)] for name, *numbers in rows
    ]
