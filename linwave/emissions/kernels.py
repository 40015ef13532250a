"""The compiled loops behind every Gaussian mixture.

A component's log-likelihood is a constant plus a dot product, so BLAS does nearly all the work.
Scores are laid out (components, frames): the loops over frames then vectorise, however many
components a state has.
"""

import numpy as np
import scipy.linalg.cython_blas  # noqa: F401  (the kernels' BLAS: load it before threads are limited)

from linwave.noise.gaussians import adapt_gaussian, fast_log, score_stacks
from linwave.util.compiled import vector_kernel

BLOCK = 256  # frames gathered for one matrix product
BLOCK_COMPONENTS = 512
BLOCK_STACKS = 64
MIN_POSTERIOR = 1e-5  # of a component at one gain


@vector_kernel
def _exp(x: np.float32) -> np.float32:
    """Return exp(x) for x <= 0, to about 1e-5, as exp(x / 64) ** 64. Unlike libm's, it vectorises."""
    y = max(x, np.float32(-20)) * np.float32(1 / 64)
    p = np.float32(1 / 24) + y * np.float32(1 / 120)
    p = np.float32(1 / 2) + y * (np.float32(1 / 6) + y * p)
    p = np.float32(1) + y * (np.float32(1) + y * p)
    for _ in range(6):
        p *= p
    return p


@vector_kernel
def _exponentiate(scores: np.ndarray, constants: np.ndarray, peak: np.ndarray, total: np.ndarray) -> None:
    """Turn one state's scores into likelihoods relative to each frame's `peak`, and sum them in `total`."""
    components, frames = scores.shape
    for t in range(frames):
        peak[t] = scores[0, t] + constants[0]
        total[t] = 0
    for c in range(1, components):
        row, constant = scores[c], constants[c]
        for t in range(frames):
            peak[t] = max(peak[t], row[t] + constant)
    for c in range(components):
        row, constant = scores[c], constants[c]
        for t in range(frames):
            row[t] = _exp(row[t] + constant - peak[t])
        for t in range(frames):
            total[t] += row[t]


