"""Sounds with no speech in them."""

import numpy as np
from scipy.signal import iirpeak, lfilter

from tests.toy import RATE


def noises():
    """White noise, and a hum that swells, at the frequency of a phone."""
    white = np.random.default_rng(0).normal(0, 0.05, 3 * RATE)
    hum = lfilter(*iirpeak(900, 6, RATE), white) * np.hanning(len(white)) ** 4
    return [white, hum + 0.003 * white[::-1]]
