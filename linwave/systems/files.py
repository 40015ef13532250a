"""From a system's file, and those that it builds on, to a `System`. docs/systems.md lists the keys."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from linwave.io.typed import convert_setting, convert_settings
from linwave.systems.config import (
    DEFAULT_SETTINGS,
    Frames,
    Member,
    Positive,
    StreamConfig,
    System,
    SystemSettings,
    check_streams,
)
from linwave.systems.network import check_torch, with_phone_groups
from linwave.systems.noise_model import resolve_source
from linwave.systems.resolver import Resolver, Table
from linwave.util.errors import InputError
from linwave.util.options import split_list

BUILTIN = Path(__file__).parent / "builtin"


def load_system(name: str, conf: Sequence[Path] = ()) -> System:
    """Read the system `name` from the first of the directories `conf` that has it, or else the built-in one.

    Next come the systems of other packages, and last any front end, with the back end of `mfcc`.
    `name` may also be the path of a .toml file.
    """
    table = Resolver([*conf, BUILTIN], _assemble, _front_end_table, from_packages=True).load(name)
    members = []
    for part, streams in enumerate(table["parts"]):
        total = sum(stream["weight"] for stream in streams)
        members += [Member(StreamConfig.parse(stream), part, stream["weight"] / total) for stream in streams]
    if table["name"] == "shared":
        raise InputError('"shared" cannot name a system: exp/shared holds what all systems share')
    if table["settings"]["network"] or any(member.config.emission == "network" for member in members):
        check_torch(table["name"])
    return System(table["name"], tuple(members), **table["settings"])


def load_systems(names: str, conf: Sequence[Path] = ()) -> list[System]:
    """Read the systems of a comma-separated list."""
    return [load_system(name, conf) for name in split_list(names)]


def _front_end_table(name: str) -> Table:
    description = f"The {name} front end, with the back end of mfcc"
    return {"description": description, "extends": "mfcc", "change": {"frontend": name, "options": {}}}


def _assemble(name: str, table: Table, folder: Path, bases: Sequence[Table]) -> Table:
    """Return a system's name and settings, and its parts as lists of checked stream tables."""
    if sum(key in table for key in ("streams", "extends", "combine")) != 1:
        raise InputError('needs one of [[streams]], extends = "a" and combine = ["a", "b"]')
    table = with_phone_groups(table, folder)
    changed = _apply_change(bases[-1]["settings"] if bases else DEFAULT_SETTINGS, table)
    own = convert_settings(changed, SystemSettings, others=["streams", "extends", "combine", "change"])
    own = replace(own, noise_model=resolve_source(own.noise_model, folder))
    parts = [part for base in bases for part in base["parts"]] or [table["streams"]]
    if len(parts) > 2:
        raise InputError("a combination cannot be combined again")
    if not all(isinstance(part, list) and part and all(isinstance(s, dict) for s in part) for part in parts):
        raise InputError("write each stream as a [[streams]] table")
    change = _inner_table(table, "change")
    parts = [
        [one for stream in part for one in _expand_frames(_apply_change(stream, change))] for part in parts
    ]
    configs = [StreamConfig.parse(stream) for part in parts for stream in part]
    check_streams(configs, own.network)
    if own.compensation and not configs[0].compensable:
        raise InputError('compensation needs a first stream with view = "cepstra" and transform = "sat"')
    return {"name": name, "settings": own.settings(), "parts": parts}


def _apply_change(table: Mapping[str, Any], change: Mapping[str, Any]) -> Table:
    """Return a table with some keys changed, for large corpora too. A network's are changed one by one."""
    old, new = _inner_table(table, "network"), _inner_table(change, "network")
    large = _inner_table(table, "large")
    kept = {"large": {key: value for key, value in large.items() if key not in change}} if large else {}
    return {**table, **kept, **change, "network": {**old, **new}}


def _inner_table(table: Mapping[str, Any], key: str) -> Table:
    return convert_setting(key, table.get(key, {}), Table)


def _expand_frames(stream: Table) -> list[Table]:
    """Return a stream's table for each of its `frames`, which may be a list."""
    weight = convert_setting("weight", stream.get("weight", 1.0), Positive)
    stacks = convert_setting("frames", stream.get("frames", 1), tuple[Frames, ...])
    return [{**stream, "frames": frames, "weight": weight} for frames in stacks]
