"""Orthonormal bases for blocks of samples. A diagonal covariance fits speech better in some than others."""

import numpy as np
import scipy.fft

BASES = ("dct", "wavelet", "pca", "class-pca", "samples")
WAVELET = "db4"


def cut_blocks(samples: np.ndarray, block: int) -> np.ndarray:
    """Cut (examples, samples) into (examples, blocks, block). What is left over is trimmed from both ends."""
    count, spare = divmod(samples.shape[1], block)
    return samples[:, spare // 2 :][:, : count * block].reshape(len(samples), count, block)


def make_basis(name: str, blocks: np.ndarray) -> np.ndarray | None:
    """Return (block, block), with a basis function in each column. PCA's are those of the `blocks`."""
    if name == "samples":
        return None
    size = blocks.shape[-1]
    matrix = np.eye(size)
    if name == "dct":
        matrix = scipy.fft.dct(matrix, norm="ortho")
    elif name == "wavelet":
        import pywt

        # Each level halves what is left, for as long as that is even.
        while size % 2 == 0:
            matrix[:, :size] = np.hstack(pywt.dwt(matrix[:, :size], WAVELET, mode="periodization"))
            size //= 2
    else:
        rows = blocks.reshape(-1, size)
        matrix = np.linalg.eigh((rows.T @ rows).astype(np.float64))[1][:, ::-1]
    return np.ascontiguousarray(matrix, np.float32)


def project(blocks: np.ndarray, matrix: np.ndarray | None) -> np.ndarray:
    """Return the coefficients of (examples, blocks, block). With no matrix, the blocks stay as they are."""
    return blocks if matrix is None else (blocks.reshape(-1, len(matrix)) @ matrix).reshape(blocks.shape)
