"""Which results may not stand in a table: those older than their inputs, or from other audio."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from linwave.experiment.inputs import FILE, Checker, read_entry
from linwave.jobs.stamps import STAMP
from linwave.scoring.decodes import read_decodes
from linwave.util.errors import InputError

log = logging.getLogger(__name__)


def outdated_decodes(exp: Path, systems: Sequence[str], without: Collection[Path] = ()) -> list[Path]:
    """Return the decodes under `exp` that a report must leave out, beside those in `without`, and say why.

    It is refused if they are all that it has of the test set, or all that one of the `systems` has.
    """
    decodes = [decode for decode in read_decodes(exp) if decode.directory not in without]
    causes = outdated_results([decode.directory for decode in decodes], systems, Checker())
    tested = [decode for decode in decodes if decode.info.set == "test"] or decodes
    refuse_or_warn(causes, [decode.directory for decode in tested], systems)
    return list(causes)


def outdated_results(results: Sequence[Path], systems: Sequence[str], checker: Checker) -> dict[Path, str]:
    """Give the cause for each of some `<system>/<result>` directories that may not be reported.

    Where one name stands for two sets or two noises, the `systems` decide, and then the latest run.
    A result with no stamp was made by hand, and is taken as it is.
    """
    stamped = [result for result in results if (result / STAMP).exists()]
    stamped.sort(key=lambda result: (result.parent.name not in systems, -(result / STAMP).stat().st_mtime))
    entries = {result: read_entry(result) for result in stamped}
    comparable = any(entry.audio for entry in entries.values())
    causes: dict[Path, str] = {}
    audio: dict[str, str] = {}
    for result, entry in entries.items():
        if changed := checker.changed_input(result):
            causes[result] = f"is older than {changed}"
        elif (comparable and not entry.audio) or (not entry.inputs and (result.parent / FILE).exists()):
            causes[result] = "is from an unfinished run or an earlier linwave, and its audio is not known"
        elif others := [name for name, key in entry.audio.items() if audio.get(name, key) != key]:
            causes[result] = f"had other audio for {others[0]} than the later results"
        else:
            audio |= entry.audio
    return causes


def refuse_or_warn(causes: Mapping[Path, str], main: Sequence[Path], systems: Sequence[str]) -> None:
    """Refuse to lose all the `main` results, or all those of one of the `systems`. Name any other loss."""
    for group in (main, *([result for result in main if result.parent.name == name] for name in systems)):
        if group and all(result in causes for result in group):
            raise InputError(f"{group[0]}: {causes[group[0]]}: run again from --stage 1, with this system")
    names = defaultdict(list)
    for result in sorted(causes):
        names[result.parent].append(result)
    for first, *others in names.values():
        also = f" (as are {len(others)} more there)" if others else ""
        log.warning("%s: is left out%s, since it %s: run it again, or remove it", first, also, causes[first])
