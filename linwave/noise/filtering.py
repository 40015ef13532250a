"""Filter a noisy waveform, given the Wiener gain and the noise in each of its bands.

The bands give only the envelope. Within a band, harmonics stand far above the lines between
them, so each line is given a mixture of scales about its band's variance, and the lines' own powers choose.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter

from linwave.noise.stft import Stft

WINDOW_MS = 40
SCALES_DB = (-20.0, -10.0, -3.0, 4.0, 10.0)
SCALE_WEIGHTS = (0.3, 0.3, 0.25, 0.12, 0.03)
BLUR = (1.2, 0.3)  # frames and lines over which a line's power is averaged, as deviations
EVIDENCE = 1.5  # the number of independent lines that such an average is worth
PAUSE_POWER = 8  # of the noise's share: a frame's weight in the estimate of the noise's fine spectrum
ROLL_OFF = 6  # the power of frequency with which speech fades below the lowest band
TINY = 1e-20


@dataclass(frozen=True, eq=False)
class Bands:
    """Each matrix is (frames, bands), and its frames are `shift` seconds apart, from half of that on."""

    hertz: np.ndarray  # (bands,)
    shift: float
    speech_share: np.ndarray  # of the variance: the Wiener gain
    noise: np.ndarray  # only its changes over time matter


def filtered(samples: np.ndarray, rate: int, bands: Bands, untouched: float) -> np.ndarray:
    """Return as many samples, at the same level, with a share of them `untouched`."""
    length = scipy.fft.next_fast_len(rate * WINDOW_MS // 1000, real=True)
    transform = Stft(length, hop=max(round(rate * bands.shift), 1))
    spectra, hertz = transform.analyse(samples), scipy.fft.rfftfreq(length, 1 / rate)
    frames = (transform.first_centre + transform.hop * np.arange(len(spectra))) / rate / bands.shift - 0.5
    lines = interpolation(hertz, bands.hertz)

    def spread(values: np.ndarray) -> np.ndarray:
        return interpolate_frames(values, frames) @ lines

    powers = np.square(np.abs(spectra) / max(np.abs(samples).max(), TINY), dtype=np.float32)
    above = np.minimum(hertz / bands.hertz[0], 1).astype(np.float32) ** ROLL_OFF
    share = np.clip(spread(bands.speech_share), 1e-4, 1 - 1e-4)
    gains = untouched + (1 - untouched) * _line_gains(powers, share, spread(bands.noise), above)
    return transform.synthesise(spectra * gains, len(samples)).astype(np.float32)


def _line_gains(powers: np.ndarray, share: np.ndarray, swell: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Return the posterior mean of each line's Wiener gain, (frames, lines)."""
    # Hum is far narrower than a band, so each line has its own noise: from the frames with least speech.
    weights = (1 - share) ** PAUSE_POWER
    spectrum = (weights * powers / swell).sum(axis=0) / weights.sum(axis=0)
    observed = gaussian_filter(powers / (swell * spectrum + TINY), BLUR)
    broad = gaussian_filter(spectrum, 2.0)
    snr = share / (1 - share) * above * np.minimum(broad / (spectrum + TINY), 1)
    return expected_gains(observed, snr, EVIDENCE)


def expected_gains(observed: np.ndarray, snr: np.ndarray, evidence: float) -> np.ndarray:
    """Return the posterior mean of the Wiener gain, where the speech may lie some way from its `snr`.

    That and the `observed` power are (frames, lines), in units of the noise.
    """
    ratios = [snr * np.float32(10 ** (decibels / 10)) for decibels in SCALES_DB]
    scores = np.array([-evidence * (np.log1p(ratio) + observed / (1 + ratio)) for ratio in ratios])
    posteriors = np.exp(scores - scores.max(axis=0)) * np.array(SCALE_WEIGHTS, np.float32)[:, None, None]
    gains = sum(posterior * ratio / (1 + ratio) for posterior, ratio in zip(posteriors, ratios, strict=True))
    return gains / posteriors.sum(axis=0)


def interpolate_frames(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the rows of (frames, bands) at fractional `places`. Beyond the frames, the outermost holds."""
    before = np.floor(places).astype(int)
    past = (places - before)[:, None].astype(np.float32)
    earlier, later = (values.take(rows, axis=0, mode="clip") for rows in (before, before + 1))
    return (1 - past) * earlier + past * later


def interpolation(lines: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return (bands, lines). Beyond the bands, the outermost holds."""
    return np.array([np.interp(lines, centres, row) for row in np.eye(len(centres))], np.float32)
