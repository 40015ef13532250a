"""How far an error rate, or a difference between two, could be chance.

One speaker's utterances are alike, so the unit is the speaker. Only where there is just one is it the
utterance, and the figures then hold for that speaker alone.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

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
    """Return the 95 % interval of the error rate in percent, from (utterances,) counts and `sampling_units`.

    It is Student's, with the standard error of a ratio over units. A few speakers may agree by chance, so it
    is never narrower than the one over utterances.
    """
    total = max(tokens.sum(), 1)
    rate = errors.sum() / total

    def half_width(residuals: np.ndarray) -> float:
        if (count := len(residuals)) < 2:
            return math.inf
        standard_error = math.sqrt(count / (count - 1) * np.square(residuals).sum()) / total
        return stdtrit(count - 1, 1 - LEVEL / 2) * standard_error

    residuals = errors - rate * tokens
    half = max(half_width(np.bincount(units, residuals)), half_width(residuals))
    return float(100 * max(rate - half, 0)), float(100 * min(rate + half, max(rate, 1)))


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
