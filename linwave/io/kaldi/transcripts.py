"""Kaldi's `text`, and any other table of "<id> <words>" lines."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from linwave.io.text import read_keyed
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError


def read_transcripts(path: str | Path) -> dict[str, tuple[str, ...]]:
    """Read "<id> <words>" lines, in file order. An id alone is an empty transcript."""
    return {key: tuple(words.split()) for key, (_, words) in read_keyed(path).items()}


def write_transcripts(path: str | Path, transcripts: Mapping[str, Sequence[str]]) -> None:
    """Write "<id> <words>" lines, sorted by id."""
    with atomic_write(path) as file:
        file.writelines(format_keyed(path, transcripts))


def format_keyed(path: str | Path, table: Mapping[str, Sequence[str]]) -> Iterator[str]:
    for key in sorted(table):
        if key.split() != [key]:
            raise InputError(f'{path}: "{key}" cannot be an id: ids are not empty and have no spaces')
        yield " ".join([key, *map(str, table[key])]) + "\n"
