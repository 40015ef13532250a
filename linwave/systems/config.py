"""System files: what a system is made of, and how it is trained. docs/systems.md lists the keys."""

import math
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from linwave.frontends import registry
from linwave.frontends.base import FrontEnd
from linwave.io.text import read_text
from linwave.systems.network import NetworkConfig, check_torch, with_phone_groups
from linwave.util import plugins
from linwave.util.errors import InputError
from linwave.util.options import split_list

BUILTIN = Path(__file__).parent / "builtin"

_CHOICES = {
    "view": ("all", "cepstra", "bands"),
    "units": ("monophones", "triphones"),
    "transform": ("none", "lda-mllt", "sat"),
    "cmvn": ("none", "sentence", "speaker", "training"),
    "emission": ("diagonal", "zero-mean", "network"),
    "start": ("sectors", "split", "negated", "zero"),
    "training_noise": ("none", "matched", "multi"),
    "noise_model": ("none", "known", "blind"),
    "tuning": ("errors", "balance"),
    "grammar": ("given", "loop"),
}
# What a system has beside its name and its streams, with the defaults.
SETTINGS: Mapping[str, Any] = {
    "description": "",
    "noise_model": "none",
    "tuning": "errors",
    "grammar": "given",
    "compensation": False,
    "network": {},
}
_MAY_BE_ZERO = ("deltas", "iterations")


@dataclass(frozen=True)
class StreamConfig:
    """Everything that decides a trained stream. Streams with equal configs are trained once."""

    frontend: str = "mfcc"
    options: Mapping[str, Any] = field(default_factory=dict)
    view: str = "all"
    cmvn: str = "none"
    deltas: int = 0
    emission: str = "diagonal"
    frames: int = 1
    components: tuple[int, ...] = (16,)
    gains: tuple[float, ...] = (0.0,)
    frames_per_component: int = 20
    variance_floor: float = 0.01
    units: str = "monophones"
    transform: str = "none"
    start: str = "sectors"
    iterations: int = 4
    training_noise: str = "none"
    noises: tuple[str, ...] = ("white", "pink")
    snrs: tuple[float, ...] = (18.0, 12.0, 6.0, 0.0)
    network: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, table: Mapping[str, Any]) -> "StreamConfig":
        defaults = asdict(cls())
        _refuse_unknown(table, [*defaults, "weight"])
        config = cls(**{key: _checked(key, table[key], defaults[key]) for key in defaults if key in table})
        if config.start in ("negated", "zero") and not (config.linear and config.emission == "diagonal"):
            raise InputError(f'start = "{config.start}" needs emission = "diagonal" on a linear front end')
        if config.view != "all" and not getattr(config.front_end(), "with_bands", False):
            raise InputError(
                f'view = "{config.view}" needs the denoised front end, with its option with_bands'
            )
        if config.transform != "none" and (config.units, config.emission, config.frames) != (
            "triphones",
            "diagonal",
            1,
        ):
            raise InputError(
                f'transform = "{config.transform}" needs triphones with diagonal GMMs of one frame'
            )
        if config.units == "triphones" and (len(config.components) > 1 or config.cmvn == "training"):
            raise InputError('triphones take one number of components, and no cmvn = "training"')
        if config.gains != (0,) and (config.units, config.emission) != ("triphones", "zero-mean"):
            raise InputError("gains need triphones with zero-mean mixtures")
        if config.emission == "network":
            NetworkConfig.parse(config.network)
            if config.units != "monophones" or config.cmvn == "training" or config.view == "bands":
                raise InputError('a network takes monophones, and no cmvn = "training" or view = "bands"')
        elif config.network:
            raise InputError('a stream with a network table needs emission = "network"')
        config.front_end()
        return config

    def front_end(self) -> FrontEnd:
        """Like Kaldi's recipes, and unlike its programs, systems prefer C0 to the log energy."""
        options = registry.option_types(type(registry.create(self.frontend)))
        preferred = {"use_energy": False} if "use_energy" in options else {}
        return registry.create(self.frontend, {**preferred, **self.options})

    @property
    def linear(self) -> bool:
        """Whether noise adds to this stream's features, so that its density can be adapted."""
        untouched = self.cmvn == "none" and not self.deltas
        return self.front_end().linear and untouched and self.emission != "network"

    @property
    def follows_condition(self) -> bool:
        """Whether each noise and SNR of the test needs a model of its own."""
        return self.training_noise == "matched" or self.cmvn == "training"

    @property
    def keeps_cmvn(self) -> bool:
        """Whether the model holds the training set's moments: to normalise by, or to back off to."""
        return self.cmvn == "training" or (self.cmvn == "speaker" and self.view == "cepstra")

    @property
    def compensable(self) -> bool:
        """Whether the features are an affine transform of log band energies, whose noise is estimated."""
        return self.view == "cepstra" and self.transform == "sat" and self.cmvn in ("none", "speaker")

    @property
    def label(self) -> str:
        if self.emission == "network":
            return f"{self.frontend}-{NetworkConfig.parse(self.network).shape}"
        return f"{self.frontend}-f{self.frames}-c{max(self.components)}"

    def changes(self) -> dict[str, Any]:
        """Return what differs from the defaults. Keys that are added later then leave this as it is."""
        default = StreamConfig()
        return {
            f.name: getattr(self, f.name)
            for f in fields(self)
            if getattr(self, f.name) != getattr(default, f.name)
        }


