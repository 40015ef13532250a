"""Praat's TextGrids.

praatio writes them. Its reader passes a file that was cut short, and is misled by labels that look
like keys, so they are read here as Praat reads them: values in a fixed order, with all else a comment.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from math import isclose
from pathlib import Path
from typing import NamedTuple

from linwave.io.ctm import Segment
from linwave.io.text import is_number, normalise_text, read_text
from linwave.io.trigraphs import escape_trigraphs, expand_trigraphs
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError

_TOKEN = re.compile(r'"(?P<text>(?:[^"]|"")*+)"|!.*|\[[^\[\]\n"]*\]|[^\s="]+')
_TIMES_IN_AN_ENTRY = {"IntervalTier": 2, "TextTier": 1}


class _Tier(NamedTuple):
    kind: str
    name: str
    end: float
    segments: list[Segment]


def read_textgrid(path: str | Path) -> dict[str, list[Segment]]:
    """Return the labelled intervals of each tier, from any of Praat's text forms. Points last 0 s.

    A second tier that is named "Ann" becomes "Ann 2".
    """
    values = _Values(path)
    form = values.text()
    if form == "Praat chronological TextGrid text file":
        tiers = _read_by_time(values)
    elif form.startswith("ooTextFile") and values.text() == "TextGrid":
        tiers = _read_by_tier(values)
    else:
        raise InputError(f'{path}: is not a TextGrid: in Praat, use "Save as text file"')
    named: dict[str, list[Segment]] = {}
    copies = Counter[str]()
    for tier in tiers:
        name = tier.name
        while name in named:
            copies[tier.name] += 1
            name = f"{tier.name} {copies[tier.name] + 1}"
        named[name] = [segment for segment in tier.segments if segment.label]
    return named


def _read_by_tier(values: "_Values") -> list[_Tier]:
    tiers = []
    for _ in range(values.count()):
        tiers.append(tier := values.tier())
        tier.segments.extend(values.segment(tier) for _ in range(int(values.number())))
    if not values.ended():
        raise values.damaged("no more than the sizes say")
    return tiers


def _read_by_time(values: "_Values") -> list[_Tier]:
    """Read the chronological form: first the tiers, and then each entry after its tier's number."""
    tiers = {number + 1: values.tier() for number in range(values.count())}
    while not values.ended():
        if not (tier := tiers.get(int(values.number()))):
            raise values.error("this is the number of no tier")
        tier.segments.append(values.segment(tier))
    # This form has no sizes, but intervals reach the end of their tier.
    for tier in tiers.values():
        if tier.kind == "IntervalTier" and not (tier.segments and isclose(tier.segments[-1].end, tier.end)):
            raise values.damaged(f'the last interval of "{tier.name}"')
    return list(tiers.values())


class _Values:
    """The texts and numbers of a file, one after another."""

    def __init__(self, path: str | Path) -> None:
        self._path, self._content, self._place = path, read_text(path), 0
        self._rest = self._scan()
        self._next = next(self._rest, None)

    def text(self) -> str:
        if not isinstance(value := self._next, str):
            raise self.damaged("a text in quotes")
        self._next = next(self._rest, None)
        return normalise_text(expand_trigraphs(value))

    def number(self) -> float:
        if not isinstance(value := self._next, float):
            raise self.damaged("a number")
        self._next = next(self._rest, None)
        return value

    def count(self) -> int:
        """Pass a start and an end, and return the size that follows them."""
        *_, size = (self.number() for _ in range(3))
        return int(size)

    def tier(self) -> _Tier:
        if (kind := self.text()) not in _TIMES_IN_AN_ENTRY:
            raise self.error(f'"{kind}" is no class of tier')
        name, _, end = self.text(), self.number(), self.number()
        return _Tier(kind, name, end, [])

    def segment(self, tier: _Tier) -> Segment:
        times = [self.number() for _ in range(_TIMES_IN_AN_ENTRY[tier.kind])]
        if times[-1] < times[0]:
            raise self.error("an interval ends before it starts")
        label = "\n".join(filter(None, map(str.strip, self.text().split("\n"))))
        return Segment(times[0], times[-1] - times[0], label)

    def ended(self) -> bool:
        return self._next is None

    def error(self, cause: str) -> InputError:
        return InputError.at(self._path, self._content.count("\n", 0, self._place) + 1, cause)

    def damaged(self, expected: str) -> InputError:
        state = "is cut short" if self.ended() else "is damaged"
        return self.error(f"expected {expected}, so this {state}, or is no TextGrid: save it again in Praat")

    def _scan(self) -> Iterator[str | float]:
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
            "name": escape_trigraphs(name),
            "entries": [
                (round(s.start, 7), min(round(s.end, 7), duration), escape_trigraphs(s.label))
                for s in segments
            ],
            **span,
        }
        for name, segments in tiers.items()
    ]
    with atomic_write(path) as file:
        file.write(getTextgridAsStr({**span, "tiers": content}, "long_textgrid", True))
