"""Synthetic events: knocks, drips, calls, tones, breaths and creaks. Each call draws another source.

A source is a few takes of one sound, which come again at some rhythm. None of it is a recording.
"""

from collections.abc import Callable

import numpy as np
import scipy.fft

from linwave.augment.changing import draw_wander, make_harmonics, scale_to_unit
from linwave.augment.sources import random_spectrum

TAKES = 4
FAINT = 0.01
MAX_SECONDS = 4.0  # of one take

Takes = list[np.ndarray]


def events(length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return one kind of sound, now and then or in a shower, with silence between."""
    kinds: list[Callable[[int, np.random.Generator], Takes]] = [
        _knocks,
        _drips,
        _calls,
        _tones,
        _rasps,
        _creaks,
    ]
    takes = kinds[rng.choice(len(kinds), p=[0.25, 0.1, 0.24, 0.1, 0.23, 0.08])](rate, rng)
    seconds = np.mean([len(take) for take in takes]) / rate
    if seconds < 0.3 and rng.random() < 0.3:
        starts = _draw_shower(length, rate, rng)
    else:
        starts = _draw_rhythm(length, rate, seconds * rng.uniform(0.3, 1.2) + _draw(rng, 0.03, 2.5), rng)
    track, spread = np.zeros(length + 1), rng.uniform(0.1, 1)
    for start in starts:
        take = takes[rng.integers(len(takes))][max(-start, 0) : length - start]
        track[max(start, 0) :][: len(take)] += np.exp(rng.normal(0, spread)) * take
    return track[:length]


def events_over_noise(length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return events over a faint steady noise, so that even a short stretch can be mixed at an SNR."""
    return scale_to_unit(events(length, rate, rng)) + FAINT * scale_to_unit(
        random_spectrum(length, rate, rng)
    )


def _draw_rhythm(length: int, rate: int, period: float, rng: np.random.Generator) -> np.ndarray:
    """Return starts that lie anywhere from evenly to haphazardly, in samples. The first may be negative."""
    gaps = period * np.exp(rng.normal(0, rng.uniform(0, 1) ** 2, int(3 * length / rate / period) + 2))
    starts = (rate * (np.cumsum(gaps) - gaps[0] + rng.uniform(-0.3, 1) * min(period, length / rate))).astype(
        int
    )
    return starts[starts < length]


def _draw_shower(length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return dense starts, whose rate swells and fades."""
    density = np.exp(rng.uniform(0, 2) * draw_wander(length, rate, _draw(rng, 0.5, 8), rng))
    return np.flatnonzero(rng.random(length) < _draw(rng, 8, 200) / rate * density / density.mean())


def _knocks(rate: int, rng: np.random.Generator) -> Takes:
    """A struck object rings in its modes, after a burst of noise: from a click or a step to a bell."""
    decay, burst = _draw(rng, 0.002, 0.4), _draw(rng, 0.001, 0.1)
    times = _time(5 * max(decay, burst), rate)
    centre, count = _draw(rng, 100, 6000), int(_draw(rng, 1, 25))
    hertz = np.minimum(centre * np.exp(rng.normal(0, 0.8, (count, 1))), 0.49 * rate).astype(np.float32)
    decays = (decay * np.exp(rng.normal(0, 0.5, (count, 1))).clip(max=1.3)).astype(np.float32)
    modes = np.sin(np.float32(2 * np.pi) * hertz * times) * np.exp(-times / decays)
    colour, noisy = _draw_colour(rng), _draw(rng, 0.05, 20)
    takes = []
    for _ in range(TAKES):
        noise = _filter(rng.standard_normal(len(times)), rate, colour) * np.exp(-times / burst)
        takes.append(scale_to_unit(rng.normal(0, 1, count) @ modes) + noisy * scale_to_unit(noise))
    return takes


def _drips(rate: int, rng: np.random.Generator) -> Takes:
    """A bubble rings at one frequency, which rises as it nears the surface."""
    centre, cycles, splash, takes = _draw(rng, 300, 4000), _draw(rng, 5, 80), _draw(rng, 0.01, 1), []
    for hertz in centre * np.exp(rng.normal(0, rng.uniform(0.1, 0.6), 4 * TAKES)):
        times = _time(5 * cycles / hertz + 0.01, rate)
        pitch = np.minimum(hertz * (1 + rng.uniform(-0.1, 1.5) * times / times[-1]), 0.49 * rate)
        ring = np.sin(2 * np.pi * np.cumsum(pitch) / rate) * np.exp(-times * hertz / cycles)
        takes.append(ring + splash * rng.standard_normal(len(times)) * np.exp(-times / 0.004))
    return takes


def _calls(rate: int, rng: np.random.Generator) -> Takes:
    """Harmonics of a gliding pitch, through resonances that move: an animal, an infant, a buzz or a motor."""
    pitch = _draw(rng, 280, 1200) if rng.random() < 0.6 else _draw(rng, 50, 5000)
    seconds = _draw(rng, 0.5, MAX_SECONDS) if pitch < 280 else _draw(rng, 30 / pitch, 2)
    glide, pace, jitter = _draw(rng, 0.02, 0.3), _draw(rng, 1, 15), _draw(rng, 0.001, 0.06)
    breath, rough, colours = _draw(rng, 0.01, 1), rng.uniform(-1, 1), (_draw_colour(rng), _draw_colour(rng))
    takes = []
    for _ in range(TAKES if seconds < 1 else 2):
        size = len(_time(seconds * np.exp(rng.normal(0, 0.3)), rate))
        contour = glide * (draw_wander(size, rate, pace, rng) + np.sqrt(np.hanning(size)))
        hertz = np.minimum(pitch * np.exp(contour + jitter * draw_wander(size, rate, 200, rng)), 0.49 * rate)
        voice = make_harmonics(hertz, rate) + breath * rng.standard_normal(size)
        if rough > 0:
            voice *= 1 + rough * np.sin(2 * np.pi * np.cumsum(hertz) / rate / rng.choice([2, 3, 7, 15]))
        takes.append(_morph(voice, rate, colours, rng) * _draw_envelope(size, rate, rng))
    return takes


def _tones(rate: int, rng: np.random.Generator) -> Takes:
    """Steady notes, alone or in chords: a beep, a horn or an instrument."""
    root, seconds, colour = _draw(rng, 100, 5000), _draw(rng, 0.04, 2), _draw_colour(rng)
    chord = 2 ** np.append(0, rng.uniform(-1, 1, rng.choice([0, 0, 1, 3])))
    melody, decay, times = rng.choice([0, 0.4]), rng.choice([0, 0, 4]), _time(seconds, rate)
    takes = []
    for _ in range(TAKES if melody else 1):
        notes = np.minimum(root * np.exp(rng.normal(0, melody)) * chord, 0.49 * rate)
        sound = np.sum([make_harmonics(np.full(len(times), hertz), rate) for hertz in notes], axis=0)
        edges = np.minimum(np.minimum(times, times[::-1]) / 0.005, 1)
        takes.append(_filter(sound, rate, colour) * edges * np.exp(-decay * times / seconds))
    return takes


def _rasps(rate: int, rng: np.random.Generator) -> Takes:
    """Noise whose colour moves, smooth or grainy: a breath, a cough, a brush, a gust or a wave."""
    seconds, colours = _draw(rng, 0.08, MAX_SECONDS), (_draw_colour(rng), _draw_colour(rng))
    grain, pace, takes = rng.uniform(0, 1.1) ** 2, _draw(rng, 8, 300), []
    for _ in range(TAKES if seconds < 1 else 2):
        size = len(_time(seconds * np.exp(rng.normal(0, 0.25)), rate))
        noise = rng.standard_normal(size) * np.exp(grain * draw_wander(size, rate, pace, rng))
        takes.append(_morph(noise, rate, colours, rng) * _draw_envelope(size, rate, rng))
    return takes


def _creaks(rate: int, rng: np.random.Generator) -> Takes:
    """An object that sticks and slips is struck at an unsteady rate."""
    from scipy.signal import oaconvolve  # slow to import

    ring, pace, takes = _knocks(rate, rng)[0][: rate // 20], _draw(rng, 10, 500), []
    for _ in range(TAKES):
        size = len(_time(_draw(rng, 0.1, 2), rate))
        slips = np.cumsum(pace * np.exp(0.4 * draw_wander(size, rate, _draw(rng, 2, 20), rng))) / rate
        pulses = np.diff(np.floor(slips), prepend=-1) * np.exp(rng.normal(0, 0.3, size))
        takes.append(scale_to_unit(oaconvolve(pulses * _draw_envelope(size, rate, rng), ring)))
    return takes


def _draw_envelope(size: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return a rise and a fall, either of which may be abrupt."""
    places = (np.arange(size) + 0.5) / size
    shape = places ** _draw(rng, 0.03, 2) * (1 - places) ** _draw(rng, 0.15, 4)
    return shape / shape.max() * np.exp(rng.uniform(0, 0.5) * draw_wander(size, rate, _draw(rng, 2, 20), rng))


def _draw_colour(rng: np.random.Generator) -> np.ndarray:
    """Return a gain in dB at each twelfth of an octave from 32 Hz up: a broad hump, with some resonances."""
    octaves = np.arange(5, 15, 1 / 12)
    hump = -rng.uniform(0, 12) * np.abs(octaves - rng.uniform(6.5, 13))
    centres, widths = rng.uniform(8, 13, (6, 1)), rng.uniform(0.05, 0.4, (6, 1))
    return hump + rng.uniform(0, 1) * rng.uniform(0, 25, 6) @ np.exp(-(((octaves - centres) / widths) ** 2))


def _filter(samples: np.ndarray, rate: int, colour: np.ndarray) -> np.ndarray:
    size = scipy.fft.next_fast_len(len(samples), real=True)
    places = 12 * (np.log2(np.maximum(scipy.fft.rfftfreq(size, 1 / rate), 32)) - 5)
    response = np.interp(places, np.arange(len(colour)), 10 ** (colour / 20))
    return scale_to_unit(scipy.fft.irfft(scipy.fft.rfft(samples, size) * response, size)[: len(samples)])


def _morph(
    samples: np.ndarray, rate: int, colours: tuple[np.ndarray, np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """Filter by the first colour, and then fade in and out of one that lies some way towards the second."""
    other = colours[0] + rng.random() * (colours[1] - colours[0])
    share = (1 + np.tanh(2 * draw_wander(len(samples), rate, _draw(rng, 1, 6), rng))) / 2
    return (1 - share) * _filter(samples, rate, colours[0]) + share * _filter(samples, rate, other)


def _time(seconds: float, rate: int) -> np.ndarray:
    return np.arange(round(min(seconds, MAX_SECONDS) * rate) + 2, dtype=np.float32) / rate


def _draw(rng: np.random.Generator, low: float, high: float) -> float:
    """Return a value whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
