"""The SNRs at which one system overtakes another."""

import math
from collections.abc import Mapping
from itertools import pairwise


def describe_lead(first: Mapping[float, float], second: Mapping[float, float]) -> str:
    """Say where the first curve of SNR -> error is below the second, as in "ahead below 7.3 dB".

    Only the SNRs that both have count; quiet is an infinite one. Curves that touch and part again
    do not cross.
    """
    gaps = {snr: first[snr] - second[snr] for snr in sorted(first.keys() & second.keys(), reverse=True)}
    if not gaps:
        return "no condition in common"
    if not any(gaps.values()):
        return "level throughout"
    changes = [
        f"{'ahead' if gaps[low] < 0 else 'behind'} below {_locate_crossover(gaps, high, low)}"
        for high, low in pairwise(snr for snr, gap in gaps.items() if gap)
        if (gaps[high] < 0) != (gaps[low] < 0)
    ]
    if changes:
        return ", then ".join(changes)
    lead = "ahead" if min(gaps.values()) < 0 else "behind"
    return f"{lead} throughout" if all(gaps.values()) else f"{lead} or level throughout"


def _locate_crossover(gaps: Mapping[float, float], high: float, low: float) -> str:
    """Say where the gap changes its sign between two SNRs. If it is 0 for a while, that is in the middle."""
    if level := [snr for snr in gaps if low < snr < high]:
        return f"{(level[0] + level[-1]) / 2:z.1f} dB"
    if math.isinf(high):  # nothing can be interpolated
        return f"a point between {low:g} dB and quiet"
    return f"{low + (high - low) * gaps[low] / (gaps[low] - gaps[high]):z.1f} dB"
