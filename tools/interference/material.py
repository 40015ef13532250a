"""The band energies of speech, of that speech in rooms, and of synthetic noises, ready to be added."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import soxr

from linwave.augment.changing import CHANGING
from linwave.augment.events import events
from linwave.augment.rooms import simulate_response
from linwave.data.utterance import Utterance
from linwave.frontends import grid
from linwave.frontends.denoised import Denoised
from linwave.frontends.dsp.silence import without_silence
from linwave.noise.separation import low_level

RATE = 16000
BANDS = Denoised()
MAX_SPEED_CHANGE = 0.15
ROOM_SHARE, RT60S, DRRS = 0.6, (0.2, 1.2), (-9, 9)
EARLY_SECONDS = 0.03  # echoes that are older are unrelated to the present frame
EVENT_CLIPS, EVENT_SECONDS, CHANGING_SHARE = 12_000, 5, 0.12
MIN_FRAMES = 50


@dataclass(frozen=True)
class Speech:
    """An utterance. Its energies are (frames, bands), with a mean of 1 where it is spoken."""

    dry: np.ndarray
    spoken: np.ndarray  # (frames,)
    background: np.ndarray  # (bands,): the recording's own noise
    in_room: np.ndarray | None  # (2, frames, bands): with all the echoes, and with the early ones


@dataclass(frozen=True)
class Material:
    speech: list[Speech]
    events: list[np.ndarray]  # each (frames, bands)
    white: np.ndarray  # (frames, bands), with a mean of 1 in each band

    @classmethod
    def make(cls, utterances: Sequence[Utterance], clips: int, rng: np.random.Generator) -> "Material":
        (white,) = analyse_together(rng.standard_normal(200 * RATE))
        sounds = [make_event(rng) for _ in range(clips)]
        return cls(list(analyse_speech(utterances, rng)), sounds, white / white.mean(axis=0))


def analyse_speech(utterances: Sequence[Utterance], rng: np.random.Generator) -> Iterator[Speech]:
    """Play each utterance at another speed, which gives it another pitch and vocal tract."""
    for utterance in utterances:
        speed = 1 + rng.triangular(-MAX_SPEED_CHANGE, 0, MAX_SPEED_CHANGE)
        samples = soxr.resample(without_silence(utterance.load(RATE).samples, RATE), speed * RATE, RATE)
        if grid.num_frames(len(samples), RATE) < MIN_FRAMES:
            continue
        (dry,) = analyse_together(samples)
        background = low_level(dry)
        spoken = find_speech(dry, background)
        level, in_room = dry[spoken].mean(), None
        if rng.random() < ROOM_SHARE:
            response = draw_response(rng)
            early = response[: round(EARLY_SECONDS * RATE)]
            in_room = analyse_together(convolve(samples, response), convolve(samples, early))
            in_room /= in_room[0, spoken].mean()
        yield Speech(dry / level, spoken, background / level, in_room)


def find_speech(energies: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Return whether each frame of clean speech is nearer to the loud ones than to the background."""
    levels = np.log(energies / background + 3).mean(axis=1)
    return levels >= np.interp(0.3, [0, 1], np.quantile(levels, [0.02, 0.98]))


def make_event(rng: np.random.Generator) -> np.ndarray:
    source = list(CHANGING.values())[rng.integers(len(CHANGING))] if rng.random() < CHANGING_SHARE else events
    samples = source(EVENT_SECONDS * RATE, RATE, rng)
    (energies,) = analyse_together(convolve(samples, draw_response(rng)) if rng.random() < 0.5 else samples)
    return energies


def draw_response(rng: np.random.Generator) -> np.ndarray:
    return simulate_response(np.exp(rng.uniform(*np.log(RT60S))), rng.uniform(*DRRS), RATE, rng)


def convolve(samples: np.ndarray, response: np.ndarray) -> np.ndarray:
    from scipy.signal import oaconvolve

    return oaconvolve(samples.astype(np.float32), response.astype(np.float32))[: len(samples)]


def analyse_together(*sounds: np.ndarray) -> np.ndarray:
    """Return the energies of equally long sounds on one scale, (sounds, frames, bands)."""
    frames, shift = grid.num_frames(len(sounds[0]), RATE), grid.frame_shift(RATE)
    padded = [np.pad(sound, (0, (frames + 3) * shift - len(sound))) for sound in sounds]
    energies = BANDS.band_energies(np.concatenate(padded, dtype=np.float32), RATE)
    return energies.reshape(len(sounds), frames + 3, -1)[:, :frames]
