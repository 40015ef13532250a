"""What a system's decodes rest on, in `<exp>/<system>/inputs.json`.

A run redoes the decodes that it is asked for. This record keeps the others, of conditions and systems that
it leaves out, from standing unnoticed in a table beside them.
"""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from linwave.cache.directories import discard
from linwave.cache.keys import fingerprint
from linwave.io.documents import read_document, write_document

log = logging.getLogger(__name__)

FORMAT = 1
FILE = "inputs.json"


def record_inputs(home: Path, shared: Mapping[str, str]) -> None:
    """Note a system's model, and the keys of some named inputs. If any has changed, its decodes go."""
    old, model = _read(home), home / "model" / "model.json"
    new = {"model": fingerprint(model.exists() and model.read_bytes()), "shared": {**old["shared"], **shared}}
    if old["model"] not in (None, new["model"]) or _differing(old["shared"], shared):
        for directory in home.glob("decode_*"):
            discard(directory)
    if new != old:
        write_document(home / FILE, FORMAT, new)


def warn_of_other_inputs(exp: Path, systems: Sequence[str]) -> None:
    """Name the decoded systems in `exp` whose inputs are not those of `systems`."""
    present = {name: key for system in systems for name, key in _read(exp / system)["shared"].items()}
    for home in sorted({path.parents[1] for path in exp.glob("*/decode_*/decode.json")}):
        if home.name not in systems and (names := _differing(_read(home)["shared"], present)):
            log.warning(
                "%s: its results are from another %s: add it to --systems, or remove it",
                *(home, " and ".join(names)),
            )


def _read(home: Path) -> dict[str, Any]:
    return read_document(home / FILE, FORMAT) if (home / FILE).exists() else {"model": None, "shared": {}}


def _differing(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    return [name for name in new if old.get(name, new[name]) != new[name]]
