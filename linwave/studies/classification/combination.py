"""Two classifiers as one: a convex sum of their log-likelihoods, whose weight follows the SNR."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from linwave.tuning.weight_search import ALPHA_LOGITS

QUIET_SNR = 40.0  # where quiet lies on the sigmoid


def sigmoid_snr(snr: float) -> float:
    return min(snr, QUIET_SNR)


def combine(first: np.ndarray, second: np.ndarray, alpha: float) -> np.ndarray:
    """Return the convex sum of equation 19. For equation 6, divide each by its dimension first."""
    return (1 - alpha) * first + alpha * second


def count_by_weight(first: np.ndarray, second: np.ndarray, count: Callable[[np.ndarray], int]) -> list[int]:
    """Count the errors at each of the weights that a sigmoid is fitted to."""
    return [count(combine(first, second, alpha)) for alpha in expit(ALPHA_LOGITS)]
