"""Where noise comes from: white, pink, a recording, or other talkers."""

import hashlib
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy.fft

from linwave.io.audio.files import Audio, read_audio
from linwave.util.errors import InputError

PINK_LOWEST_HZ = 20.0
TALKERS = 8  # at once, in babble
MAX_SILENCE = 0.1  # seconds


class NoiseSource(Protocol):
    def __call__(self, length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
        """Return `length` samples, at any level."""


def utterance_rng(utterance: str, seed: int = 0) -> np.random.Generator:
    """Return a generator that depends on the utterance's id, and not on its place in any order."""
    digest = hashlib.sha256(utterance.encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:8], "little")])


def white(length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal(length)


def pink(length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return Gaussian noise whose power falls as 1/f from 20 Hz up, with none below."""
    size = scipy.fft.next_fast_len(max(length, rate), real=True)
    hertz = scipy.fft.rfftfreq(size, 1 / rate)
    amplitude = (hertz >= PINK_LOWEST_HZ) / np.sqrt(np.maximum(hertz, PINK_LOWEST_HZ))
    return scipy.fft.irfft(amplitude * scipy.fft.rfft(rng.standard_normal(size)), size)[:length]


def random_spectrum(length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return Gaussian noise with a random slope, from white to brown, and random smooth bumps."""
    size = scipy.fft.next_fast_len(max(length, rate), real=True)
    octaves = np.log2(np.maximum(scipy.fft.rfftfreq(size, 1 / rate), 60))
    bumps = np.interp(octaves, np.arange(5, 17), rng.normal(0, 5, 12))
    amplitude = 10 ** ((bumps - rng.uniform(0, 6) * octaves) / 20)
    return scipy.fft.irfft(amplitude * scipy.fft.rfft(rng.standard_normal(size)), size)[:length]


@dataclass(frozen=True, eq=False)
class Recording:
    """Excerpts of recorded noise, from a random place. A short recording is looped."""

    path: str
    samples: np.ndarray
    rate: int

    def __call__(self, length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
        if rate != self.rate:
            raise ValueError(f"the noise is at {self.rate} Hz and the speech at {rate} Hz")
        spare = len(self.samples) - length
        start = rng.integers(spare + 1 if spare >= 0 else len(self.samples))
        if not self.samples[start : start + length].any():
            sounding = np.flatnonzero(self.samples)
            if not len(sounding):
                raise InputError(f"{self.path}: the noise is silent, so it cannot be mixed at any SNR")
            start = rng.choice(sounding)
        return self.samples.take(np.arange(start, start + length), mode="wrap").astype(np.float64)


def read_noise(path: str) -> Audio:
    """Read a recording of noise, without its constant stretches."""
    if not (audio := without_constant_stretches(read_audio(path))):
        raise InputError(f"{path}: the noise is silent, so it has no level or spectrum")
    return audio


def without_constant_stretches(audio: Audio) -> Audio | None:
    """Cut out what is constant, such as digital silence. Return None if no sound is left.

    An excerpt that was mostly such a stretch would reach its SNR with one loud click.
    """
    starts = np.flatnonzero(np.diff(audio.samples, prepend=np.float32(np.nan)))
    lengths = np.diff(starts, append=len(audio.samples))
    samples = audio.samples[np.repeat(lengths < MAX_SILENCE * audio.rate, lengths)]
    if len(samples) < audio.rate / 100 or samples.min() == samples.max():
        return None
    return Audio(samples, audio.rate)


@dataclass(frozen=True, eq=False)
class Babble:
    """Some of many voices, all talking at once, each from a random place."""

    voices: tuple[np.ndarray, ...]  # each (samples,), at the speech's rate and at one level

    def __call__(self, length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
        babble = np.zeros(length)
        for index in np.resize(rng.permutation(len(self.voices)), TALKERS):
            babble += Recording("babble", self.voices[index], rate)(length, rate, rng)
        return babble


SYNTHETIC: dict[str, NoiseSource] = {"white": white, "pink": pink, "random": random_spectrum}
