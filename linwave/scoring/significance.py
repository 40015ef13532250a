"""How far an error rate, or a difference between two, could be chance.

One speaker's utterances are alike, so the unit is the speaker. Only where there is just one is it the
utterance, and the figures then hold for that speaker alone.

Every seed decodes the same utterances, so seeds add no speakers. They add a second source of chance: the
variance of the mean over speakers and that over seeds are summed, as in Clark's min F' (1973).
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtr, stdtrit

from linwave.util.compiled import kernel

LEVEL = 0.05


def sampling_units(speakers: Sequence[str]) -> np.ndarray:
    """Number the independent unit that each utterance belongs to, given the speaker of each."""
    names, numbers = np.unique(speakers, return_inverse=True)
    return numbers if len(names) > 1 else np.arange(len(speakers))


def describe_units(speakers: Sequence[str]) -> str:
    """Say what the intervals and tests of a set rest on, given the speaker of each utterance."""
    if (count := len(set(speakers))) == 1:
        return (
            "There is one speaker, so the statistics are over utterances, and say nothing of other speakers."
        )
    if count == len(speakers):
        return f"The statistics take each of the {count:,} utterances to be by another speaker."
    return f"The statistics are over {count:,} speakers."


def confidence_interval(errors: np.ndarray, tokens: np.ndarray, units: np.ndarray) -> tuple[float, float]:
    """Return the 95 % interval of the error rate in percent, from counts and `sampling_units`.

    The counts are (utterances,) or (seeds, utterances). The interval is Student's, with the standard error of
    a ratio. A few speakers may agree by chance, so it is never narrower than the one over utterances.
    """
    rate, standard_errors = _estimate_ratio(errors, tokens, units)
    half = max(stdtrit(degrees, 1 - LEVEL / 2) * error for error, degrees in standard_errors)
    return float(100 * max(rate - half, 0)), float(100 * min(rate + half, max(rate, 1)))


def t_test(differences: np.ndarray, tokens: np.ndarray, units: np.ndarray) -> float:
    """Return the two-sided p-value of paired (seeds, utterances) differences in errors, by Student's t.

    It is below `LEVEL` just when the difference's own 95 % interval leaves out 0.
    """
    gap, standard_errors = _estimate_ratio(differences, tokens, units)
    if not gap:
        return 1.0
    tails = [stdtr(degrees, -abs(gap) / error) for error, degrees in standard_errors if error]
    return 2 * float(max(tails, default=0))


def _estimate_ratio(
    counts: np.ndarray, tokens: np.ndarray, units: np.ndarray
) -> tuple[float, list[tuple[float, float]]]:
    """Return counts per token, and estimates of its standard error, each with its degrees of freedom."""
    total = max(tokens.sum(), 1)
    ratio = counts.sum() / total
    residuals = np.atleast_2d(counts - ratio * tokens) / total
    by_seed, by_utterance = residuals.sum(axis=1), residuals.sum(axis=0)
    seeds = [by_seed] if len(by_seed) > 1 else []
    by_unit = np.bincount(units, by_utterance)
    return ratio, [_standard_error(each, *seeds) for each in (by_unit, by_utterance)]


def _standard_error(*samples: np.ndarray) -> tuple[float, float]:
    """Return a sum's standard error and its degrees of freedom, from its residuals by each source of chance.

    The degrees are Satterthwaite's, with each variance weighted by its own quantile of t. Unweighted, three
    seeds would give up to 7 % of false findings at the 5 % level, and two seeds 12 %.
    """
    degrees = np.array([len(sample) - 1 for sample in samples])
    if not degrees.all():
        return math.inf, 1.0
    variances = np.array([len(sample) * sample.var(ddof=1) for sample in samples])
    if not (total := variances.sum()):
        return 0.0, 1.0
    weighted = variances * stdtrit(degrees, 1 - LEVEL / 2)
    return math.sqrt(total), weighted.sum() ** 2 / np.sum(weighted**2 / degrees)


def permutation_test(errors: np.ndarray, other_errors: np.ndarray, units: np.ndarray) -> float:
    """Return the exact two-sided p-value of the paired permutation test on two (utterances,) error counts.

    If the systems are interchangeable, each unit's difference is as likely to have either sign.
    The statistic is their sum, which is the difference between the error rates times the token count.
    """
    differences = np.bincount(units, errors - other_errors).astype(np.int64)
    smaller_side = min(differences[differences > 0].sum(), -differences[differences < 0].sum())
    return min(1.0, 2 * _chance_of_at_most(np.abs(differences[differences != 0]), smaller_side))


def min_units(tests: int) -> int:
    """Return how many units it takes for one of so many tests to be significant, if all the units agree."""
    return math.floor(math.log2(2 * max(tests, 1) / LEVEL)) + 1


def holm(p_values: np.ndarray) -> np.ndarray:
    """Return Holm's adjustment of (tests,) p-values, which bounds the chance of any false finding."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


@kernel
def _chance_of_at_most(sizes: np.ndarray, limit: int) -> float:
    """Return the chance that `sizes`, each kept or dropped by a fair coin, sum to `limit` or less."""
    chances = np.zeros(limit + 1)  # of each sum so far
    chances[0] = 1.0
    for size in sizes:
        for total in range(limit, -1, -1):
            chances[total] = (chances[total] + (chances[total - size] if total >= size else 0.0)) / 2
    return chances.sum()
