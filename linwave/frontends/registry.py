"""The front ends by name, and their options from text."""

import math
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from importlib import import_module
from types import MappingProxyType
from typing import Any, TypeVar, cast, get_type_hints

from linwave.frontends.base import FrontEnd
from linwave.frontends.outside import checked_class
from linwave.util import plugins
from linwave.util.errors import InputError
from linwave.util.options import describe_unknown

Built = TypeVar("Built")

# Named, not imported, so that each front end loads its libraries only when it is used.
FRONT_ENDS = {
    "afe": "linwave.frontends.afe.frontend:Afe",
    "dct": "linwave.frontends.dct:Dct",
    "denoised": "linwave.frontends.denoised:Denoised",
    "fbank": "linwave.frontends.fbank:Fbank",
    "jrasta": "linwave.frontends.jrasta:Jrasta",
    "mfcc": "linwave.frontends.mfcc:Mfcc",
    "plp": "linwave.frontends.plp:Plp",
    "pmvdr": "linwave.frontends.pmvdr:Pmvdr",
    "pncc": "linwave.frontends.pncc:Pncc",
    "pretrained": "linwave.frontends.pretrained:Pretrained",
    "separated": "linwave.frontends.separated:Separated",
    "vts": "linwave.frontends.vts:Vts",
    "wdftc": "linwave.frontends.wdftc:Wdftc",
}

# The spellings that Kaldi accepts. A flag with no value is true.
_BOOLEANS = {"true": True, "t": True, "1": True, "": True, "false": False, "f": False, "0": False}
_EXPECTED = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}


def names() -> list[str]:
    """Return the name of every front end, those of other packages too."""
    return sorted({*FRONT_ENDS, *plugins.installed(plugins.FRONT_ENDS)})


def create(name: str, options: Mapping[str, object] = MappingProxyType({})) -> FrontEnd:
    """Build a front end. Options may be typed, `{"snip_edges": True}`, or text, `{"snip-edges": "true"}`."""
    return build(_class_of(name), name, options)


def build(front_end: type[Built], name: str, options: Mapping[str, object]) -> Built:
    """Like `create`, for any dataclass of options. `name` is for messages."""
    types = option_types(cast(type, front_end))
    values = {}
    for spelling, value in options.items():
        option = spelling.removeprefix("--").replace("-", "_")
        if option not in types:
            choices = ", ".join(sorted(known.replace("_", "-") for known in types))
            raise InputError(f'front end {name} has no option "{spelling}": choose from {choices}')
        try:
            values[option] = _parse(value, types[option])
        except (KeyError, ValueError):
            raise InputError(
                f'option {spelling} of front end {name} is "{value}": it must be {_EXPECTED[types[option]]}'
            ) from None
    return front_end(**values)


@cache
def option_types(front_end: type) -> Mapping[str, type]:
    """Return the type of each of a front end's options."""
    hints = get_type_hints(front_end)
    return {
        field.name: hints[field.name] for field in fields(front_end) if field.metadata.get("option", True)
    }


def _class_of(name: str) -> type[FrontEnd]:
    if name in FRONT_ENDS:
        module, attribute = FRONT_ENDS[name].split(":")
        return getattr(import_module(module), attribute)
    if plugin := plugins.find(plugins.FRONT_ENDS, name):
        return checked_class(plugin)
    raise InputError(f"{describe_unknown('front end', name, names())}, or install its package")


def _parse(value: object, kind: type) -> Any:
    # Typed values go through their text too, so that 2.5 is no integer and True is no number.
    text = str(value).strip()
    parsed = _BOOLEANS[text.lower()] if kind is bool else kind(text)
    if kind is float and not math.isfinite(parsed):
        raise ValueError(text)
    return parsed
