"""Names and lists as the user gives them."""

from collections.abc import Iterable
from difflib import get_close_matches


def split_list(text: str) -> list[str]:
    return list(dict.fromkeys(item.strip() for item in text.split(",") if item.strip()))


def describe_unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not among the `known` ones, and suggest the nearest."""
    known = list(known)
    guess = "".join(f' (did you mean "{near}"?)' for near in get_close_matches(name.lower(), known, 1))
    return f'there is no {kind} "{name}"{guess}: choose from {", ".join(known)}'
