"""A classification system is a TOML file. docs/classification.md lists the keys."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from linwave.classification.bases import BASES
from linwave.frontends import registry
from linwave.frontends.base import FrontEnd, FrontEndWithPrior
from linwave.systems.config import StreamConfig
from linwave.systems.resolver import Resolver, Table
from linwave.systems.schema import Schema
from linwave.util.errors import InputError
from linwave.util.options import split_list

BUILTIN = Path(__file__).parent / "builtin"
FOLDER = "classify"  # in a recipe's conf/
MAX_FRAMES = 21  # in a window

_CHOICES = {
    "standardise": ("training", "sentence"),
    "training_noise": ("none", "matched"),
    "basis": ("", *BASES),
}
_RANGES = {
    "deltas": (0, 2),
    "frames": (1, MAX_FRAMES),
    "components": (1, 1024),
    "examples_per_component": (1, 10**6),
    "variance_floor": (0, 10),
    "scales": (1, 32),
    "rank": (0, 4096),
    "block_ms": (1, 10 * MAX_FRAMES),
}


@dataclass(frozen=True)
class Settings:
    """Everything that decides a system's densities."""

    frontend: str = "plp"
    options: Mapping[str, Any] = field(default_factory=dict)
    deltas: int = 0
    standardise: str = "training"
    training_noise: str = "none"
    frames: tuple[int, ...] = (1, 3, 5, 7, 9, 11, 13, 15)
    components: int = 128
    examples_per_component: int = 10
    variance_floor: float = 0.01
    shifted_copies: bool = True
    scales: int = 1
    rank: int = 0
    basis: str = ""
    block_ms: float = 10.0

    def front_end(self) -> FrontEnd:
        return StreamConfig(self.frontend, self.options).front_end()

    @cached_property
    def linear(self) -> bool:
        """Whether noise adds to the features. If so, the means are zero, and the densities adapt."""
        return self.front_end().linear

    def changed(self, table: Mapping[str, Any]) -> "Settings":
        new = replace(self, **Schema(asdict(Settings()), _CHOICES, _RANGES).checked(table))
        new = replace(new, frames=tuple(sorted(set(new.frames))))
        if isinstance(new.front_end(), FrontEndWithPrior):
            raise InputError(f"the {new.frontend} front end must be trained, which only run.sh does")
        if new.linear and new.deltas:
            raise InputError("a linear front end takes no deltas: give it more frames")
        if new.scales > 1 and (new.rank or not new.linear):
            raise InputError("scales need a linear front end, and no rank")
        if (new.basis and new.frontend != "dct") or (new.block_ms != Settings.block_ms and not new.basis):
            raise InputError('block_ms needs a basis, and a basis needs frontend = "dct"')
        if new.block_ms > 10 * min(new.frames):
            raise InputError(f"block_ms is {new.block_ms:g}, which is longer than {min(new.frames)} frames")
        return new


@dataclass(frozen=True)
class System:
    """One with `parts` combines those two, and has no use for settings of its own."""

    name: str
    description: str = ""
    settings: Settings = field(default_factory=Settings)
    parts: tuple["System", ...] = ()


def load_systems(names: str, conf: Sequence[Path] = ()) -> list[System]:
    """Read the systems of a comma-separated list, each after the parts that it combines."""
    named = [load_system(name, conf) for name in split_list(names)]
    if not named:
        raise InputError("no system is left: give --systems, such as wave,plp-deltas,combined")
    return list({one.name: one for system in named for one in (*system.parts, system)}.values())


def load_system(name: str, conf: Sequence[Path] = ()) -> System:
    """Read `name` from classify/ in the first directory of `conf` that has it, or else the built-in one.

    It may also be the path of a .toml file, or a front end, which gets the back end of plp-deltas.
    """
    return Resolver([*(folder / FOLDER for folder in conf), BUILTIN], _build, _front_end_table).load(name)


def _front_end_table(name: str) -> Table:
    base = "wave" if registry.create(name).linear else "plp-deltas"
    description = f"The {name} front end, with the back end of {base}"
    return {"description": description, "extends": base, "frontend": name, "options": {}}


def _build(name: str, table: Table, _: Path, bases: Sequence[System]) -> System:
    description = Schema({}).value("description", table.pop("description", ""), "")
    combined = table.pop("combine", None)
    if any(base.parts for base in bases) or (combined and table):
        raise InputError("a combination has no other settings, and cannot be extended or combined again")
    if combined:
        return System(name, description, parts=tuple(bases))
    table.pop("extends", None)
    return System(name, description, (bases[0].settings if bases else Settings()).changed(table))
