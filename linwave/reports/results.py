"""An experiment's results, grouped and described for its tables, and as results.tsv."""

from collections import Counter
from collections.abc import Iterable, Sequence

from linwave.io.tsv import tsv
from linwave.scoring.decodes import NO_NOISE, QUIET, DecodeInfo
from linwave.scoring.results import Result

COLUMNS = ("system", "set", "noise", "snr", "noise_model", "unit", "tokens", "sub", "del", "ins", "error")


def group_by_noise(results: Sequence[Result]) -> dict[str, list[Result]]:
    """Group the results of one set under titles such as "pink noise", the most decoded first.

    Quiet is the clean end of every noise, so it joins each group. It has its own only if it is alone.
    The same then follows for each room or distortion, as in "office, pink noise".
    """
    groups = {}
    for environment, own in group_by_environment(results).items():
        decodes = Counter(result.info.noise for result in own if result.info.snr != QUIET)
        for noise in sorted(decodes, key=lambda noise: (-decodes[noise], noise)):
            title = noise.replace("+", ", ", 1) if environment else noise
            groups[f"{title} noise"] = [r for r in own if r.info.noise == noise or r.info.snr == QUIET]
        if not decodes:
            groups[environment or QUIET] = own
    return groups


def group_by_environment(results: Sequence[Result]) -> dict[str, list[Result]]:
    """Group by room or distortion. Those with neither come first, under an empty name."""
    names = sorted({result.info.noise for result in results if result.info.snr == QUIET} - {NO_NOISE})
    groups: dict[str, list[Result]] = {name: [] for name in ["", *names]}
    for result in results:
        name = result.info.noise.partition("+")[0]
        groups[name if name in names else ""].append(result)
    return {name: group for name, group in groups.items() if group}


def name_measure(results: Iterable[Result]) -> str:
    """Name what is counted, as in "Word error (%)"."""
    units = {result.info.unit for result in results}
    return f"{units.pop().capitalize()} error (%)" if len(units) == 1 else "Error (%)"


def describe_size(results: Iterable[Result]) -> str:
    """Say how much was scored, as in "773 words in 130 utterances", and for whom if that varies."""
    sizes: dict[str, dict[str, None]] = {}
    for result in results:
        units = f"{result.info.unit}s" if result.info.unit in ("word", "phone") else "tokens"
        size = f"{result.counts.tokens:,} {units} in {len(result.tokens):,} utterances"
        sizes.setdefault(size, {})[result.info.system] = None
    if len(sizes) == 1:
        return next(iter(sizes))
    return "; ".join(f"{size} ({', '.join(systems)})" for size, systems in sizes.items())


def describe_systems(results: Iterable[Result]) -> list[tuple[str, str, str]]:
    """Return each system's name, its noise model, and its description."""
    decodes: dict[str, list[DecodeInfo]] = {}
    for result in results:
        decodes.setdefault(result.info.system, []).append(result.info)
    rows = []
    for system, infos in decodes.items():
        in_noise = [info for info in infos if info.snr != QUIET] or infos
        rows.append((system, ", ".join(sorted({i.noise_model for i in in_noise})), infos[0].description))
    return rows


def format_tsv(results: Iterable[Result]) -> str:
    rows = []
    for result in results:
        info, counts = result.info, result.counts
        condition = [info.system, info.set, info.noise, info.snr, info.noise_model, info.unit]
        errors = [counts.substitutions, counts.deletions, counts.insertions]
        rows.append([*condition, counts.tokens, *errors, f"{counts.rate:.2f}"])
    return tsv(COLUMNS, rows)
