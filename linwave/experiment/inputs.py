"""What a system's decodes rest on, in `<exp>/<system>/inputs.json`.

A run redoes the decodes that it is asked for. This record keeps the others, of conditions and systems that
it leaves out, from standing unnoticed in a table beside them.
"""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from linwave.cache.code import code_key
from linwave.cache.directories import discard
from linwave.cache.keys import fingerprint
from linwave.data.speech import SpeechSet
from linwave.io.documents import read_document, write_document
from linwave.systems.config import System

log = logging.getLogger(__name__)

FORMAT = 1
FILE = "inputs.json"


def record_inputs(home: Path, shared: Mapping[str, str], trained: System | None = None) -> None:
    """Note a system's model, and the keys of some named inputs. If any has changed, its decodes go.

    The code of its front ends is noted when it has just been `trained`.
    """
    old, model = _read(home), home / "model" / "model.json"
    new = {"model": fingerprint(model.exists() and model.read_bytes()), "shared": {**old["shared"], **shared}}
    new["front_ends"] = _front_end_code(trained) if trained else old.get("front_ends", {})
    if old["model"] not in (None, new["model"]) or _differing(old["shared"], shared):
        for directory in home.glob("decode_*"):
            discard(directory)
    if new != old:
        write_document(home / FILE, FORMAT, new)


def warn_of_other_front_ends(home: Path, system: System) -> None:
    for name in _differing(_read(home).get("front_ends", {}), _front_end_code(system)):
        log.warning(
            '%s: the code of the front end "%s" has changed since this was trained, so its results may be '
            "wrong: run again from --stage 3, or run steps/train_hmms.sh",
            *(home / "model", name),
        )


def set_keys(sets: Sequence[SpeechSet]) -> dict[str, str]:
    return {speech.name: fingerprint(speech.key, speech.text_key) for speech in sets}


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


def _front_end_code(system: System) -> dict[str, str]:
    return {m.config.frontend: code_key(type(m.config.front_end())) for m in system.members}
