"""Move each boundary between phones off the grid of frames, to where the waveform changes.

The sound on each side is modelled as a zero-mean autoregressive process. The boundary goes to the mean of its
posterior, given that the samples before it are of the one and those after it of the other.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.frontends import grid
from linwave.recognition.windows import Clock
from linwave.util.compiled import kernel

REACH_MS = 20  # the most that a boundary moves, and never past a third of a phone
MODEL_MS = 25  # of each side, beyond that reach
ORDER = 12
MIN_SAMPLES = 4 * ORDER
FREEDOM = 4  # of the residual's Student distribution: each pitch pulse is an outlier
EVIDENCE_PER_SECOND = 800  # the samples are far from independent


@dataclass(frozen=True)
class RefinedClock(Clock):
    """`shifts` has the seconds by which some frames' starts have moved. The others keep their order."""

    shifts: Mapping[int, float]

    def _seconds(self, frame: int) -> float:
        if not 0 < frame < self.frames:
            return super()._seconds(frame)
        return round(super()._seconds(frame) + float(np.interp(frame, *self._knots)), 3)

    @cached_property
    def _knots(self) -> np.ndarray:
        ends = {0: 0.0, self.frames: 0.0}
        return np.array(sorted({**self.shifts, **ends}.items())).T.copy()


def find_boundary_shifts(samples: np.ndarray, rate: int, edges: Sequence[int]) -> list[float]:
    """Return the seconds to add to each of `edges`: frames, in rising order. The first and last stay."""
    places = np.minimum(np.array(edges, np.int64) * grid.frame_shift(rate), len(samples))
    sizes = grid.num_samples_in(REACH_MS, rate), grid.num_samples_in(MODEL_MS, rate)
    return (_shifts(samples.astype(float), places, *sizes, EVIDENCE_PER_SECOND / rate) / rate).tolist()


@kernel
def _shifts(samples: np.ndarray, edges: np.ndarray, max_reach: int, span: int, weight: float) -> np.ndarray:
    shifts = np.zeros(len(edges))
    for i in range(1, len(edges) - 1):
        reach = min(max_reach, (edges[i] - edges[i - 1]) // 3, (edges[i + 1] - edges[i]) // 3)
        start, end = edges[i] - reach, edges[i] + reach
        before, after = (
            samples[max(edges[i - 1], start - span) : start],
            samples[end : min(edges[i + 1], end + span)],
        )
        if min(len(before), len(after)) >= MIN_SAMPLES:
            around = samples[start - ORDER : end]
            shifts[i] = _mean_change(_loglikes(around, before), _loglikes(around, after), weight) - reach
    return shifts


@kernel
def _mean_change(first: np.ndarray, second: np.ndarray, weight: float) -> float:
    """Return the posterior mean of the last sample of the first model, given both models' log-likelihoods."""
    gains, gain, best = np.zeros(len(first)), 0.0, -np.inf
    for n in range(len(gains)):
        gains[n] = gain = gain + (first[n] - second[n])
        best = max(best, gain)
    moment = total = 0.0
    for n in range(len(gains)):
        posterior = np.exp(weight * (gains[n] - best))
        moment, total = moment + posterior * n, total + posterior
    return moment / total


@kernel
def _loglikes(samples: np.ndarray, example: np.ndarray) -> np.ndarray:
    """Score each sample after the first ORDER, by the model that Levinson's recursion fits to `example`."""
    size, lags, tapered = len(example), np.zeros(ORDER + 1), np.zeros(len(example))
    for n in range(size):
        tapered[n] = example[n] * np.sin(np.pi * (n + 1) / (size + 1)) ** 2
    for lag in range(ORDER + 1):
        for n in range(lag, size):
            lags[lag] += tapered[n] * tapered[n - lag] / (0.375 * size)
    taps, variance = np.zeros(ORDER + 1), 1.0001 * lags[0] + 1e-12
    taps[0] = 1.0
    for order in range(1, ORDER + 1):
        earlier, reflection = taps.copy(), 0.0
        for k in range(order):
            reflection -= earlier[k] * lags[order - k] / variance
        for k in range(1, order + 1):
            taps[k] += reflection * earlier[order - k]
        variance *= 1 - reflection**2
    loglikes = np.zeros(len(samples) - ORDER)
    for n in range(len(loglikes)):
        residual = 0.0
        for k in range(ORDER + 1):
            residual += taps[k] * samples[n + ORDER - k]
        loglikes[n] = -0.5 * (np.log(variance) + (FREEDOM + 1) * np.log1p(residual**2 / (FREEDOM * variance)))
    return loglikes
