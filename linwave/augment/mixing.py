"""Add noise to speech at an SNR that holds for the utterance as a whole."""

import numpy as np

FULL_SCALE = 32767 / 32768


def mean_power(samples: np.ndarray) -> float:
    return float(np.mean(np.square(samples, dtype=np.float64))) if len(samples) else 0.0


def noise_power(snr: float) -> float:
    """Return the power of the noise, for speech of unit power: the papers' sigma squared."""
    return 10 ** (-snr / 10)


def mix(speech: np.ndarray, noise: np.ndarray, snr: float) -> np.ndarray:
    """Return speech plus noise at `snr` dB, turned down as a whole if it would clip."""
    gain = np.sqrt(noise_power(snr) * mean_power(speech) / mean_power(noise))
    return limit_peak(speech + gain * noise)


def limit_peak(samples: np.ndarray) -> np.ndarray:
    """Return float32 samples, turned down as a whole if they would clip."""
    peak = max(np.abs(samples).max(initial=0), FULL_SCALE)
    return (samples * min(1.0, FULL_SCALE / peak)).astype(np.float32)
