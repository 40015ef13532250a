"""The scales at which front ends look at a waveform."""

import numpy as np

# Kaldi and ETSI state their dither and floors for 16-bit integers, and our samples lie in [-1, 1].
INT16_SCALE = 32768.0


def unit_power(samples: np.ndarray) -> np.ndarray:
    """Scale (samples,) to a mean square of 1, as float32. Digital silence stays zero."""
    wide = np.asarray(samples, np.float64)
    energy = np.square(wide).sum()
    return (wide * np.sqrt(len(wide) / energy) if energy > 0 else wide).astype(np.float32)


def dithered(samples: np.ndarray, dither: float) -> np.ndarray:
    """Scale (samples,) to the range of 16-bit audio, and add Gaussian noise of deviation `dither`."""
    scaled = np.asarray(samples, np.float32) * np.float32(INT16_SCALE)
    if dither:
        # Seeded by the length, so that digital silence does not give every utterance the same frames.
        scaled += dither * np.random.default_rng(len(scaled)).standard_normal(len(scaled), np.float32)
    return scaled
