"""A sweep: one system with several values of a key, as in mfcc:components=4,8,16. Each value is a system."""

import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linwave.util.errors import InputError
from linwave.util.options import split_list

_SWEEP = re.compile(r"(?P<system>.+?):\s*(?P<key>[\w.-]+)\s*=(?P<value>.*)")
_VALUE = re.compile(r'(?:\[[^]]*]|"[^"]*"|[^,])+')  # a list or a quoted text may have commas


@dataclass(frozen=True)
class SweepPoint:
    """A system with one key changed. The value is as it was typed."""

    system: str
    key: str  # such as components, or options.power
    value: str

    def __str__(self) -> str:
        return f"{self.system}:{self.key}={self.value}"

    @property
    def name(self) -> str:
        """The changed system's name, such as mfcc-components-4."""
        value = re.sub(r"[^\w.+-]+", "-", self.value.strip('"[]/'))
        return f"{name_system(self.system)}-{self.key.rpartition('.')[2]}-{value}"

    @property
    def setting(self) -> Any:
        """The value as a system's file would have it. Text needs no quotes."""
        with suppress(ValueError):
            if isinstance(value := tomllib.loads(f"v = {self.value}")["v"], int | float | str | list):
                return value
        with suppress(ValueError):
            return float(self.value)  # such as .5, which is not TOML
        return self.value


def parse_point(system: str) -> SweepPoint | None:
    """Read SYSTEM:KEY=VALUE. A plain name or path gives None."""
    match = _SWEEP.fullmatch(system)
    return SweepPoint(*map(str.strip, match.groups())) if match else None


def name_system(system: str) -> str:
    """Return the name that a system has in tables and directories, however it was given."""
    if point := parse_point(system):
        return point.name
    return Path(system).stem if system.lower().endswith(".toml") else system


def list_systems(systems: str, sweeps: str = "") -> dict[str, str]:
    """Return what `load_system` takes, by name, for a list and for any sweeps, between semicolons."""
    listed: dict[str, str] = {}
    points = [point for text in sweeps.split(";") if text.strip() for point in _parse_sweep(text)]
    for system in [*split_list(systems), *map(str, points)]:
        name = name_system(system)
        if (other := listed.setdefault(name, system)) != system:
            raise InputError(f'{other} and {system} would both be the system "{name}": leave one out')
    return listed


def _parse_sweep(text: str) -> list[SweepPoint]:
    sweep = parse_point(text)
    if not sweep or not (values := [each.strip() for each in _VALUE.findall(sweep.value) if each.strip()]):
        raise InputError(f'"{text}" is not a sweep: give SYSTEM:KEY=VALUES, as in mfcc:components=4,8,16')
    return [SweepPoint(sweep.system, sweep.key, value) for value in values]
