"""How far an error rate, or a difference between two, could be chance. The unit is the utterance."""

import numpy as np

from linwave.util.compiled import kernel

LEVEL = 0.05
RESAMPLES = 1000
_BATCHES = 10  # so that a large set's resamples are not all in memory at once


def bootstrap_interval(errors: np.ndarray, tokens: np.ndarray, seed: int = 0) -> tuple[float, float]:
    """Return the 95 % percentile interval of the error rate, from the (utterances,) counts."""
    rng = np.random.default_rng(seed)
    rates = []
    for _ in range(_BATCHES):
        drawn = rng.integers(len(errors), size=(RESAMPLES // _BATCHES, len(errors)))
        rates.append(100 * errors[drawn].sum(axis=1) / np.maximum(tokens[drawn].sum(axis=1), 1))
    low, high = np.quantile(rates, [LEVEL / 2, 1 - LEVEL / 2])
    return float(low), float(high)


def permutation_test(errors: np.ndarray, other_errors: np.ndarray) -> float:
    """Return the exact two-sided p-value of the paired permutation test on two (utterances,) error counts.

    If the systems are interchangeable, each utterance's difference is as likely to have either sign.
    The statistic is their sum, which is the difference between the error rates times the token count.
    """
    differences = errors - other_errors
    smaller_side = min(differences[differences > 0].sum(), -differences[differences < 0].sum())
    return min(1.0, 2 * _chance_of_at_most(np.abs(differences[differences != 0]), smaller_side))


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
