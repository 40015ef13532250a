"""HTK's label files: "[<start> [<end>]] <label> [<score>] {<higher label> [<score>]}", times in 100 ns."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from linwave.io.ctm import Segment
from linwave.io.text import is_number, normalise_text
from linwave.util.errors import InputError

TICKS = 10_000_000  # in a second
NULL_LABEL = "???"
_ALTERNATIVE = "///"
# A quote that is never closed is part of its word, as in 'EM.
_FIELD = re.compile(r"""(?P<quote>["'])(?P<quoted>(?:\\.|(?!(?P=quote))[^\\])*+)(?P=quote)(?!\S)|\S+""")
_STARTS_LIKE_NUMBER = re.compile(r"[+-]?(\.?\d|inf|nan)", re.IGNORECASE)  # to C's strtod
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)", re.DOTALL)


def parse_words(lines: Iterable[tuple[int, str]], path: str | Path) -> list[str]:
    """Return the labels of a transcription's numbered lines, or the words beside them where they are phones.

    Of alternatives, such as an N-best list, the first is taken.
    """
    first = takewhile(lambda line: line[1] != _ALTERNATIVE, lines)
    rows = [_parse_line(line, path, number) for number, line in first]
    words = [labels[1] for labels in rows if labels[1:]] or [labels[0] for labels in rows]
    return [word for word in words if word != NULL_LABEL]


def format_labels(segments: Sequence[Segment], words: Sequence[Segment]) -> Iterator[str]:
    """Yield a line for each segment: with no times, if all of them are 0."""
    timed = any(segment.end for segment in segments)
    waiting = list(reversed(words))
    for segment in segments:
        start, end = round(segment.start * TICKS), round(segment.end * TICKS)
        fields = [f"{start} {end}"] if timed else []
        fields.append(quote(segment.label))
        if waiting and round(waiting[-1].start * TICKS) < max(end, start + 1):
            fields.append(quote(waiting.pop().label))
        yield " ".join(fields) + "\n"


def quote(name: str, *, always: bool = False) -> str:
    """Spell a name so that HTK reads it back: as one field, and not as a number or a separator."""
    if not always and re.fullmatch(r"[^\s\\\"'\d.+-][^\s\\]*", name) and name != _ALTERNATIVE:
        return name
    escaped = re.sub(r'["\\]', r"\\\g<0>", name)
    return '"' + re.sub(r"[\x00-\x1f]", lambda match: f"\\{ord(match[0]):03o}", escaped) + '"'


def format_entry_line(word: str, phones: Sequence[str]) -> str:
    """Format an entry. A first phone like a number follows a probability, or HTK would take it for one."""
    probability = ["1.0"] if _STARTS_LIKE_NUMBER.match(phones[0]) else []
    return " ".join([quote(word), *probability, *map(quote, phones)])


def split_fields(line: str, path: str | Path, number: int) -> list[str | float]:
    """Split a line as HTK does, into numbers and names. What is in quotes is always a name."""
    return [
        float(match[0]) if is_number(match[0]) else _unescape(match, path, number)
        for match in _FIELD.finditer(line)
    ]


def _unescape(field: re.Match[str], path: str | Path, number: int) -> str:
    """Undo a field's quotes and escapes. HTK writes a byte outside ASCII as three octal digits."""
    text = field["quoted"] if field["quote"] else field[0]
    if "\\" not in text:
        return text
    data = _ESCAPE.sub(lambda match: bytes([int(match[1], 8)]) if match[1][1:] else match[1], text.encode())
    try:
        return normalise_text(data.decode())
    except UnicodeDecodeError:
        cause = f"the octal escapes in {field[0]} are not UTF-8: write the labels from UTF-8 text"
        raise InputError.at(path, number, cause) from None


def _parse_line(line: str, path: str | Path, number: int) -> list[str]:
    """Check a line's times, and return its label at each level."""
    fields, texts = split_fields(line, path, number), line.split()
    times: list[float] = []
    for field in fields[: min(2, len(fields) - 1)]:
        if isinstance(field, str):
            break
        times.append(field)
    first, *rest = fields[len(times) :]
    if isinstance(first, float):
        if len(times) == 1:
            raise InputError.at(path, number, 'expected "<start> <end> <label>", but there is no label')
        first = texts[len(times)]  # HTK itself wants a digit in quotes, but people leave them out
    if any(time < 0 for time in times) or times != sorted(times):
        raise InputError.at(path, number, "a label cannot start before 0, or end before it starts")
    if any(time % 1 and time < 1000 for time in times) or re.match(r"\d+,\d+\s", line):
        raise InputError.at(path, number, "the times seem to be seconds: HTK counts in whole units of 100 ns")
    return [first, *(field for field in rest if isinstance(field, str))]
