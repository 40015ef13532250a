"""Which decodes a report has: those of its seeds and its systems that are up to date."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from linwave.experiment.outdated import outdated_decodes
from linwave.scoring.decodes import Decode, read_decodes, seed_folder
from linwave.util.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Selection:
    seeds: tuple[int, ...]  # none for the default run alone
    without: set[Path]


def select_decodes(exp: Path, systems: Sequence[str], seeds: Sequence[int], *, only: bool) -> Selection:
    """Choose the decodes of some `seeds`, and perhaps `only` those of the `systems`.

    With no seeds, that is the default run, or else every seed if there was no such run.
    """
    decodes = read_decodes(exp)
    if only and not systems:
        raise InputError("--only needs --systems, to say which")
    chosen = [decode for decode in decodes if decode.info.system in systems or not only]
    if not seeds and all(decode.info.seed for decode in chosen):
        seeds = sorted({decode.info.seed for decode in chosen})
    of_any_seed = {decode.info.system for decode in chosen}
    chosen = [decode for decode in chosen if decode.info.seed in (seeds or [0])]
    if others := sorted(of_any_seed - {decode.info.system for decode in chosen}):
        log.info("Left out, as they were run only with other seeds: %s", ", ".join(others))
    _check_decoded(exp, chosen, systems if only else (), seeds)
    without = {decode.directory for decode in decodes} - {decode.directory for decode in chosen}
    without.update(outdated_decodes(exp, systems, without))
    chosen = [decode for decode in chosen if decode.directory not in without]
    without.update(_find_incomplete(exp, chosen, systems, seeds or [0]))
    return Selection(tuple(seeds), without)


def _check_decoded(
    exp: Path, decodes: Sequence[Decode], systems: Sequence[str], seeds: Sequence[int]
) -> None:
    """Refuse a seed, or a system, of which nothing has been decoded."""
    for seed in seeds or [0]:
        found, folder = {d.info.system for d in decodes if d.info.seed == seed}, seed_folder(exp, seed)
        if missing := [system for system in systems if system not in found]:
            raise InputError(f"{folder / missing[0]}: has no decode: run from --stage 2 with this system")
        if seeds and not found:
            raise InputError(f"{folder}: has no decode: run from --stage 2 with the seed {seed}")


def _find_incomplete(
    exp: Path, decodes: Sequence[Decode], systems: Sequence[str], seeds: Sequence[int]
) -> list[Path]:
    """Return the decodes that some seed lacks, since a mean over fewer seeds would not be comparable.

    It is refused if they are all that one of the `systems` has, or all that there are.
    """
    copies = defaultdict(list)
    for decode in decodes:
        copies[decode.info.system, decode.directory.name].append(decode)
    whole = {system for (system, _), found in copies.items() if len(found) == len(seeds)}
    incomplete, warned = [], set()
    for (system, name), found in copies.items():
        if missing := sorted(set(seeds) - {decode.info.seed for decode in found}):
            absent = seed_folder(exp, missing[0]) / system / name
            if not whole or (system in systems and system not in whole):
                raise InputError(f"{absent}: is missing or out of date: run from --stage 2 with these seeds")
            if system not in warned:
                log.warning("%s: is missing or out of date, so its other seeds are left out too", absent)
                warned.add(system)
            incomplete += [decode.directory for decode in found]
    return incomplete