@vector_kernel
def score_states(
    terms: np.ndarray, offsets: np.ndarray, constants: np.ndarray, coefficients: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return `peak` and `total`, each (states, frames): the log-likelihood is peak + log(total).

    `terms` is (terms, frames). A few states at a time keep their components' scores in the cache.
    """
    peak = np.empty((len(offsets) - 1, terms.shape[1]), np.float32)
    total, begin = np.empty(peak.shape, np.float32), 0
    while begin < len(peak):
        end, base = begin + 1, offsets[begin]
        while end < len(peak) and offsets[end] < base + BLOCK_COMPONENTS:
            end += 1
        scores = np.dot(coefficients[base : offsets[end]], terms)
        for state in range(begin, end):
            first, last = offsets[state], offsets[state + 1]
            _exponentiate(
                scores[first - base : last - base], constants[first:last], peak[state], total[state]
            )
        begin = end
    return peak, total


@vector_kernel
def visit_pairs(
    values: np.ndarray,
    starts: np.ndarray,
    order: np.ndarray,
    bounds: np.ndarray,
    offsets: np.ndarray,
    constants: np.ndarray,
    coefficients: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
    sums: np.ndarray,
) -> np.ndarray:
    """Return the log-likelihood of some (frame, state) pairs. With `weights`, add to the statistics too.

    Pair p's vector starts at values[starts[p]]. State s has the pairs order[bounds[s]:bounds[s + 1]].
    """
    width = coefficients.shape[1]
    loglikes = np.empty(len(starts), np.float32)
    gathered = np.empty((BLOCK, width), np.float32)
    peak, total = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    for state in range(len(offsets) - 1):
        first, last = offsets[state], offsets[state + 1]
        for begin in range(bounds[state], bounds[state + 1], BLOCK):
            size = min(BLOCK, bounds[state + 1] - begin)
            for i in range(size):
                source, row = values[starts[order[begin + i]] :], gathered[i]
                for d in range(width):
                    row[d] = source[d]
            scores = np.dot(coefficients[first:last], gathered[:size].T)
            _exponentiate(scores, constants[first:last], peak, total)
            for i in range(size):
                loglikes[order[begin + i]] = peak[i] + np.log(total[i])
            if len(weights):
                for i in range(size):
                    total[i] = weights[order[begin + i]] / total[i]
                for c in range(last - first):
                    row, count = scores[c], 0.0
                    for i in range(size):
                        row[i] *= total[i]
                        count += row[i]
                    counts[first + c] += count
                product = np.dot(scores, gathered[:size])
                for c in range(last - first):
                    source, row = product[c], sums[first + c]
                    for d in range(width):
                        row[d] += source[d]
    return loglikes


@vector_kernel
def score_in_noise(
    energies: np.ndarray, starts: np.ndarray, wanted: np.ndarray, offsets: np.ndarray, logweights: np.ndarray,
    variances: np.ndarray, gains: np.ndarray, noise: np.ndarray, weights: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Score the `wanted` pairs, (states, frames), with zero-mean mixtures at each of `gains`, plus `noise`.

    The other pairs get 0. `gains` is (levels, dims). The rest is as in `adapt_gaussian` and `score_stacks`.
    """
    loglikes = np.zeros(wanted.shape, np.float32)
    peak, total = np.empty(len(starts), np.float32), np.empty(len(starts), np.float32)
    frames, own = np.empty_like(starts), np.empty_like(starts)
    for state in range(len(wanted)):
        count = 0
        for t in range(len(starts)):
            frames[count], own[count] = t, starts[t]
            count += wanted[state, t]
        if count == 0:
            continue
        size = (offsets[state + 1] - offsets[state]) * len(gains)
        constants, coefficients = np.empty(size, np.float32), np.empty((size, len(noise)), np.float32)
        for row in range(size):
            c, gain = offsets[state] + row // len(gains), gains[row % len(gains)]
            constant = adapt_gaussian(variances[c], gain, noise, weights, coefficients[row])
            constants[row] = logweights[c] + constant
        scores = np.empty((size, count), np.float32)
        score_stacks(constants, coefficients, energies, own[:count], scores)
        _exponentiate(scores, np.zeros_like(constants), peak, total)
        for i in range(count):
            loglikes[state, frames[i]] = peak[i] + fast_log(total[i])
    return loglikes


@vector_kernel
def gather_at_gains(
    energies: np.ndarray, starts: np.ndarray, bounds: np.ndarray, offsets: np.ndarray, constants: np.ndarray,
    coefficients: np.ndarray, inverse_gains: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, float]:  # fmt: skip
    """Return the counts, (gains, components), the sums of energies over their gains, and the log-likelihood.

    State s has the stacks that begin at starts[bounds[s]:bounds[s + 1]]. `constants` is (gains, components).
    """
    counts, sums, loglike = np.zeros(constants.shape), np.zeros(coefficients.shape, np.float32), 0.0
    peak = np.empty(BLOCK_STACKS, np.float32)
    total, shares = np.empty_like(peak), np.empty_like(peak)
    for state in range(len(offsets) - 1):
        first, size = offsets[state], offsets[state + 1] - offsets[state]
        own_constants = constants[:, first : first + size].flatten()
        for begin in range(bounds[state], bounds[state + 1], BLOCK_STACKS):
            own = starts[begin : min(begin + BLOCK_STACKS, bounds[state + 1])]
            products = np.empty((size, len(own)), np.float32)
            score_stacks(np.zeros(size, np.float32), coefficients[first:], energies, own, products)
            scores = np.empty((len(inverse_gains), size, len(own)), np.float32)
            for g in range(len(scores)):
                for c in range(size):
                    for i in range(len(own)):
                        scores[g, c, i] = inverse_gains[g] * products[c, i]
            _exponentiate(scores.reshape(-1, len(own)), own_constants, peak, total)
            for i in range(len(own)):
                loglike += peak[i] + fast_log(total[i])
            for c in range(size):
                shares[:] = 0
                for g in range(len(scores)):
                    row, count = scores[g, c], np.float32(0)
                    for i in range(len(own)):
                        posterior = row[i] / total[i]
                        posterior = posterior if posterior > np.float32(MIN_POSTERIOR) else np.float32(0)
                        count += posterior
                        shares[i] += inverse_gains[g] * posterior
                    counts[g, first + c] += count
                for i in range(len(own)):
                    if shares[i]:
                        source, row, share = energies[own[i] :], sums[first + c], shares[i]
                        for d in range(len(row)):
                            row[d] += share * source[d]
    return counts, sums, loglike


@vector_kernel
def invert_variances(variances: np.ndarray, bits: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Write -1 / (2 variances) to `factors`, and return each row's log-determinant.

    This runs after every adaptation, on millions of variances, so it avoids taking their
    logarithms: `bits` views them as integers, whose exponents add and whose mantissas multiply.
    """
    components, dims = variances.shape
    logdets = np.zeros(components)
    for c in range(components):
        source, row = variances[c], factors[c]
        for d in range(dims):
            row[d] = np.float32(-0.5) / source[d]
        for begin in range(0, dims, 1000):  # a product of 1,000 mantissas fits a float64
            words = bits[c, begin : begin + 1000]
            exponent, mantissa = 0.0, 1.0
            for d in range(len(words)):
                exponent += np.int32(words[d] >> 23)
                mantissa *= 1.0 + np.int32(words[d] & 0x7FFFFF) * 2.0**-23
            logdets[c] += np.log(mantissa) + (exponent - 127 * len(words)) * np.log(2.0)
    return logdets


@vector_kernel
def best_components(
    terms: np.ndarray,
    states: np.ndarray,
    offsets: np.ndarray,
    constants: np.ndarray,
    coefficients: np.ndarray,
) -> np.ndarray:
    best = np.empty(len(terms), np.int64)
    for t in range(len(terms)):
        frame, highest = terms[t], np.float32(0)
        for c in range(offsets[states[t]], offsets[states[t] + 1]):
            row, score = coefficients[c], constants[c]
            for d in range(len(frame)):
                score += row[d] * frame[d]
            if score > highest or c == offsets[states[t]]:
                best[t], highest = c, score
    return best


@vector_kernel
def class_sums(classes: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """Add up the rows of each class: (rows,), (rows, dims) -> (count, dims)."""
    sums = np.zeros((count, rows.shape[1]), rows.dtype)
    for i in range(len(rows)):
        total, row = sums[classes[i]], rows[i]
        for d in range(len(row)):
            total[d] += row[d]
    return sums
