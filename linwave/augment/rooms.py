"""A room is an impulse response, from its direct sound on: measured, or simulated as decaying noise."""

import numpy as np
import scipy.fft

from linwave.augment.mixing import limit_peak, mean_power

ONSET = 0.5  # of the peak: a reflection may be louder than the direct sound
FIRST_REFLECTION_SECONDS = 0.003
MIXING_SECONDS = 0.05  # by then the echoes are dense
OCTAVES = (125, 250, 500, 1000, 2000, 4000, 8000)
RELATIVE_TIMES = (1.15, 1.1, 1.0, 1.0, 0.95, 0.8, 0.55)  # walls and air absorb high frequencies first


def reverberate(speech: np.ndarray, response: np.ndarray) -> np.ndarray:
    """Return the speech as it is heard through `response`, with the same length and power.

    The time that sound takes to reach the microphone is dropped, so that timed labels still hold.
    """
    if not speech.any():
        return speech
    from scipy.signal import oaconvolve  # slow to import, and decoding needs only our constants

    onset = np.argmax(np.abs(response) >= ONSET * np.abs(response).max())
    heard = oaconvolve(speech.astype(np.float64), response)[onset : onset + len(speech)]
    return limit_peak(heard * np.sqrt(mean_power(speech) / max(mean_power(heard), 1e-30)))


def simulate_response(rt60: float, drr: float, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return an impulse, and then echoes that fall by 60 dB in `rt60` seconds at 1 kHz (Polack's model).

    The direct sound has `drr` dB more energy than all the echoes.
    """
    times = np.arange(round((FIRST_REFLECTION_SECONDS + 1.2 * rt60) * rate)) / rate
    density = np.clip((times / MIXING_SECONDS) ** 2, 0.02, 1) * (times >= FIRST_REFLECTION_SECONDS)
    echoes = rng.standard_normal(len(times)) * (rng.random(len(times)) < density)
    spectrum = scipy.fft.rfft(echoes / np.sqrt(np.maximum(density, 0.02)))
    octave = np.log2(np.maximum(scipy.fft.rfftfreq(len(times), 1 / rate), 1))
    response = np.zeros(len(times))
    for own, relative in zip(np.eye(len(OCTAVES)), RELATIVE_TIMES, strict=True):
        band = scipy.fft.irfft(spectrum * np.interp(octave, np.log2(OCTAVES), own), len(times))
        response += band * 10 ** (-3 * times / (relative * rt60))
    response *= 10 ** (-drr / 20) / np.linalg.norm(response)
    response[0] += 1
    return response
