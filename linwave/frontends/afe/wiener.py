"""Noise reduction: two Wiener filters in a row, smoothed on the mel scale and applied to the waveform."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from linwave.frontends.afe import noise, vad
from linwave.frontends.afe.analysis import (
    COARSE_LINES,
    SHIFT,
    coarse_spectra,
    coarse_triangles,
    raised_cosine,
    windows,
)
from linwave.frontends.afe.gain_factorisation import filter_shares
from linwave.frontends.afe.lead_in import LeadIn
from linwave.util.compiled import kernel

WINDOW_START = -20  # of the window that a block's filter is designed from, relative to the block
MEL_BANDS = 25
REACH = 8  # taps on each side of the centre
INERTIA = 0.98  # of the decision-directed estimate of the clean spectrum
SNR_FLOOR = 0.079432823  # -22 dB, as a ratio of magnitudes


def reduce_noise(signal: np.ndarray, lead_in: LeadIn) -> tuple[np.ndarray, np.ndarray]:
    """Return (samples,) after both stages, with no delay, and the (blocks, 65) power spectra of the input."""
    count = -(-len(signal) // SHIFT)
    noisy_powers, smoothed = _spectra(signal, count)
    levels = vad.low_band_levels(windows(signal, 0, count, SHIFT))
    speech = vad.detect_speech(lead_in.prepend(levels), vad.LOW_BAND)
    background = lead_in.strip(noise.track_in_pauses(lead_in.prepend(np.sqrt(smoothed)), speech))
    gains = wiener_gains(np.sqrt(noisy_powers), np.sqrt(smoothed), background)
    denoised = gains * np.sqrt(noisy_powers)
    once = apply_gains(signal, gains)

    powers, smoothed = _spectra(once, count)
    background = np.sqrt(lead_in.strip(noise.track_always(lead_in.prepend(smoothed))))
    gains = wiener_gains(np.sqrt(powers), np.sqrt(smoothed), background)
    shares = filter_shares(denoised, background, lead_in)[:, None]
    return apply_gains(once, 1 - shares + shares * gains), noisy_powers


def _spectra(signal: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each block's (count, 65) power spectrum, and its mean with the one before."""
    powers = coarse_spectra(windows(signal, WINDOW_START, count))
    return powers, (powers + np.vstack([powers[:1], powers[:-1]])) / 2


@kernel
def wiener_gains(magnitudes: np.ndarray, smoothed: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Return the gains for a signal, the same smoothed, and its noise: all are (frames, lines) magnitudes."""
    gains = np.empty(magnitudes.shape)
    for t in range(len(gains)):
        for line in range(magnitudes.shape[1]):
            noisy, level = smoothed[t, line], background[t, line]
            previous = gains[t - 1, line] * magnitudes[t - 1, line] if t else 0.0
            clean = INERTIA * previous + (1 - INERTIA) * max(noisy - level, 0.0)
            # That estimate lags by a frame. Filtering this frame with it gives one that does not.
            snr = max(clean / (clean + level) * noisy / level, SNR_FLOOR)
            gains[t, line] = snr / (1 + snr)
    return gains


def apply_gains(signal: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Filter each 10 ms block of (samples,) with a zero-phase filter that follows its row of (blocks, 65)."""
    blocks = windows(signal, -REACH, len(gains), SHIFT + 2 * REACH)
    neighbours = sliding_window_view(blocks, 2 * REACH + 1, axis=1)
    return np.einsum("bsk,bk->bs", neighbours, gains @ _gains_to_taps()).ravel()[: len(signal)]


@cache
def _gains_to_taps() -> np.ndarray:
    """Return (65, 17): mel smoothing, the mel-warped inverse DCT and the taps' window are all linear."""
    bands = coarse_triangles(0, MEL_BANDS)
    bands /= bands.sum(axis=1, keepdims=True)
    centres = bands @ np.linspace(0, 0.5, COARSE_LINES)  # in cycles a sample
    centres[[0, -1]] = 0, 0.5
    neighbours = np.pad(centres, 1, mode="edge")
    widths = neighbours[2:] - neighbours[:-2]
    inverse = widths[:, None] * np.cos(2 * np.pi * np.outer(centres, np.arange(-REACH, REACH + 1)))
    return bands.T @ inverse * raised_cosine(2 * REACH + 1)
