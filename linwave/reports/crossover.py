"""The SNRs at which one system overtakes another."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise


@dataclass(frozen=True)
class Crossover:
    snr: float
    is_lower_bound: bool  # the curves cross between `snr` and quiet, where nothing can be interpolated
    first_leads_below: bool

    def __str__(self) -> str:
        return f"a point between {self.snr:g} dB and quiet" if self.is_lower_bound else f"{self.snr:z.1f} dB"


def find_crossovers(first: Mapping[float, float], second: Mapping[float, float]) -> list[Crossover]:
    """Return each change of the lead between two curves of SNR -> error, from the highest SNR down.

    Only the SNRs that both have count; quiet is an infinite one. Curves that touch and part again
    do not cross. Curves that are level for a while cross in the middle of that stretch.
    """
    gaps = _subtract(first, second)
    found = []
    for high, low in pairwise(snr for snr, gap in gaps.items() if gap):
        if (gaps[high] < 0) == (gaps[low] < 0):
            continue
        level = [snr for snr in gaps if low < snr < high]
        if level:
            snr = (level[0] + level[-1]) / 2
        elif math.isinf(high):
            snr = low
        else:
            snr = low + (high - low) * gaps[low] / (gaps[low] - gaps[high])
        found.append(Crossover(snr, math.isinf(high) and not level, gaps[low] < 0))
    return found


def describe_lead(first: Mapping[float, float], second: Mapping[float, float]) -> str:
    """Say where the first curve has fewer errors than the second, as in "ahead below 7.3 dB"."""
    gaps = list(_subtract(first, second).values())
    if not gaps:
        return "no condition in common"
    if not any(gaps):
        return "level throughout"
    if found := find_crossovers(first, second):
        return ", then ".join(f"{'ahead' if c.first_leads_below else 'behind'} below {c}" for c in found)
    return f"{'ahead' if min(gaps) < 0 else 'behind'}{'' if all(gaps) else ' or level'} throughout"


def _subtract(first: Mapping[float, float], second: Mapping[float, float]) -> dict[float, float]:
    return {snr: first[snr] - second[snr] for snr in sorted(first.keys() & second.keys(), reverse=True)}
