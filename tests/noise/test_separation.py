from dataclasses import replace

import numpy as np
import pytest

from linwave.noise.separation import Separator

BANDS, COMPONENTS, STACK = 12, 10, 3
NOISE = np.geomspace(0.3, 0.03, BANDS).astype(np.float32)


def noisy_speech(seed, noise=NOISE, gain=2.0):
    """Speech with no pause: each band is loud in some components and faint in others."""
    rng = np.random.default_rng(seed)
    spectra = np.exp(2.5 * rng.normal(size=(COMPONENTS, BANDS)) - 1).astype(np.float32)
    clean = spectra[np.repeat(rng.integers(COMPONENTS, size=64), 25)]
    energies = ((gain * clean + noise) * rng.gamma(8, 1 / 8, clean.shape)).astype(np.float32)
    speech = np.repeat(spectra[:, None], STACK, axis=1)
    return Separator(np.full(COMPONENTS, -np.log(COMPONENTS), np.float32), speech, energies), clean


def fitted(separator, iterations=15):
    env, totals = separator.initial_environment(), []
    for _ in range(iterations):
        posteriors = separator.e_step(env)
        totals.append(posteriors.loglike / len(separator.energies))
        env = separator.m_step(env, posteriors)
    return env, totals


def decibels(ratio):
    return np.abs(10 * np.log10(ratio))


@pytest.mark.parametrize("seed", range(4))
def test_noise_em_never_lowers_the_likelihood(seed):
    _, totals = fitted(noisy_speech(seed)[0])
    assert np.diff(totals).min() > -1e-3
    assert totals[-1] > totals[0] + 0.1


def test_em_finds_the_noise_and_the_gain_with_no_pause():
    separator, _ = noisy_speech(0)
    # No component spans a change of sound, so with a longer stack the model would not be the true one.
    separator = replace(separator, speech=separator.speech[:, :1].copy())
    env, _ = fitted(separator)
    assert (
        np.median(decibels(env.noise / NOISE))
        < 1
        < np.median(decibels(separator.initial_environment().noise / NOISE))
    )
    assert np.median(decibels(env.gain * env.channel / 2)) < 1


def test_tracking_follows_a_swell():
    separator, _ = noisy_speech(1, noise=NOISE * np.repeat([1, 8], 800)[:, None])
    env, _ = fitted(separator)
    steady = env.noise[0]
    for _ in range(3):
        env = separator.track(env, separator.e_step(env), steady)
    levels = np.log(separator.noise_by_frame(env)).mean(axis=1)
    assert levels[800:].mean() - levels[:800].mean() > np.log(2)


def test_estimate_is_nearer_to_the_clean_spectrum_than_the_noisy_one_is():
    separator, clean = noisy_speech(2, gain=1.0)
    env = replace(separator.initial_environment(), noise=NOISE[None])
    estimate = separator.clean_logs(env, separator.e_step(env), np.zeros(BANDS, np.float32))
    assert np.abs(estimate - np.log(clean)).mean() < np.abs(np.log(separator.energies / clean)).mean() / 2