@dataclass(frozen=True)
class Member:
    """A stream's place in a system: its part, and its share of that part's score."""

    config: StreamConfig
    part: int
    weight: float


@dataclass(frozen=True)
class System:
    """One part, or two that equation 14 combines. A part is a weighted average of streams."""

    name: str
    description: str
    noise_model: str
    members: tuple[Member, ...]
    tuning: str = "errors"
    grammar: str = "given"
    compensation: bool = False  # of the first stream: compensated.py
    network: Mapping[str, Any] = field(default_factory=dict)  # one that follows the streams: rescoring.py

    @property
    def follows_condition(self) -> bool:
        return any(member.config.follows_condition for member in self.members)

    @property
    def blind_model(self) -> str:
        """The noise model where nobody tells us the noise."""
        return "none" if self.noise_model == "none" else "blind"


def load_system(name: str, conf: Sequence[Path] = ()) -> System:
    """Read the system `name` from the first of the directories `conf` that has it, or else the built-in one.

    Next come the systems of other packages, and last any front end, with the back end of `mfcc`.
    `name` may also be the path of a .toml file.
    """
    directories = [*conf, BUILTIN]
    if name.lower().endswith(".toml"):
        if not Path(name).is_file():
            raise InputError(f"{name}: no such system file")
        name, directories = Path(name).stem, [Path(name).parent, *directories]
    if not re.fullmatch(r"\w[\w.+-]*", name) or name == "shared":
        raise InputError(f'"{name}" cannot name a system: use letters, digits and "-", and not "shared"')
    table = _resolve(name, directories, ())
    members = []
    for part, streams in enumerate(table["parts"]):
        total = sum(stream["weight"] for stream in streams)
        members += [Member(StreamConfig.parse(stream), part, stream["weight"] / total) for stream in streams]
    if table["network"] or any(member.config.emission == "network" for member in members):
        check_torch(name)
    return System(name, members=tuple(members), **{key: table[key] for key in SETTINGS})


def load_systems(names: str, conf: Sequence[Path] = ()) -> list[System]:
    """Read the systems of a comma-separated list."""
    return [load_system(name, conf) for name in split_list(names)]


def _resolve(name: str, directories: Sequence[Path], readers: tuple[Path, ...]) -> dict[str, Any]:
    """Return a system's description, noise model, and parts as lists of checked stream tables.

    A file is not found again by those that it leads to, so conf/mfcc.toml can extend the built-in mfcc.
    """
    files = (directory / f"{name}{suffix}" for directory in directories for suffix in (".toml", ".TOML"))
    paths = [path for path in files if path.is_file() and not any(map(path.samefile, readers))]
    path = paths[0] if paths else _plugin_file(name)
    if path is None or path in readers:
        return _front_end_system(name, directories, readers)
    try:
        table = tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not TOML: {error}") from None

    sources = [key for key in ("streams", "extends", "combine") if key in table]
    names = [table["extends"]] if "extends" in table else table.get("combine", [])
    if len(sources) != 1 or ("combine" in table and not (isinstance(names, list) and len(names) == 2)):
        raise InputError(f'{path}: needs one of [[streams]], extends = "a" and combine = ["a", "b"]')
    bases = [_resolve(str(base), directories, (*readers, path)) for base in names]
    try:
        return _assemble(with_phone_groups(table, path.parent), bases)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _plugin_file(name: str) -> Path | None:
    """A system's entry point names the package that holds `<name>.toml`."""
    if not (plugin := plugins.find(plugins.SYSTEMS, name)):
        return None
    for folder in getattr(plugin.load(), "__path__", ()):
        if (path := Path(folder, f"{name}.toml")).is_file():
            return path
    raise plugin.error(f"is missing: {plugin.target} must be a package that holds {name}.toml")


