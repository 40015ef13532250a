"""A classification system is a TOML file. docs/classification.md lists the keys."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta

from linwave.frontends import registry
from linwave.frontends.base import FrontEnd, FrontEndWithPrior
from linwave.io.typed import convert_setting, convert_settings
from linwave.studies.classification.bases import BASES
from linwave.systems.config import Count, StreamConfig
from linwave.systems.resolver import Resolver, Table
from linwave.util.errors import InputError
from linwave.util.options import split_list

BUILTIN = Path(__file__).parent / "builtin"
FOLDER = "classify"  # in a recipe's conf/
MAX_FRAMES = 21  # in a window
# Where A to E lie in a phone: at its boundaries, and in the middle of each of its parts when divided 3:4:3.
SECTORS = {"A": 0.0, "B": 0.15, "C": 0.5, "D": 0.85, "E": 1.0}
CENTRE = "C"

Stream = tuple[str, int]  # a sector, and the number of frames


@dataclass(frozen=True)
class Settings:
    """Everything that decides a system's densities."""

    frontend: str = "plp"
    options: Mapping[str, Any] = field(default_factory=dict)
    deltas: Annotated[int, Meta(ge=0, le=2)] = 0
    standardise: Literal["training", "sentence"] = "training"
    training_noise: Literal["none", "matched"] = "none"
    frames: tuple[Annotated[int, Meta(ge=1, le=MAX_FRAMES)], ...] = (1, 3, 5, 7, 9, 11, 13, 15)
    components: Annotated[int, Meta(ge=1, le=1024)] = 128
    examples_per_component: Count = 10
    variance_floor: Annotated[float, Meta(ge=0, le=10)] = 0.01
    shifted_copies: bool = True
    scales: Annotated[int, Meta(ge=1, le=32)] = 1
    rank: Annotated[int, Meta(ge=0, le=4096)] | Literal["full"] = 0
    basis: str = ""
    block_ms: Annotated[float, Meta(ge=1, le=10 * MAX_FRAMES)] = 10.0
    # The windows of every length, or those of every sector, are concatenated and share one density.
    joint: Literal["none", "lengths", "sectors", "both"] = "none"

    def front_end(self) -> FrontEnd:
        return StreamConfig(self.frontend, self.options).front_end()

    @cached_property
    def linear(self) -> bool:
        """Whether noise adds to the features. If so, the means are zero, and the densities adapt."""
        return self.front_end().linear

    def streams(self) -> list[Stream]:
        """List the streams. A joint one is named after its longest window, or after the centre."""
        sectors = [CENTRE] if self.joint in ("sectors", "both") else list(SECTORS)
        lengths = [max(self.frames)] if self.joint in ("lengths", "both") else self.frames
        return list(product(sectors, lengths))

    def windows(self, stream: Stream) -> list[Stream]:
        """List the windows that make up one example of a stream."""
        sectors = list(SECTORS) if self.joint in ("sectors", "both") else [stream[0]]
        lengths = self.frames if self.joint in ("lengths", "both") else [stream[1]]
        return list(product(sectors, lengths))

    def changed(self, table: Mapping[str, Any]) -> "Settings":
        new = convert_settings({**asdict(self), **table}, Settings)
        new = replace(new, frames=tuple(sorted(set(new.frames))))
        if isinstance(new.front_end(), FrontEndWithPrior):
            raise InputError(f"the {new.frontend} front end must be trained, which only run.sh does")
        if new.basis and new.basis not in BASES:
            raise InputError(f'basis is "{new.basis}": choose from {", ".join(BASES)}')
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
class ClassifierSystem:
    """A system file. One with `parts` combines those two, and has no use for settings of its own."""

    name: str
    description: str = ""
    settings: Settings = field(default_factory=Settings)
    parts: tuple["ClassifierSystem", ...] = ()


def load_systems(names: str, conf: Sequence[Path] = ()) -> list[ClassifierSystem]:
    """Read the systems of a comma-separated list, each after the parts that it combines."""
    named = [load_system(name, conf) for name in split_list(names)]
    if not named:
        raise InputError("no system is left: give --systems, such as wave,plp-deltas,combined")
    return list({one.name: one for system in named for one in (*system.parts, system)}.values())


def load_system(name: str, conf: Sequence[Path] = ()) -> ClassifierSystem:
    """Read `name` from classify/ in the first directory of `conf` that has it, or else the built-in one.

    It may also be the path of a .toml file, or a front end, which gets the back end of plp-deltas.
    """
    return Resolver([*(folder / FOLDER for folder in conf), BUILTIN], _build, _front_end_table).load(name)


def _front_end_table(name: str) -> Table:
    base = "wave" if registry.create(name).linear else "plp-deltas"
    description = f"The {name} front end, with the back end of {base}"
    return {"description": description, "extends": base, "frontend": name, "options": {}}


def _build(name: str, table: Table, _: Path, bases: Sequence[ClassifierSystem]) -> ClassifierSystem:
    description = convert_setting("description", table.pop("description", ""), str)
    combined = table.pop("combine", None)
    if any(base.parts for base in bases) or (combined and table):
        raise InputError("a combination has no other settings, and cannot be extended or combined again")
    if combined:
        return ClassifierSystem(name, description, parts=tuple(bases))
    table.pop("extends", None)
    return ClassifierSystem(name, description, (bases[0].settings if bases else Settings()).changed(table))
