"""Ways from a spectrum to a cepstrum: the cosine transform of its logarithm, or linear prediction."""

import numpy as np


def cosines(num_ceps: int, num_bands: int) -> np.ndarray:
    """Return the first rows of the unscaled DCT-II, (num_ceps, num_bands)."""
    return np.cos(np.pi / num_bands * np.outer(np.arange(num_ceps), np.arange(num_bands) + 0.5))


def lifter(num_ceps: int, coefficient: float) -> np.ndarray:
    """Return HTK's (num_ceps,) weights that even out the sizes of cepstra. A coefficient of 0 gives ones."""
    if coefficient == 0:
        return np.ones(num_ceps)
    return 1 + coefficient / 2 * np.sin(np.pi * np.arange(num_ceps) / coefficient)


def levinson(autocorrelations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit an all-pole model to each row of (frames, order + 1), whose lag 0 must be positive.

    Returns the (frames, order + 1) coefficients of A(z), the first being 1, and the (frames,) residual power.
    """
    lags = autocorrelations.T.copy()  # so that each step runs along the frames
    polynomial = np.zeros_like(lags)
    polynomial[0] = 1
    residual = lags[0].copy()
    for n in range(1, len(lags)):
        reflection = -np.einsum("kt,kt->t", polynomial[:n], lags[n:0:-1]) / residual
        polynomial[1 : n + 1] += reflection * polynomial[n - 1 :: -1]
        # Kaldi's floor: a pure tone is predicted perfectly, and the next order would divide by zero.
        residual *= np.maximum(1 - reflection**2, 1e-5)
    return polynomial.T, residual


def all_pole_cepstra(polynomial: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """Map the results of `levinson` to (frames, order + 1) cepstra of the log power spectrum."""
    terms = polynomial.T
    weighted = np.empty(terms.shape, terms.dtype)  # each cepstrum times its number
    weighted[0] = np.log(residual)
    for n in range(1, len(terms)):
        weighted[n] = -n * terms[n] - np.einsum("kt,kt->t", weighted[1:n], terms[n - 1 : 0 : -1])
    return weighted.T.copy() / np.maximum(np.arange(len(terms)), 1)
