"""Check the keys and values of a table in a system file."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from linwave.util.errors import InputError
from linwave.util.options import no_such

_KINDS = {str: "text", int: "a whole number", float: "a number", dict: "a table", bool: "true or false"}


@dataclass(frozen=True)
class Schema:
    """A value must have the type of its default. A number that has no range must be above 0."""

    defaults: Mapping[str, Any]
    choices: Mapping[str, tuple[object, ...]] = field(default_factory=dict)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    prefix: str = ""  # of a key, in messages

    def checked(self, table: Mapping[str, Any]) -> dict[str, Any]:
        refuse_unknown(table, self.defaults)
        return {key: self.value(key, value, self.defaults[key]) for key, value in table.items()}

    def value(self, key: str, value: Any, example: Any) -> Any:
        """Return `value` with the type of `example`. One value will do for a list."""
        if isinstance(example, tuple):
            values = value if isinstance(value, list | tuple) and value else [value]
            return tuple(self.value(key, item, example[0]) for item in values)
        if fault := self._fault(key, value, type(example)):
            shown = f'"{value}"' if isinstance(value, str) else repr(value)
            raise InputError(f"{self.prefix}{key} is {shown}: {fault}")
        return type(example)(value)

    def _fault(self, key: str, value: Any, kind: type) -> str | None:
        if type(value) is not kind and (type(value), kind) != (int, float):
            return f"it must be {_KINDS[kind]}"
        if key in self.choices and value not in self.choices[key]:
            return f"choose from {', '.join(str(choice) for choice in self.choices[key] if choice)}"
        if kind not in (int, float):
            return None
        if not math.isfinite(value):
            return "it must be a finite number"
        if key not in self.ranges:
            return None if value > 0 else "it must be above 0"
        low, high = self.ranges[key]
        allowed = f"from {low} to {high}" if high < math.inf else f"{low} or more"
        return None if low <= value <= high else f"it must be {allowed}"


def refuse_unknown(table: Mapping[str, Any], keys: Iterable[str]) -> None:
    if unknown := [key for key in table if key not in keys]:
        raise InputError(no_such("key", unknown[0], keys))
