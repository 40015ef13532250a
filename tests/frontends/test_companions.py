"""The warped cepstra, J-RASTA and PNCC, against closed forms."""

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

from linwave.frontends.dsp.saw import amplitude_warped
from linwave.frontends.dsp.warping import bark_factor
from linwave.frontends.jrasta import Jrasta, rasta
from linwave.frontends.pmvdr import mvdr_spectra, warped_autocorrelations
from linwave.frontends.pncc import Pncc
from linwave.frontends.registry import create
from linwave.frontends.wdftc import warped_dft

FRAMES = np.random.default_rng(0).normal(size=(3, 200)).astype(np.float32)


def test_a_warp_of_zero_gives_the_plain_dft():
    np.testing.assert_allclose(warped_dft(FRAMES, 0, 200), np.fft.rfft(FRAMES), atol=1e-3)


def test_warped_dft_is_the_z_transform_where_the_all_pass_filter_is_uniform():
    uniform = np.exp(-2j * np.pi * np.arange(101) / 200)
    delays = (uniform + 0.56) / (1 + 0.56 * uniform)
    np.testing.assert_allclose((delays - 0.56) / (1 - 0.56 * delays), uniform, atol=1e-12)
    expected = [np.polyval(frame[::-1], delays) for frame in FRAMES]
    np.testing.assert_allclose(warped_dft(FRAMES, 0.56, 200), expected, atol=1e-3)


def test_the_warp_follows_the_rate():
    assert bark_factor(16000) == pytest.approx(0.56, abs=0.02)
    assert bark_factor(8000) == pytest.approx(0.40, abs=0.02)


@pytest.mark.parametrize("factor", [0, 0.56])
def test_warped_autocorrelations_are_those_of_a_chain_of_all_pass_filters(factor):
    delayed, expected = FRAMES.astype(float), []
    for _ in range(13):
        expected.append(np.sum(FRAMES * delayed, axis=1))
        delayed = scipy.signal.lfilter([-factor, 1], [1, -factor], delayed)
    np.testing.assert_allclose(warped_autocorrelations(FRAMES, factor, 12), np.transpose(expected), atol=1e-3)


def test_fast_mvdr_spectrum_equals_the_one_from_the_inverted_matrix():
    lags = warped_autocorrelations(scipy.signal.lfilter([1], [1, -0.9], FRAMES), 0.4, 16)
    steering = np.exp(2j * np.pi * np.outer(np.arange(17), np.arange(33)) / 64)
    for fast, row in zip(mvdr_spectra(lags, 64), lags, strict=True):
        inverse = np.linalg.inv(scipy.linalg.toeplitz(row))
        np.testing.assert_allclose(
            fast, 1 / np.sum(steering.conj() * (inverse @ steering), axis=0).real, 1e-6
        )


def test_rasta_is_the_published_filter_and_removes_a_constant():
    bands = np.vstack([np.zeros((4, 3)), FRAMES.T, np.zeros((4, 3))])
    expected = scipy.signal.lfilter([0.2, 0.1, 0, -0.1, -0.2], [1, -0.94], bands, axis=0)
    np.testing.assert_allclose(rasta(bands, 0.94)[:-2], expected[2:], atol=1e-9)
    np.testing.assert_allclose(rasta(bands + np.array([5, -3, 1]), 0.94), rasta(bands, 0.94), atol=1e-9)


def test_rasta_removes_a_fixed_channel_from_speech(vowels):
    speech = vowels(16000)
    tilted = scipy.signal.lfilter([0.5, 0.3], [1], speech).astype(np.float32)
    logarithmic = Jrasta(noise_factor=0, floor=150, dither=0, cepstral_scale=1)  # the scale of plp
    moved = [np.abs(f(tilted, 16000) - f(speech, 16000)).mean() for f in (logarithmic, create("plp"))]
    assert moved[0] < moved[1] / 10


def test_amplitude_warping_halves_the_decibels_between_two_tones():
    time = np.arange(16000) / 16000
    tones = (np.sin(2 * np.pi * 1000 * time) + 0.01 * np.sin(2 * np.pi * 5000 * time)).astype(np.float32)
    spectrum = np.abs(np.fft.rfft(amplitude_warped(tones, 16000, 0.5)))
    assert spectrum[5000] / spectrum[1000] == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize("name", ["mfcc", "pmvdr", "wdftc"])
def test_amplitude_warping_is_an_option(vowels, name):
    plain, warped = (create(name, {"saw": saw})(vowels(16000), 16000) for saw in (1, 0.5))
    assert warped[:, 1:].std() < plain[:, 1:].std()


def test_pncc_does_not_depend_on_the_level(vowels):
    loud, faint = (Pncc(dither=0)(vowels(16000) * np.float32(gain), 16000) for gain in (1, 0.01))
    np.testing.assert_allclose(loud, faint, atol=0.1)
