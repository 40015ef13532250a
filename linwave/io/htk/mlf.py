"""HTK's master label files: many transcriptions, each under a pattern such as "*/<utterance>.lab"."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from linwave.io.ctm import Segment
from linwave.io.htk.labels import format_labels, quote, split_fields
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError

HEADER = "#!MLF!#"
_PATTERN = re.compile(r'"[^"]*\.(lab|rec)"')
_BACKSLASH = re.compile(r'(?P<escape>\\([\\"]|[0-3][0-7][0-7]))|\\')  # any other parts Windows directories


def split_mlf(
    lines: Iterator[tuple[int, str]], path: str | Path
) -> dict[str, tuple[int, list[tuple[int, str]]]]:
    """Return the line of each utterance's pattern, and the numbered lines of its labels.

    An utterance's id is its pattern's stem. If two patterns share a stem, all ids keep their directories.
    """
    if next(lines, (0, ""))[1] != HEADER:
        raise InputError(f"{path}: is not a master label file: its first line must be {HEADER}")
    transcriptions = {}
    for number, line in lines:
        if line == HEADER:  # files joined with `cat`
            continue
        name = _parse_name(line, path, number)
        if name in transcriptions:
            raise InputError.at(path, number, f'"{name}" has labels already: remove or rename one of the two')
        body = []
        for entry in lines:
            if entry[1] == "." or _PATTERN.fullmatch(entry[1]):
                break
            body.append(entry)
        else:
            entry = number, ""
        if entry[1] != ".":
            raise InputError.at(path, number, f'the labels of "{name}" do not end with a line holding "."')
        transcriptions[name] = number, body
    by_stem = {name.rpartition("/")[2]: labels for name, labels in transcriptions.items()}
    return by_stem if len(by_stem) == len(transcriptions) else transcriptions


def write_mlf(
    path: str | Path,
    utterances: Iterable[tuple[str, Iterable[Segment]] | tuple[str, Iterable[Segment], Iterable[Segment]]],
    extension: str = "lab",
) -> None:
    """Write each (id, segments), or (id, phones, words) with the words beside the phones that start them."""
    with atomic_write(path) as file:
        print(HEADER, file=file)
        for key, segments, *words in utterances:
            print(quote(f"*/{key}.{extension}", always=True), file=file)
            file.writelines(format_labels(list(segments), list(words[0]) if words else []))
            print(".", file=file)


def _parse_name(line: str, path: str | Path, number: int) -> str:
    """Return a pattern without its leading wildcard and its extension."""
    pattern, *rest = split_fields(_BACKSLASH.sub(lambda match: match["escape"] or "/", line), path, number)
    if rest[:1] in (["->"], ["=>"]):
        raise InputError.at(path, number, "this points to a directory of label files: read those themselves")
    if rest or not isinstance(pattern, str):
        raise InputError.at(path, number, 'expected a pattern such as "*/<utterance>.lab"')
    return re.sub(r"^\*/?|\.[^./]*$", "", pattern)
