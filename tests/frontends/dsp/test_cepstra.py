import numpy as np
from scipy.linalg import solve_toeplitz

from linwave.frontends.dsp.cepstra import all_pole_cepstra, levinson

AUTOCORRELATIONS = np.fft.irfft(np.random.default_rng(0).uniform(0.1, 5, (4, 25)))[:, :13]


def test_levinson_solves_the_normal_equations():
    for lags, polynomial, residual in zip(AUTOCORRELATIONS, *levinson(AUTOCORRELATIONS), strict=True):
        np.testing.assert_allclose(polynomial[1:], -solve_toeplitz(lags[:-1], lags[1:]))
        np.testing.assert_allclose(residual, polynomial @ lags)


def test_all_pole_cepstra_are_those_of_the_models_spectrum():
    polynomial, residual = levinson(AUTOCORRELATIONS)
    spectra = residual[:, None] / np.abs(np.fft.rfft(polynomial, 4096)) ** 2
    np.testing.assert_allclose(all_pole_cepstra(polynomial, residual), np.fft.irfft(np.log(spectra))[:, :13])
