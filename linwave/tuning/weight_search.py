"""Choose the decoder's weights by the errors on a development set."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import logit

from linwave.data.conditions import QUIET, Condition
from linwave.decoder.lattice import Lattice
from linwave.decoder.weights import Curve, Sigmoid, Weights, blend
from linwave.lang.folding import fold
from linwave.lang.lang import Lang
from linwave.scoring.counts import Counts, count_errors

# One decode's lattices serve a grid of weights, which reaches this far to each side of its own.
POINTS, OCTAVES, NATS = 11, 1.25, 5.0
MAX_DECODES = 8
FIRST_SCALES = 4.0, 16.0, 64.0, 256.0
SMOOTHING = 0.8  # in steps of the grid
MARGIN = 0.3  # at its edge, in standard deviations of a count of errors
SNR_SMOOTHING = 7.0  # dB: the deviation of the window over which weights are smoothed
VALLEY_OCTAVES = 4.0  # scales that are further apart lie in different valleys
ALPHA_LOGITS = (-5.0, -3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0, 4.0, 6.0)

Errors = Callable[[Sequence[Weights]], list[int]]


@dataclass(frozen=True, eq=False)
class Trial:
    """Counts the errors of many weights by rescoring lattices, which `decode` makes for the middle ones."""

    lang: Lang
    references: Sequence[Sequence[str]]
    decode: Callable[[Weights], Sequence[Lattice]]
    _known: dict[tuple[int, bytes], Counts] = field(default_factory=dict)

    def errors(self, candidates: Sequence[Weights]) -> list[int]:
        return [counts.errors for counts in self.counts(candidates)]

    def counts(self, candidates: Sequence[Weights]) -> list[Counts]:
        lattices = list(enumerate(self.decode(candidates[len(candidates) // 2])))
        return [sum((self._count(*each, weights) for each in lattices), Counts()) for weights in candidates]

    def _count(self, number: int, lattice: Lattice, weights: Weights) -> Counts:
        arcs, folding = lattice.best_arcs(weights), self.lang.folding
        if (key := (number, lattice.labels[arcs].tobytes())) not in self._known:
            found = [word.label for word in self.lang.segments(lattice.words(arcs))]
            self._known[key] = count_errors(fold(self.references[number], folding), fold(found, folding))
        return self._known[key]


def tune(errors: Errors, start: Weights | None = None, *, far: bool = True) -> Weights:
    """Find the best weights around `start`. If they may be `far`, go on until they lie inside the grid."""
    if start and not far:
        return _rounded(_best_around(errors, start)[0])

    @cache
    def decoded(weights: Weights) -> int:
        return errors([weights])[0]

    here = start or min(map(Weights, FIRST_SCALES), key=decoded)
    for _ in range(MAX_DECODES):
        best, inside = _best_around(errors, here)
        # Lattices lack the words that a lower penalty would let in. So a step stands only if a decode agrees.
        steps = best, *(_towards(here, best, share) for share in (1 / 2, 1 / 4, 1 / 8))
        previous, here = here, next((step for step in steps if decoded(step) <= decoded(here)), here)
        if here == previous or (inside and here == best):
            break
    # At a huge scale the beam makes the search greedy. Where nothing fits, that can pass for a valley.
    if start is None and decoded(Weights(1.0)) < decoded(here):
        return tune(errors, Weights(1.0))
    return _rounded(here)


def _towards(start: Weights, end: Weights, share: float) -> Weights:
    scale = start.scale * (end.scale / start.scale) ** share
    return replace(start, scale=scale, penalty=start.penalty + share * (end.penalty - start.penalty))


def _rounded(weights: Weights) -> Weights:
    return replace(weights, scale=round(weights.scale, 3), penalty=round(weights.penalty, 3))


def _best_around(errors: Errors, centre: Weights) -> tuple[Weights, bool]:
    """Return the best point of the grid, and whether it is clear of the edge.

    A small set's errors are ragged. So each point is judged with its neighbours, and must beat the centre
    by a margin that grows with its distance, and with what chance can do to so many errors.
    """
    steps = np.linspace(-1, 1, POINTS)
    grid = [
        Weights(centre.scale * 2 ** (OCTAVES * i), centre.penalty + NATS * j, centre.alpha)
        for i, j in product(steps.tolist(), repeat=2)
    ]
    counts = np.reshape(errors(grid), (POINTS, POINTS)).astype(float)
    margins = MARGIN * np.sqrt(counts.min() + 1) * (steps[:, None] ** 2 + steps**2)
    best = int(np.argmin(gaussian_filter(counts, SMOOTHING, mode="nearest") + margins))
    return grid[best], all(1 < place < POINTS - 2 for place in divmod(best, POINTS))


def balanced(trial: Trial, weights: Weights) -> Weights:
    """Move the penalty until the decoder inserts as many tokens as it deletes."""
    for _ in range(MAX_DECODES):
        steps = np.arange(-NATS, NATS + 0.01, 0.125).tolist()
        candidates = [replace(weights, penalty=round(weights.penalty + step, 3)) for step in steps]
        excess = [abs(counts.insertions - counts.deletions) for counts in trial.counts(candidates)]
        weights, _, step = min(
            zip(candidates, excess, steps, strict=True), key=lambda row: (row[1], abs(row[2]))
        )
        if not step:
            break
    return weights


def alpha_candidates(first: Weights, second: Weights) -> list[Weights]:
    return [blend(first, second, 1 / (1 + math.exp(-x))) for x in ALPHA_LOGITS]


def with_margins(errors: Sequence[int], expected: float) -> list[float]:
    """Make each of `alpha_candidates` pay for its distance from the `expected` alpha.

    One decode's lattices favour no alpha strongly, so without this, chance would choose.
    """
    distances = (np.array(ALPHA_LOGITS) - np.clip(logit(expected), ALPHA_LOGITS[0], ALPHA_LOGITS[-1])) / 2
    return (errors + MARGIN * math.sqrt(min(errors) + 1) * distances**2).tolist()


def fit_sigmoid(snrs: Sequence[float], errors: Sequence[Sequence[float]]) -> Sigmoid:
    """Return the sigmoid with the fewest errors in all, given those of each set's `alpha_candidates`.

    A candidate that is worse than both parts only has a bad scale or penalty, which are tuned afterwards.
    """
    midpoints, slopes = np.meshgrid(np.arange(-20.0, 71.0), np.arange(2, 51) / 100)
    total = np.zeros_like(midpoints)
    for snr, counts in zip(snrs, errors, strict=True):
        capped = np.minimum(counts, max(counts[0], counts[-1]))
        smooth = np.convolve(np.pad(capped, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid")
        total += np.interp(slopes * (midpoints - snr), ALPHA_LOGITS, smooth)
    best = total.argmin()
    return Sigmoid(float(midpoints.flat[best]), float(slopes.flat[best]))


def fit_sigmoids(
    conditions: Sequence[Condition], snrs: Sequence[float], errors: Sequence[Sequence[float]]
) -> list[Sigmoid]:
    """Return each set's sigmoid, fitted to its noise and to quiet. Quiet gets the first noise's.

    At one SNR, white noise hurts cepstra far more than a rumble does, so no one sigmoid suits both.
    """
    first = next((c.noise for c in conditions if c.noisy and not c.environment), None)
    sigmoids = []
    for own in conditions:
        noise = first if own.quiet else own.noise
        chosen = [i for i, condition in enumerate(conditions) if condition.quiet or condition.noise == noise]
        sigmoids.append(fit_sigmoid([snrs[i] for i in chosen], [errors[i] for i in chosen]))
    return sigmoids


def smooth_weights(
    conditions: Sequence[Condition], snrs: Sequence[float], weights: Sequence[Weights]
) -> list[Weights]:
    """Replace each set's scale and penalty by a line through those of its noise at nearby SNRs.

    Errors hardly change along a valley of weights, so chance picks each set's own best point in it. Where
    noise leaves nothing to hear, the grammar alone makes a second valley, and no line may join the two.
    Quiet counts as every noise's top SNR, and is itself left as it is.
    """
    values, smooth = np.array([(math.log2(w.scale), w.penalty) for w in weights]), list(weights)
    for n, own in enumerate(conditions):
        noises = own.source, QUIET.source
        alike = [c.environment == own.environment and c.source in noises for c in conditions]
        peers = np.flatnonzero(alike & (np.abs(values[:, 0] - values[n, 0]) < VALLEY_OCTAVES))
        if own.noisy and len(peers) > 2:
            distances = np.array(snrs)[peers, None] - snrs[n]
            root_window = np.exp(-((distances / SNR_SMOOTHING) ** 2) / 4)
            line = np.linalg.lstsq(root_window * distances ** [0, 1], root_window * values[peers])[0]
            octaves, penalty = line[0].tolist()
            smooth[n] = replace(weights[n], scale=round(2**octaves, 3), penalty=round(penalty, 3))
    return smooth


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
