"""A classification system is a TOML file. docs/classification.md lists the keys."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from linwave.classification.bases import BASES
from linwave.frontends import registry
from linwave.frontends.base import FrontEnd, FrontEndWithPrior
from linwave.io.text import read_text
from linwave.systems.config import StreamConfig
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
_KINDS = {str: "text", int: "a whole number", float: "a number", dict: "a table", bool: "true or false"}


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
        defaults = asdict(Settings())
        if unknown := [key for key in table if key not in defaults]:
            raise InputError(f'there is no key "{unknown[0]}" here: choose from {", ".join(defaults)}')
        new = replace(self, **{key: _checked(key, value, defaults[key]) for key, value in table.items()})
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
    directories = [*(directory / FOLDER for directory in conf), BUILTIN]
    if name.endswith(".toml"):
        if not Path(name).is_file():
            raise InputError(f"{name}: no such system file")
        name, directories = Path(name).stem, [Path(name).parent, *directories]
    return _read(name, directories, ())


def _read(name: str, directories: Sequence[Path], readers: tuple[Path, ...]) -> System:
    """A file is not found again by those that it leads to, so a wave.toml can extend the built-in wave."""
    place = f"{readers[-1]}: " if readers else ""
    if not re.fullmatch(r"\w[\w.+-]*", name):
        raise InputError(f'{place}"{name}" cannot name a system: use letters, digits and "-"')
    paths = [path for d in directories if (path := d / f"{name}.toml").is_file() and path not in readers]
    if paths:
        place = f"{paths[0]}: "
        try:
            table = tomllib.loads(read_text(paths[0]))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{place}is not TOML: {error}") from None
    elif any(reader.stem == name for reader in readers):
        raise InputError(f'{place}the system "{name}" is made of itself')
    elif name in registry.names():
        base = "wave" if registry.create(name).linear else "plp-deltas"
        table = {"description": f"The {name} front end, with the back end of {base}"}
        table |= {"extends": base, "frontend": name, "options": {}}
    else:
        known = sorted({path.stem for directory in directories for path in directory.glob("*.toml")})
        raise InputError(
            f'{place}there is no system "{name}": choose from {", ".join(known)}, or a front end'
        )

    combined = table.pop("combine", None)
    if combined is not None and not (isinstance(combined, list) and len(combined) == 2):
        raise InputError(f'{place}write combine = ["cepstral-system", "waveform-system"]')
    names = combined or ([table.pop("extends")] if "extends" in table else [])
    bases = tuple(_read(str(base), directories, (*readers, *paths[:1])) for base in names)
    try:
        description = _checked("description", table.pop("description", ""), "")
        if any(base.parts for base in bases) or (combined and table):
            raise InputError("a combination has no other settings, and cannot be extended or combined again")
        if combined:
            return System(name, description, parts=bases)
        return System(name, description, (bases[0].settings if bases else Settings()).changed(table))
    except InputError as error:
        raise InputError(f"{place}{error}") from None


def _checked(key: str, value: Any, example: Any) -> Any:
    """Return `value` with the type of `example`. One value will do for a list."""
    if isinstance(example, tuple):
        values = value if isinstance(value, list) and value else [value]
        return tuple(sorted({_checked(key, item, example[0]) for item in values}))
    if type(value) is not type(example) and (type(value), type(example)) != (int, float):
        raise InputError(f"{key} is {value!r}: it must be {_KINDS[type(example)]}")
    if key in _CHOICES and value not in _CHOICES[key]:
        raise InputError(f'{key} is "{value}": choose from {", ".join(filter(None, _CHOICES[key]))}')
    if key in _RANGES and not _RANGES[key][0] <= value <= _RANGES[key][1]:
        raise InputError(f"{key} is {value}: it must be from {_RANGES[key][0]} to {_RANGES[key][1]}")
    return type(example)(value)
