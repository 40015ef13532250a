"""Groups of phones: on each line, a group's name and some of its phones."""

from pathlib import Path

from linwave.io.text import read_lines
from linwave.util.errors import InputError


def read_phone_groups(path: Path) -> dict[str, list[str]]:
    """Return each group's phones. A group may take several lines, its name a colon, and a comment a #."""
    homes: dict[str, str] = {}
    for number, line in read_lines(path):
        if line.startswith("#"):
            continue
        name, *phones = line.split()
        name = name.removesuffix(":")
        if not phones:
            cause = f'"{name}" has no phones: write a group, then its phones, with spaces'
            raise InputError.at(path, number, cause)
        for phone in phones:
            if homes.setdefault(phone, name) != name:
                cause = f'"{phone}" is in the group "{homes[phone]}" already: keep one'
                raise InputError.at(path, number, cause)
    if not homes:
        raise InputError(f"{path}: has no groups: on each line, write a group's name and then its phones")
    return {name: sorted(p for p in homes if homes[p] == name) for name in sorted(set(homes.values()))}
