"""Choose the decoder's weights by the errors on a development set."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from linwave.cluster.jobs import run_jobs
from linwave.data.conditions import Condition
from linwave.decoder.decoder import Decoder
from linwave.decoder.weights import Curve, Sigmoid, Weights, blend
from linwave.lang.folding import fold
from linwave.lang.lang import Lang
from linwave.scoring.counts import Counts, count_errors

# The search runs on a grid, with a step of half an octave in scale and of 2 nats in penalty.
PENALTY_STEP = 2.0
SCALE_STEPS = range(-4, 25)
PENALTY_STEPS = range(-8, 25)
ALPHA_LOGITS = (-5.0, -3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0, 4.0, 6.0)

Point = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Trial:
    """Development utterances, scored once and then decoded with many weights."""

    lang: Lang
    decoder: Decoder
    scores: Sequence[Sequence[np.ndarray]]  # of each utterance and part
    references: Sequence[Sequence[str]]
    jobs: int
    _known: dict[Weights, int] = field(default_factory=dict)

    def errors(self, candidates: Sequence[Weights]) -> list[int]:
        new = [weights for weights in dict.fromkeys(candidates) if weights not in self._known]
        self._known.update(zip(new, run_jobs(self._count, new, self.jobs), strict=True))
        return [self._known[weights] for weights in candidates]

    def counts(self, weights: Weights, number: int) -> Counts:
        """Decode and score one utterance."""
        found = [word.label for word in self.lang.segments(self.decoder.words(self.scores[number], weights))]
        return count_errors(fold(self.references[number], self.lang.folding), fold(found, self.lang.folding))

    def _count(self, weights: Weights) -> int:
        return sum(self.counts(weights, number).errors for number in range(len(self.scores)))


def tune(
    errors: Callable[[Sequence[Weights]], list[int]],
    alpha: float = 0.0,
    start: Weights | None = None,
    *,
    far: bool = True,
) -> Weights:
    """Walk downhill in long steps, if the best may be `far` from the start, then in short ones.

    A small set's errors are ragged, so the last walk judges a point together with its four neighbours.
    """

    def weights(point: Point) -> Weights:
        return Weights(2 ** (point[0] / 2), PENALTY_STEP * point[1], alpha)

    def best(points: Sequence[Point], around: Sequence[Point]) -> Point:
        """Return the point with the fewest errors around it; the first, if several have as few."""
        points = [(i, j) for i, j in points if i in SCALE_STEPS and j in PENALTY_STEPS]
        counts = errors([weights((i + di, j + dj)) for i, j in points for di, dj in around])
        return points[int(np.reshape(counts, (len(points), -1)).sum(axis=1).argmin())]

    alone, cross = [(0, 0)], [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]
    if start:
        here = round(2 * math.log2(start.scale)), round(start.penalty / PENALTY_STEP)
    else:
        here = best([(i, 0) for i in (4, 8, 12, 16)], alone)
    for moves, around in [(list(product((0, -2, 2), repeat=2)), alone)] * far + [(cross, cross)]:
        while (there := best([(here[0] + di, here[1] + dj) for di, dj in moves], around)) != here:
            here = there
    # At a huge scale the beam makes the search greedy. Where nothing fits, that can pass for a valley.
    if start is None and best([here, (0, 0)], alone) != here:
        return tune(errors, alpha, weights((0, 0)))
    return weights(here)


def alpha_candidates(first: Weights, second: Weights) -> list[Weights]:
    return [blend(first, second, 1 / (1 + math.exp(-logit))) for logit in ALPHA_LOGITS]


def fit_sigmoid(snrs: Sequence[float], errors: Sequence[Sequence[int]]) -> Sigmoid:
    """Return the sigmoid with the fewest errors in all, given those of each set's `alpha_candidates`."""
    midpoints, slopes = np.meshgrid(np.arange(-20.0, 71.0), np.arange(2, 51) / 100)
    total = np.zeros_like(midpoints)
    for snr, counts in zip(snrs, errors, strict=True):
        smooth = np.convolve(np.pad(counts, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid")
        total += np.interp(slopes * (midpoints - snr), ALPHA_LOGITS, smooth)
    best = total.argmin()
    return Sigmoid(float(midpoints.flat[best]), float(slopes.flat[best]))


def fit_sigmoids(
    conditions: Sequence[Condition], snrs: Sequence[float], errors: Sequence[Sequence[int]]
) -> list[Sigmoid]:
    """Return each set's sigmoid, fitted to its noise and to quiet. Quiet gets the first noise's.

    At one SNR, white noise hurts cepstra far more than a rumble does, so no one sigmoid suits both.
    """
    first = next((condition.noise for condition in conditions if not condition.quiet), None)
    sigmoids = []
    for own in conditions:
        noise = first if own.quiet else own.noise
        chosen = [i for i, condition in enumerate(conditions) if condition.quiet or condition.noise == noise]
        sigmoids.append(fit_sigmoid([snrs[i] for i in chosen], [errors[i] for i in chosen]))
    return sigmoids


def fit_curve(tuned: Iterable[tuple[float, float, Weights]], sigmoid: Sigmoid | None) -> Curve:
    """Join the (true SNR, estimated SNR, weights) of some sets. Noises at one true SNR are averaged."""
    levels = defaultdict(list)
    for snr, estimate, weights in tuned:
        levels[snr].append((estimate, math.log(weights.scale), weights.penalty))
    points = sorted(np.mean(rows, axis=0).tolist() for rows in levels.values())
    snrs, scales, penalties = zip(
        *((round(s, 2), round(math.exp(k), 3), p) for s, k, p in points), strict=True
    )
    return Curve(snrs, scales, penalties, sigmoid)
