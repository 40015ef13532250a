"""The decoder's weights, and how they follow the SNR."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Weights:
    scale: float = 4.0  # of the log-likelihood per dimension, against the grammar
    penalty: float = 0.0  # for each word, in nats
    alpha: float = 0.0  # the second part's share in a combination: equation 14

    def combine(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        return parts[0] if len(parts) == 1 else (1 - self.alpha) * parts[0] + self.alpha * parts[1]


@dataclass(frozen=True)
class Sigmoid:
    """Equation 15: the second part's share is a half at `midpoint` dB SNR, and rises as the SNR falls."""

    midpoint: float = 17.0
    slope: float = 0.3

    def __call__(self, snr: float) -> float:
        return 1 / (1 + math.exp(self.slope * (snr - self.midpoint)))


@dataclass(frozen=True)
class Curve:
    """The best scale and penalty at some SNRs, in rising order.

    The SNRs are our blind estimates, not the true ones. Any bias of the estimate then
    cancels, and a quiet recording has a place on the curve too.
    """

    snrs: tuple[float, ...] = (0.0,)
    scales: tuple[float, ...] = (Weights.scale,)
    penalties: tuple[float, ...] = (Weights.penalty,)
    sigmoid: Sigmoid | None = None

    def __call__(self, snr: float) -> Weights:
        return Weights(
            math.exp(np.interp(snr, self.snrs, np.log(self.scales))),
            float(np.interp(snr, self.snrs, self.penalties)),
            self.sigmoid(snr) if self.sigmoid else 0.0,
        )


def blend(first: Weights, second: Weights, alpha: float) -> Weights:
    """Guess a combination's weights from those of its parts. The guess is exact at either end."""
    shares = (1 - alpha) / first.scale, alpha / second.scale
    penalty = (shares[0] * first.penalty + shares[1] * second.penalty) / sum(shares)
    return Weights(1 / sum(shares), penalty, alpha)


# What tuning tends to find for triphones: on cepstra, on bands, and for the share of the bands.
DEFAULT_WEIGHTS = Weights(4.0, 2.0), Weights(28.0, 0.0)
NGRAM_WEIGHTS = Weights(3.0, 2.0), Weights(28.0, 2.0)  # for those of a large vocabulary
LARGE_VOCABULARY = 1000  # words
DEFAULT_SIGMOID = Sigmoid(6.0, 0.33)


def default_weights(snr: float, parts: int, each: tuple[Weights, Weights] = DEFAULT_WEIGHTS) -> Weights:
    """Return the weights that suit most triphone systems of so many parts."""
    return blend(*each, DEFAULT_SIGMOID(snr) if parts > 1 else 0.0)


def default_curve(parts: int, each: tuple[Weights, Weights]) -> Curve:
    """Return the weights of triphones that are not tuned yet."""
    snrs = tuple(map(float, range(-12, 31, 3)))
    points = [default_weights(snr, parts, each) for snr in snrs]
    scales, penalties = tuple(round(w.scale, 3) for w in points), tuple(round(w.penalty, 3) for w in points)
    return Curve(snrs, scales, penalties, DEFAULT_SIGMOID if parts > 1 else None)


def part_weights(words: int, *, ngrams: bool) -> tuple[Weights, Weights]:
    return NGRAM_WEIGHTS if ngrams and words >= LARGE_VOCABULARY else DEFAULT_WEIGHTS
