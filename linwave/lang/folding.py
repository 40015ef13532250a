"""Merging tokens into coarser classes before they are scored, as TIMIT's 61 phones go into 39."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from linwave.io.text import read_lines
from linwave.util.errors import InputError


def read_folding(path: Path) -> dict[str, str | None]:
    """Read `token folded` lines. A token alone on its line is dropped: it maps to None.

    A line of three columns, such as `bcl vcl sil`, maps both of its first two to the last, so that
    one file serves the corpus's labels and the trained ones.
    """
    mapping: dict[str, str | None] = {}
    for number, line in read_lines(path):
        fields = line.split()
        if len(fields) > 3:
            raise InputError.at(path, number, f"has {len(fields)} columns; write `token folded` on each line")
        folded = fields.pop() if len(fields) > 1 else None
        for token in fields:
            if mapping.setdefault(token, folded) != folded:
                earlier = "is dropped" if mapping[token] is None else f'folds to "{mapping[token]}"'
                raise InputError.at(path, number, f'"{token}" {earlier} on an earlier line; keep one of them')
    return mapping


def fold(tokens: Iterable[str], mapping: Mapping[str, str | None]) -> tuple[str, ...]:
    """Map each token once. One that `mapping` does not name stays as it is."""
    folded = (mapping.get(token, token) for token in tokens)
    return tuple(token for token in folded if token is not None)
