"""From a system's file, and those that it builds on, to a `System`. docs/systems.md lists the keys."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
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
from linwave.systems.sweeps import SweepPoint, parse_point
from linwave.util.errors import InputError
from linwave.util.options import describe_unknown, split_list

BUILTIN = Path(__file__).parent / "builtin"
_INNER_TABLES = ("options", "network", "large")  # of a stream, whose keys a sweep changes one by one


def load_system(name: str, conf: Sequence[Path] = ()) -> System:
    """Read the system `name` from the first of the directories `conf` that has it, or else the built-in one.

    Next come the systems of other packages, and last any front end, with the back end of `mfcc`.
    `name` may also be the path of a .toml file, and may end in a change, as in mfcc:components=4.
    """
    resolver = Resolver([*conf, BUILTIN], _assemble, _front_end_table, from_packages=True)
    if point := parse_point(name):
        base = resolver.load(point.system)
        try:
            table = _assemble_point(point, base)
        except InputError as error:
            raise InputError(f"{point}: {error}") from None
    else:
        table = resolver.load(name)
    members = []
    for part, streams in enumerate(table["parts"]):
        total = sum(stream["weight"] for stream in streams)
        try:
            members += [Member(_pin(StreamConfig.parse(s)), part, s["weight"] / total) for s in streams]
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if table["name"] == "shared":
        raise InputError('"shared" cannot name a system: exp/shared holds what all systems share')
    if table["settings"]["network"] or any(member.config.emission == "network" for member in members):
        check_torch(table["name"])
    return System(table["name"], tuple(members), **table["settings"])


def load_systems(names: str, conf: Sequence[Path] = ()) -> list[System]:
    """Read the systems of a comma-separated list."""
    return [load_system(name, conf) for name in split_list(names)]


def _pin(config: StreamConfig) -> StreamConfig:
    """Write out the options by which a front end finds the same outside files again, such as a revision."""
    large = config.large
    if "options" in large:
        large = {**large, "options": _pin(config.sized(math.inf)).options}
    return replace(config, options={**config.options, **config.front_end().pinned_options()}, large=large)


def _front_end_table(name: str) -> Table:
    description = f"The {name} front end, with the back end of mfcc"
    return {"description": description, "extends": "mfcc", "change": {"frontend": name, "options": {}}}


def _assemble(name: str, table: Table, folder: Path, bases: Sequence[Table]) -> Table:
    """Return a system's name and settings, and its parts as lists of checked stream tables."""
    if sum(key in table for key in ("streams", "extends", "combine")) != 1:
        raise InputError('needs one of [[streams]], extends = "a" and combine = ["a", "b"]')
    if bases and "description" not in table:
        table = {**table, "description": _describe_derived(table, [base["name"] for base in bases])}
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


def _assemble_point(point: SweepPoint, base: Table) -> Table:
    """Like `_assemble`, with one key changed: in the system's own settings, or in each stream that has it."""
    key, _, inner = point.key.replace("-", "_").partition(".")
    known = [*DEFAULT_SETTINGS, *(each.name for each in fields(StreamConfig)), "weight"]
    if key not in known:
        raise InputError(
            describe_unknown("key", key, sorted(set(known))) + f"; a front end's option is options.{key}"
        )
    change = with_phone_groups({key: {inner: point.setting} if inner else point.setting}, Path())
    own = {"extends": base["name"], "description": f"{base['name']}, with {point.key} = {point.value}"}
    if key in DEFAULT_SETTINGS and (key != "network" or base["settings"]["network"]):
        return _assemble(point.name, own | change, Path(), [base])
    streams = [stream for part in base["parts"] for stream in part]
    # Where no stream has the key, each is given it, and the first says what it does have.
    chosen = [stream for stream in streams if _has_key(stream, key, inner)] or streams
    parts = [[_merge_change(s, change) if s in chosen else s for s in part] for part in base["parts"]]
    return _assemble(point.name, own, Path(), [{**base, "parts": parts}])


def _has_key(stream: Table, key: str, inner: str) -> bool:
    settings = StreamConfig.parse(stream).resolved()
    return key not in ("options", "network") or inner in settings[key]


def _merge_change(stream: Table, change: Table) -> Table:
    """Like `_apply_change`, but a front end keeps its other options, and so does a large corpus."""
    ((key, value),) = change.items()
    if key not in _INNER_TABLES or not isinstance(value, dict):
        return _apply_change(stream, change)
    large = stream.get("large", {})
    if key in large:
        stream = {**stream, "large": {**large, key: {**large[key], **value}}}
    return {**stream, key: {**stream.get(key, {}), **value}}


def _describe_derived(table: Table, bases: Sequence[str]) -> str:
    """Describe a system by those that it is made of, and by what its file changes."""
    own = {key: value for key, value in table.items() if key not in ("extends", "combine")}
    changes = ", ".join(each.removeprefix("change.") for each in _list_settings(own))
    made_of = " combined with ".join(bases)
    return f"{made_of}, with {changes}" if changes else made_of


def _list_settings(table: Table, prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _list_settings(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key} = {json.dumps(value, ensure_ascii=False, default=str)}"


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
