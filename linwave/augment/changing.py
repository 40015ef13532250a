"""Synthetic noises that change within a word. Each call draws another source of its kind."""

import numpy as np
import scipy.fft

from linwave.augment.sources import NoiseSource, random_spectrum

BACKGROUND = 0.03  # the amplitude of the steady noise behind the events


def cries(length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return harmonic bursts of gliding pitch, as from an infant, an animal or a siren."""
    pitch = rng.uniform(280, 600) * np.exp(0.12 * draw_wander(length, rate, 4, rng))
    voice = make_harmonics(pitch, rate) + 0.15 * rng.standard_normal(length)
    envelope, start = np.zeros(length), -round(rng.uniform(0, 0.5) * rate)
    while start < length:
        size = round(rng.uniform(0.2, 1.3) * rate)
        burst = np.sqrt(np.hanning(size)) * np.exp(rng.normal(0, 0.5))
        envelope[max(start, 0) : max(start + size, 0)] = burst[max(-start, 0) : length - start]
        start += size + round(rng.uniform(0.1, 0.8) * rate)
    voice = _resonate(voice, rate, rng.uniform([800, 1800, 3200], [1600, 3200, 5500]))
    return voice * envelope * np.exp(0.3 * draw_wander(length, rate, 8, rng)) + _draw_background(
        length, rate, rng
    )


def crackles(length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return clicks and knocks of very unequal sizes over a steady noise, as from a fire or a keyboard."""
    from scipy.signal import oaconvolve  # slow to import

    clicks = np.zeros(length)
    for per_second in rng.uniform(1, 8, 3):
        times = np.arange(rate // 10) / rate
        ring = _resonate(rng.standard_normal(len(times)), rate, rng.uniform(400, 7000, 3))
        ring *= np.exp(-times / rng.uniform(0.001, 0.012))
        impulses = (rng.random(length) < per_second / rate) * np.exp(rng.normal(0, 1.1, length))
        clicks += oaconvolve(impulses, ring)[:length]
    return scale_to_unit(clicks) + rng.uniform(3, 30) * _draw_background(length, rate, rng)


def engine(length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return a motor that revs up and down, and is louder when it is faster."""
    throttle = np.tanh(1.5 * draw_wander(length, rate, 1.5, rng))
    firing = make_harmonics(rng.uniform(60, 150) * np.exp(0.4 * throttle), rate)
    motor = _resonate(firing + 0.5 * rng.standard_normal(length), rate, rng.uniform(150, [700, 2000, 5000]))
    hiss = scale_to_unit(random_spectrum(length, rate, rng))
    return motor * np.exp(0.7 * throttle) + 0.5 * hiss * np.exp(throttle)


def swells(length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return two noises that rise and fall independently, as gusts and passing cars do."""
    levels = [np.exp(0.8 * draw_wander(length, rate, hertz, rng)) for hertz in (1.5, 4)]
    return np.sum([level * scale_to_unit(random_spectrum(length, rate, rng)) for level in levels], axis=0)


def draw_wander(length: int, rate: int, hertz: float, rng: np.random.Generator) -> np.ndarray:
    """Return a smooth curve through `hertz` standard normal values a second."""
    from scipy.interpolate import CubicSpline  # slow to import

    knots = rng.standard_normal(int(length / rate * hertz) + 3)
    return CubicSpline(np.arange(len(knots)), knots)(np.arange(length) * hertz / rate + rng.random())


def make_harmonics(pitch: np.ndarray, rate: int) -> np.ndarray:
    """Return equal harmonics up to the Nyquist frequency, at unit power: the Dirichlet kernel."""
    phase, count = np.pi * np.cumsum(pitch) / rate % np.pi + 1e-9, max(int(rate / 2 / pitch.max()), 1)
    return scale_to_unit(np.sin((2 * count + 1) * phase) / np.sin(phase) - 1)


def _resonate(samples: np.ndarray, rate: int, centres: np.ndarray) -> np.ndarray:
    size = scipy.fft.next_fast_len(len(samples), real=True)
    hertz = scipy.fft.rfftfreq(size, 1 / rate)
    response = sum(1 / (1 + 1j * (hertz - centre) / (0.15 * centre)) / centre**0.5 for centre in centres)
    return scale_to_unit(scipy.fft.irfft(scipy.fft.rfft(samples, size) * response, size)[: len(samples)])


def _draw_background(length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    return BACKGROUND * scale_to_unit(random_spectrum(length, rate, rng))


def scale_to_unit(samples: np.ndarray) -> np.ndarray:
    return samples / max(np.sqrt(np.mean(np.square(samples))), 1e-20)


CHANGING: dict[str, NoiseSource] = {"cries": cries, "crackles": crackles, "engine": engine, "swells": swells}