def _front_end_system(name: str, directories: Sequence[Path], readers: tuple[Path, ...]) -> dict[str, Any]:
    """Resolve a name that no file has. A front end takes the place of the MFCCs in the `mfcc` system."""
    place = f"{readers[-1]}: " if readers else ""
    if name in registry.names():
        table = {
            "description": f"The {name} front end, with the back end of mfcc",
            "change": {"frontend": name, "options": {}},
        }
        return _assemble(table, [_resolve("mfcc", directories, readers)])
    if any(reader.stem == name for reader in readers):
        raise InputError(f'{place}the system "{name}" is made of itself')
    files = (path.stem for directory in directories for path in directory.glob("*.toml"))
    known = sorted({*files, *plugins.installed(plugins.SYSTEMS), *registry.names()})
    raise InputError(f'{place}there is no system "{name}": choose from {", ".join(known)}')


def _assemble(table: Mapping[str, Any], bases: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    _refuse_unknown(table, [*SETTINGS, "streams", "extends", "combine", "change"])
    parts = [part for base in bases for part in base["parts"]] or [table["streams"]]
    if len(parts) > 2:
        raise InputError("a combination cannot be combined again")
    if not all(isinstance(part, list) and part and all(isinstance(s, dict) for s in part) for part in parts):
        raise InputError("write each stream as a [[streams]] table")
    change = _checked("change", table.get("change", {}), {})
    parts = [[one for stream in part for one in _each_stack(_changed(stream, change))] for part in parts]
    first, *others = (StreamConfig.parse(stream) for part in parts for stream in part)
    if any(other.units != first.units or other.transform != "none" for other in others):
        raise InputError("all streams must have the same units, and only the first may have a transform")
    settings = _changed(bases[-1] if bases else SETTINGS, table)
    own = {key: _checked(key, settings[key], default) for key, default in SETTINGS.items()}
    if own["network"] and (
        NetworkConfig.parse(own["network"]).shape == "hierarchy" or first.units != "triphones"
    ):
        raise InputError('[network] follows a system of triphones, in any shape but "hierarchy"')
    if own["compensation"] and not first.compensable:
        raise InputError('compensation needs a first stream with view = "cepstra" and transform = "sat"')
    return {**own, "parts": parts}


def _changed(table: Mapping[str, Any], change: Mapping[str, Any]) -> dict[str, Any]:
    """A network's keys are changed one by one."""
    old, new = (_checked("network", each.get("network", {}), {}) for each in (table, change))
    return {**table, **change, "network": {**old, **new}}


def _each_stack(stream: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A list of `frames` stands for a stream with each."""
    weight = _checked("weight", stream.get("weight", 1.0), 1.0)
    stacks = _checked("frames", stream.get("frames", 1), (1,))
    streams = [{**stream, "frames": frames, "weight": weight} for frames in stacks]
    StreamConfig.parse(streams[0])
    return streams


def _refuse_unknown(table: Mapping[str, Any], keys: Sequence[str]) -> None:
    if unknown := [key for key in table if key not in keys]:
        raise InputError(f'there is no key "{unknown[0]}" here: choose from {", ".join(keys)}')


def _checked(key: str, value: Any, example: Any) -> Any:
    """Return `value` with the type of `example`. One value will do for a list."""
    if isinstance(example, tuple):
        values = value if isinstance(value, list | tuple) and value else [value]
        return tuple(_checked(key, item, example[0]) for item in values)
    if type(value) is int and type(example) is float:
        value = float(value)
    if type(value) is not type(example):
        kinds = {
            str: "text",
            int: "a whole number",
            float: "a number",
            dict: "a table",
            bool: "true or false",
        }
        raise InputError(f"{key} is {value!r}: it must be {kinds[type(example)]}")
    if type(value) is float and not math.isfinite(value):
        raise InputError(f"{key} is {value}: it must be a finite number")
    if key in _CHOICES and value not in _CHOICES[key]:
        raise InputError(f'{key} is "{value}": choose from {", ".join(_CHOICES[key])}')
    if (
        type(value) in (int, float)
        and key not in ("snrs", "gains")
        and not (value > 0 or (value == 0 and key in _MAY_BE_ZERO))
    ):
        raise InputError(f"{key} is {value}: it must be {'0 or more' if key in _MAY_BE_ZERO else 'above 0'}")
    return value
