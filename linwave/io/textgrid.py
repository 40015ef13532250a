"""Praat's TextGrids.

praatio writes them. Its reader passes a file that was cut short, and is misled by labels that look
like keys, so they are read here as Praat reads them: values in a fixed order, with all else a comment.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from linwave.io.ctm import Segment
from linwave.io.text import is_number, read_text
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError

_TOKEN = re.compile(r'"(?P<text>(?:[^"]|"")*+)"|!.*|\[[^\[\]\n"]*\]|[^\s="]+')
_TIMES_IN_AN_ENTRY = {"IntervalTier": 2, "TextTier": 1}


def read_textgrid(path: str | Path) -> dict[str, list[Segment]]:
    """Return the labelled intervals of each tier, from the long or the short text form. Points last 0 s."""
    values = _Values(path)
    if not values.text().startswith("ooTextFile") or values.text() != "TextGrid":
        raise InputError(f'{path}: is not a TextGrid: in Praat, use "Save as text file"')
    tiers: dict[str, list[Segment]] = {}
    for _ in range(values.count()):
        kind, name = values.text(), values.text()
        if kind not in _TIMES_IN_AN_ENTRY:
            raise values.error(f'"{kind}" is no class of tier')
        if name in tiers:
            raise values.error(f'two tiers are named "{name}": rename one')
        tiers[name] = []
        for _ in range(values.count()):
            times = [values.number() for _ in range(_TIMES_IN_AN_ENTRY[kind])]
            if times[-1] < times[0]:
                raise values.error("an interval ends before it starts")
            if label := "\n".join(filter(None, map(str.strip, values.text().split("\n")))):
                tiers[name].append(Segment(times[0], times[-1] - times[0], label))
    values.end()
    return tiers


class _Values:
    """The texts and numbers of a file, one after another."""

    def __init__(self, path: str | Path) -> None:
        self._path, self._content, self._place = path, read_text(path), 0
        self._rest = self._all()

    def text(self) -> str:
        if not isinstance(value := next(self._rest, None), str):
            raise self._damaged("a text in quotes", value)
        return value

    def number(self) -> float:
        if not isinstance(value := next(self._rest, None), float):
            raise self._damaged("a number", value)
        return value

    def count(self) -> int:
        """Pass a start and an end, and return the size that follows them."""
        *_, size = (self.number() for _ in range(3))
        return int(size)

    def end(self) -> None:
        if (value := next(self._rest, None)) is not None:
            raise self._damaged("no more than the sizes say", value)

    def error(self, cause: str) -> InputError:
        return InputError.at(self._path, self._content.count("\n", 0, self._place) + 1, cause)

    def _damaged(self, expected: str, found: object) -> InputError:
        state = "is cut short" if found is None else "is damaged"
        return self.error(f"expected {expected}, so this {state}, or is no TextGrid: save it again in Praat")

    def _all(self) -> Iterator[str | float]:
        for token in _TOKEN.finditer(self._content):
            self._place = token.start()
            if token["text"] is not None:
                yield token["text"].replace('""', '"')
            elif is_number(token[0]):
                yield float(token[0])


def write_textgrid(path: str | Path, tiers: Mapping[str, Iterable[Segment]], duration: float) -> None:
    """Write interval tiers in the long text form, as UTF-8. Gaps become intervals with no label."""
    from praatio.utilities.textgrid_io import getTextgridAsStr

    span = {"xmin": 0, "xmax": duration}
    content = [
        {
            "class": "IntervalTier",
            "name": name,
            "entries": [(round(s.start, 7), min(round(s.end, 7), duration), s.label) for s in segments],
            **span,
        }
        for name, segments in tiers.items()
    ]
    with atomic_write(path) as file:
        file.write(getTextgridAsStr({**span, "tiers": content}, "long_textgrid", True))
