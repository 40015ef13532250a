"""An experiment's results, grouped and described for its tables."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from linwave.scoring.decodes import NO_NOISE, QUIET, DecodeInfo
from linwave.scoring.results import Result
from linwave.scoring.significance import describe_units, min_units

AS_RECORDED = "as recorded"  # the one condition of a user's own set, whose noise is not known


def snr_name(level: float) -> str:
    return QUIET if math.isinf(level) else f"{level:g} dB"


def name_condition(info: DecodeInfo) -> str:
    return AS_RECORDED if info.extra else snr_name(info.level)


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
            groups[environment or name_condition(own[0].info)] = own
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
        count = len(result.first.ids)
        size = f"{result.first.counts.tokens:,} {units} in {count:,} utterance{'s' * (count != 1)}"
        sizes.setdefault(size, {})[result.info.system] = None
    if len(sizes) == 1:
        return next(iter(sizes))
    return "; ".join(f"{size} ({', '.join(systems)})" for size, systems in sizes.items())


def describe_scoring(results: Iterable[Result]) -> str:
    """Return the decodes' notes on how their set was scored."""
    return " ".join(dict.fromkeys(result.info.note for result in results if result.info.note))


def describe_spread(seeds: Sequence[int]) -> str:
    """Say what "±" stands for. One seed has no spread."""
    return f"mean ± standard deviation over the seeds {', '.join(map(str, seeds))}" if seeds[1:] else ""


def describe_basis(results: Sequence[Result]) -> str:
    """Say what a set's intervals and tests rest on, and if that is too little for any difference to show."""
    if not (known := next((result for result in results if result.first.speakers), None)):
        return "The data directory is gone, and with it the speakers, so there are no intervals or tests."
    text = describe_units(known.first.speakers)
    if (seeds := len(known.decodes)) > 1:
        return f"{text} The variance over {seeds} seeds is added, and the test is a paired t-test."
    systems = max(Counter((result.info.noise, result.info.snr) for result in results).values())
    if systems > 1:
        if known.units.max() + 1 < (needed := min_units(math.comb(systems, 2))):
            text += f" No difference among {systems} systems can be significant with fewer than {needed}."
        text += " The test is an exact paired permutation test."
    return text
