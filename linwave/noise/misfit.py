"""The misfit of zero-mean Gaussians, when each frame has a noise of its own and no matrix product will do."""

import numpy as np

from linwave.util.compiled import vector_kernel

GROUP = 4  # terms that share one division and one logarithm
MIN_SCALE = 1e-5  # keeps a group's product within single precision
# The bits of a float, read as an integer, are its logarithm to within 0.04. That is ample, and far quicker.
NATS_PER_BIT, BITS_OF_ONE = np.log(2) / 2**23, (127 - 0.0573) * 2**23


def misfits(energies: np.ndarray, speech: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return the sum over the dims of energy / variance + log variance, as (frames, components).

    The variance is that of a component of `speech`, (components, dims), plus the `noise`, (frames, dims).
    """
    if spare := -speech.shape[1] % GROUP:
        energies, speech = (np.pad(array, ((0, 0), (0, spare))) for array in (energies, speech))
        noise = np.pad(noise, ((0, 0), (0, spare)), constant_values=1)
    scales = 1 / (energies + noise + np.float32(MIN_SCALE))
    sums = _scaled_misfits(energies * scales, np.ascontiguousarray(speech.T), noise * scales, scales)
    return sums - np.log(scales).sum(axis=1, keepdims=True)


@vector_kernel
def _scaled_misfits(
    energies: np.ndarray, speech: np.ndarray, noise: np.ndarray, scales: np.ndarray
) -> np.ndarray:
    sums = np.zeros((len(energies), speech.shape[1]), np.float32)
    for t in range(len(sums)):
        row = sums[t]
        for d in range(0, len(speech), GROUP):
            y0, y1, y2, y3 = energies[t, d], energies[t, d + 1], energies[t, d + 2], energies[t, d + 3]
            n0, n1, n2, n3 = noise[t, d], noise[t, d + 1], noise[t, d + 2], noise[t, d + 3]
            c0, c1, c2, c3 = scales[t, d], scales[t, d + 1], scales[t, d + 2], scales[t, d + 3]
            s0, s1, s2, s3 = speech[d], speech[d + 1], speech[d + 2], speech[d + 3]
            for k in range(len(row)):
                v0, v1, v2, v3 = c0 * s0[k] + n0, c1 * s1[k] + n1, c2 * s2[k] + n2, c3 * s3[k] + n3
                product = np.float32((v0 * v1) * (v2 * v3))
                ratios = ((y0 * v1 + y1 * v0) * (v2 * v3) + (y2 * v3 + y3 * v2) * (v0 * v1)) / product
                bits = np.float32(product.view(np.int32)) - np.float32(BITS_OF_ONE)
                row[k] += ratios + np.float32(NATS_PER_BIT) * bits
    return sums
