"""Draw a stretch of speech in some room, steady noise and events, with what the network should say of it."""

from typing import NamedTuple

import numpy as np

from linwave.noise.network import input_planes
from tools.interference.material import BANDS, RATE, Material, Speech

SPEECH_SHARE, SPARSE_SHARE, ROOM_SHARE = 0.92, 0.1, 0.5  # the last, of the speech that has a room
STEADY_SHARE, BABBLE_SHARE, STEADY_SNRS = 0.7, 0.12, (-6, 40)
EVENT_ODDS, EVENT_SNRS = (0.32, 0.48, 0.15, 0.05), (-6, 22)  # of none, one source, two and three
NARROW_SHARE = 0.15
FLOOR = 10 ** (-35 / 10)  # of the mean speech spectrum: errors below it cost nothing
AUDIBLE = 0.015  # nats: a source is present if it adds so much to the mean log energy

HERTZ = BANDS.band_centres(RATE)
FREEDOM = BANDS.degrees_of_freedom(RATE).astype(np.float32)
SPECTRUM = BANDS.speech_spectrum / BANDS.speech_spectrum.mean()
# A band's share in the power of the waveform, by which an SNR is measured: its width, before pre-emphasis.
POWERS = np.gradient(HERTZ) / np.abs(1 - 0.97 * np.exp(2j * np.pi * HERTZ / RATE)) ** 2


class Scene(NamedTuple):
    planes: np.ndarray  # (frames, planes, bands)
    before: np.ndarray  # (frames, sources, bands): the energies with each source
    after: np.ndarray  # the same, without it
    floor: np.ndarray  # (1, 1, bands)
    passed: np.ndarray  # (1, 1, bands)
    present: np.ndarray  # (sources,)
    spoken: np.ndarray  # (frames,)


def draw_scene(material: Material, frames: int, rng: np.random.Generator) -> Scene:
    speech = material.speech[rng.integers(len(material.speech))]
    if len(speech.dry) < frames / 2:  # or single words would crowd out sentences
        speech = material.speech[rng.integers(len(material.speech))]
    (heard, early), spoken = place_speech(material, speech, frames, rng)
    spectrum = speech.dry[speech.spoken].mean(axis=0)

    def at_snr(noise: np.ndarray, snrs: tuple[int, int]) -> np.ndarray:
        ratio = spectrum @ POWERS / (noise.mean(axis=0) @ POWERS)
        flat = spectrum.mean() / noise.mean()  # hiss has little power, and yet hides much
        return noise * np.float32(ratio**0.6 * flat**0.4 * 10 ** (-rng.uniform(*snrs) / 10))

    if rng.random() < STEADY_SHARE:
        noise = at_snr(draw_steady(material, frames, rng), STEADY_SNRS)
        heard, early = add(np.stack([heard, early]), noise, rng)
    noisy = heard
    for _ in range(rng.choice(len(EVENT_ODDS), p=EVENT_ODDS)):
        clip = at_snr(material.events[rng.integers(len(material.events))] * draw_colour(4, rng), EVENT_SNRS)
        noisy = add(noisy, cut(clip, frames, rng), rng)

    passed = np.ones(len(HERTZ), bool)
    if rng.random() < NARROW_SHARE:
        passed = (rng.choice([0, 300]) < HERTZ) & (rng.choice([3400, 3800, 3800, 5200, 7000]) > HERTZ)
    before, after = np.stack([noisy, heard], axis=1), np.stack([heard, early], axis=1)
    floor = np.float32(FLOOR) * np.sqrt(spectrum * SPECTRUM)
    present = np.log((before + floor) / (after + floor))[..., passed].mean(axis=(0, 2)) > AUDIBLE
    planes = input_planes(noisy * draw_colour(4, rng), passed)
    return Scene(planes, before, after, floor[None, None], passed[None, None], present, spoken)


def place_speech(
    material: Material, speech: Speech, frames: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return (2, frames, bands), with all the echoes and with the early ones, and which frames are spoken.

    Where the utterance leaves off, its background goes on.
    """
    in_room = speech.in_room is not None and rng.random() < ROOM_SHARE
    own = speech.in_room if in_room else np.stack([speech.dry] * 2)
    pair, spoken = (
        np.stack([cut(material.white, frames, rng) * speech.background] * 2),
        np.zeros(frames, bool),
    )
    if rng.random() < SPEECH_SHARE:
        length = min(len(speech.dry), frames)
        first = rng.integers(len(speech.dry) - length + 1)
        pauses = np.flatnonzero(~speech.spoken[first : first + length])
        if rng.random() < SPARSE_SHARE and not in_room and len(pauses):
            length = rng.choice(pauses)
        start = rng.integers(frames - length + 1)
        pair[:, start : start + length] = own[:, first : first + length]
        spoken[start : start + length] = speech.spoken[first : first + length]
    return pair, spoken


def draw_steady(material: Material, frames: int, rng: np.random.Generator) -> np.ndarray:
    """Return babble, or a noise of any colour that may drift a little, as traffic and wind do."""
    noise = cut(material.white, frames, rng) * SPECTRUM * draw_colour(7, rng)
    knots = np.linspace(0, frames / 100 * rng.uniform(0.3, 2), frames)
    drift = np.interp(knots, np.arange(10), rng.normal(0, rng.uniform(0, 0.6) ** 2, 10))
    noise *= np.exp(drift, dtype=np.float32)[:, None]
    if rng.random() < BABBLE_SHARE:
        voices = [material.speech[n] for n in rng.integers(len(material.speech), size=rng.integers(7, 20))]
        babble = np.mean([cut(voice.dry, frames, rng) for voice in voices], axis=0)
        noise = babble + noise * np.float32(rng.uniform(0, 0.7) ** 2 / noise.mean())
    return noise


def draw_colour(decibels: float, rng: np.random.Generator) -> np.ndarray:
    """Return a gain for each band: a slope, with some bumps."""
    knots, places = rng.integers(3, 17), np.linspace(-1, 1, len(HERTZ))
    bumps = np.interp(places, np.linspace(-1, 1, knots), rng.normal(0, rng.uniform(0, 1), knots))
    return (10 ** (decibels * (bumps + rng.normal() * places) / 10)).astype(np.float32)


def cut(energies: np.ndarray, frames: int, rng: np.random.Generator) -> np.ndarray:
    first = rng.integers(max(len(energies) - frames, 0) + 1)
    return energies.take(np.arange(first, first + frames), axis=0, mode="wrap")


def add(first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the energies of a sum. The sounds' phases are unrelated, and neighbouring frames overlap."""
    draws = rng.standard_normal((len(second) + 1, len(HERTZ)), np.float32)
    cosines = np.tanh((0.93 * draws[1:] + 0.37 * draws[:-1]) / np.sqrt(FREEDOM))
    return first + second + 2 * np.sqrt(first * second) * cosines
