"""Compiled loops that score stacked energies under zero-mean Gaussians, to which a noise is added.

Each noise makes a new model, which may score only a few frames. So a few Gaussians are adapted at a time,
and used while they are in the cache. BLAS would spend longer on copying such small matrices than on their
product.
"""

import numpy as np

from linwave.util.compiled import vector_kernel

BITS_OF_ROOT_HALF = 0x3F3504F3  # those of a single-precision 0.7071
BLOCK_COMPONENTS = 24


@vector_kernel
def fast_log(x: np.float32) -> np.float32:
    """Return log(x) for x > 0, to single precision. Unlike libm's, it vectorises."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - BITS_OF_ROOT_HALF) >> 23)
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    z = (mantissa - np.float32(1)) / (mantissa + np.float32(1))
    series = np.float32(2 / 3) + z * z * (np.float32(2 / 5) + z * z * np.float32(2 / 7))
    return np.float32(exponent) * np.float32(np.log(2)) + z * (np.float32(2) + z * z * series)


@vector_kernel
def adapt_gaussian(
    speech: np.ndarray, gains: np.ndarray, noise: np.ndarray, weights: np.ndarray, coefficients: np.ndarray
) -> np.float32:
    """Write the `coefficients` of the energies, and return the constant. All five are (dims,).

    The score is the sum of -weights * (energy / variance + log variance), at variance gains * speech + noise.
    """
    constant = np.float32(0)
    for d in range(len(speech)):
        variance = gains[d] * speech[d] + noise[d]
        coefficients[d] = -weights[d] / variance
        constant -= weights[d] * fast_log(variance)
    return constant


@vector_kernel
def score_stacks(
    constants: np.ndarray, coefficients: np.ndarray, energies: np.ndarray, starts: np.ndarray, out: np.ndarray
) -> None:
    """Score the stacks that begin at `starts` in `energies`, into `out`, (components, stacks).

    Three components meet four stacks at a time, so that twelve sums stay in registers.
    """
    last = len(starts) - 1
    for a in range(0, len(constants), 3):
        b, c = min(a + 1, len(constants) - 1), min(a + 2, len(constants) - 1)
        p, q, r = coefficients[a], coefficients[b], coefficients[c]
        for i in range(0, len(starts), 4):
            j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
            w, x = energies[starts[i] :], energies[starts[j] :]
            y, z = energies[starts[k] :], energies[starts[m] :]
            pw = px = py = pz = constants[a]
            qw = qx = qy = qz = constants[b]
            rw = rx = ry = rz = constants[c]
            for d in range(len(p)):
                pw, px, py, pz = pw + p[d] * w[d], px + p[d] * x[d], py + p[d] * y[d], pz + p[d] * z[d]
                qw, qx, qy, qz = qw + q[d] * w[d], qx + q[d] * x[d], qy + q[d] * y[d], qz + q[d] * z[d]
                rw, rx, ry, rz = rw + r[d] * w[d], rx + r[d] * x[d], ry + r[d] * y[d], rz + r[d] * z[d]
            out[a, i], out[a, j], out[a, k], out[a, m] = pw, px, py, pz
            out[b, i], out[b, j], out[b, k], out[b, m] = qw, qx, qy, qz
            out[c, i], out[c, j], out[c, k], out[c, m] = rw, rx, ry, rz


@vector_kernel
def score_segments(
    energies: np.ndarray, starts: np.ndarray, length: int, logweights: np.ndarray, speech: np.ndarray,
    gains: np.ndarray, noises: np.ndarray, weights: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Score all the Gaussians: (components, stacks). Each `length` stacks have a row of `noises`."""
    scores = np.empty((len(speech), len(starts)), np.float32)
    constants = np.empty(BLOCK_COMPONENTS, np.float32)
    coefficients = np.empty((BLOCK_COMPONENTS, len(gains)), np.float32)
    for first in range(0, len(speech), BLOCK_COMPONENTS):
        size = min(BLOCK_COMPONENTS, len(speech) - first)
        for segment in range(len(noises)):
            noise, span = noises[segment], slice(segment * length, (segment + 1) * length)
            for k in range(size):
                constants[k] = logweights[first + k]
                constants[k] += adapt_gaussian(speech[first + k], gains, noise, weights, coefficients[k])
            score_stacks(constants[:size], coefficients, energies, starts[span], scores[first:, span])
    return scores
