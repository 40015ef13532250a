"""One recording's timed labels, "<start> <end> <label>" a line, as TIMIT and ARCTIC have them."""

import re
from collections.abc import Collection
from pathlib import Path

from linwave.io.ctm import Segment
from linwave.io.text import read_lines
from linwave.util.errors import InputError

# Labels made on a grid of frames may end a little after the audio, in seconds.
MAX_OVERSHOOT = 0.03

_LINE = re.compile(r"([0-9]{1,15})\s+([0-9]{1,15})\s+(\S+)")


def read_labels(
    path: str | Path,
    rate: int,
    *,
    phones: Collection[str] | None = None,
    duration: float | None = None,
    check_times: bool = True,
) -> list[Segment]:
    """Return the labels in the order of time. Gaps are allowed, and overlaps are not.

    Times are whole numbers, `rate` to the second. Each label must be one of `phones`, in any letter case,
    and end within the audio's `duration` in seconds. Without `check_times`, any times pass.
    """
    rows = []
    for line, text in read_lines(path):
        if not (match := _LINE.fullmatch(text)):
            raise InputError.at(path, line, 'expected "<start> <end> <label>", with whole numbers as times')
        label = match[3] if phones is None else _spell(match[3], phones)
        if label is None:
            raise InputError.at(path, line, f'"{match[3]}" is not a phone of this corpus: correct the label')
        rows.append((int(match[1]), int(match[2]), line, label))
    if not rows:
        raise InputError(f"{path}: has no labels: copy it again from its source")
    rows.sort()
    if check_times:
        _check_times(path, rows, rate, duration)
    return [Segment(start / rate, max(0, end - start) / rate, label) for start, end, _, label in rows]


def _spell(label: str, phones: Collection[str]) -> str | None:
    return next((form for form in (label, label.lower(), label.upper()) if form in phones), None)


def _check_times(
    path: str | Path, rows: list[tuple[int, int, int, str]], rate: int, duration: float | None
) -> None:
    reached, reached_on = 0, 0
    for start, end, line, label in rows:
        if end < start:
            cause = f"ends at {end}, before its start at {start}: correct the times"
        elif start < reached:
            cause = f"starts at {start}, and overlaps line {reached_on}, which ends at {reached}: correct one"
        elif duration is not None and end / rate > duration + MAX_OVERSHOOT:
            cause = (
                f"ends at {end / rate:g} s, past the end of the audio at {duration:g} s: "
                "correct the times, or copy the audio again"
            )
        else:
            reached, reached_on = end, line
            continue
        raise InputError.at(path, line, f'"{label}" {cause}')
