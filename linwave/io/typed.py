"""Hold what a TOML or JSON file gave to the annotations of a dataclass.

msgspec does the checking. This puts its findings in the words of someone who edits the file.
"""

import re
import reprlib
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

import msgspec

from linwave.util.errors import InputError
from linwave.util.options import describe_unknown

Typed = TypeVar("Typed")

_WORDS = {
    "Expected": "must be",
    "int": "a whole number",
    "float": "a number",
    "str": "text",
    "bool": "true or false",
    "object": "a table",
    "array": "a list",
    "of": "with a",
    "|": "or",
    ">": "above",
    "<": "below",
    ">=": "of at least",
    "<=": "of at most",
}
_annotations: Callable[..., dict[str, Any]] = cache(get_type_hints)


def convert_stored(content: object, kind: type[Typed]) -> Typed:
    """Return what linwave stored as a `kind`, such as a dataclass. Keys that it lacks are ignored."""
    try:
        return msgspec.convert(content, kind)
    except msgspec.ValidationError as error:
        key = str(error).partition("`$")[2].strip(".`")
        subject = f'"{key}"' if key else "it"
        raise InputError(f"{subject} {_describe_cause(error)}") from None
    except UnicodeEncodeError:  # JSON can spell half a character
        raise InputError("it has text that is not Unicode") from None


def convert_settings(
    table: Mapping[str, Any], kind: type[Typed], *, others: Collection[str] = (), prefix: str = ""
) -> Typed:
    """Return a table that someone wrote as the dataclass `kind`.

    `others` are further keys, which the caller reads itself. `prefix` goes before a key in a message.
    """
    annotations, values = _annotations(kind, include_extras=True), {}
    for key, value in table.items():
        if key in annotations:
            values[key] = convert_setting(prefix + key, value, annotations[key])
        elif key not in others:
            raise InputError(describe_unknown("key", key, [*annotations, *others]))
    return kind(**values)


def convert_setting(key: str, value: Any, annotation: Any) -> Any:
    """Return the value of one key. Where it takes a list, one value will do."""
    listed = get_origin(annotation) is tuple and not (isinstance(value, list | tuple) and value)
    try:
        return msgspec.convert([value] if listed else value, annotation)
    except msgspec.ValidationError as error:
        cause = f"it {_describe_cause(error)}"
    if get_origin(annotation) is Literal:
        cause = "choose from " + ", ".join(str(choice) for choice in get_args(annotation))
    shown = reprlib.repr(value).replace("'", '"')
    raise InputError(f"{key} is {shown}: {cause}")


def _describe_cause(error: msgspec.ValidationError) -> str:
    """Say what is wrong with a value, as the rest of a sentence about it."""
    message = str(error).partition(" - at `")[0]
    if missing := re.fullmatch("Object missing required field `(.*)`", message):
        return f'has no "{missing[1]}"'
    if message.startswith("Expected"):
        words = message.partition(", got")[0].replace("`", "").split()
        return " ".join(_WORDS.get(word, word.removesuffix(".0")) for word in words)
    return "cannot be " + message.removeprefix("Invalid enum value ")[:50]
