"""Make trials for the verifier out of transcribed speech: phrases that were said, others, and noise alone."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from linwave.augment.changing import CHANGING, scale_to_unit
from linwave.augment.sources import SYNTHETIC, random_spectrum
from linwave.data.conditions import NAMED, Condition
from linwave.data.environments import name_simulated_room
from linwave.io.audio.files import Audio
from linwave.io.ctm import Segment
from linwave.training.simulation import draw_by_odds

Phrase = tuple[str, ...]

LENGTHS = 1, 1, 1, 2, 2, 3, 5, 8  # of a phrase, in words
MIN_SECONDS = 0.25  # a shorter phrase is a reduced word, such as "the"
MIN_PAUSE, MAX_MARGIN = 0.1, 1.0  # seconds
GROUP, NOISE_CLIPS = 16, 8  # the phrases and the clips of noise that share a list
LISTED, NEAR_MISS = 0.84, 0.1  # the shares of the phrases that are in it, and that differ by a word
QUIET_SHARE, ROOM_SHARE = 0.35, 0.2
STEADY_SNRS, CHANGING_SNRS = (-5, 10), (2, 20)  # a sudden noise is far louder than its mean
NOISES = {"pink": 6, "random": 6, "events": 8} | dict.fromkeys(CHANGING, 1)  # with their odds
NOISE_SECONDS, TALKERS, SPEEDS = (0.5, 4), (8, 30), (2.2, 3.5)


class Stimulus(NamedTuple):
    audio: Audio
    phrase: Phrase = ()  # what is said, if anything


def cut_phrase(audio: Audio, words: Sequence[Segment], rng: np.random.Generator) -> Stimulus | None:
    """Cut some words out of an aligned utterance, by choice at pauses, and give them quiet margins."""
    count = min(rng.choice(LENGTHS), len(words))
    gaps = np.array([words[0].start, *(b.start - a.end for a, b in pairwise(words)), np.inf])
    merits = 1 + 4 * (gaps > MIN_PAUSE)
    odds = merits[:-count] * merits[count:]
    first = rng.choice(len(odds), p=odds / odds.sum())
    chosen, margins = words[first : first + count], rng.uniform(0.03, MAX_MARGIN, 2) ** 2
    if chosen[-1].end - chosen[0].start < MIN_SECONDS:
        return None
    real = np.minimum(margins, gaps[[first, first + count]])
    start, end = (round(audio.rate * time) for time in (chosen[0].start - real[0], chosen[-1].end + real[1]))
    before, after = (_draw_quiet(audio, seconds, rng) for seconds in margins - real)
    samples = np.concatenate([before, audio.samples[start:end], after], dtype=np.float32)
    return Stimulus(Audio(samples, audio.rate), tuple(word.label for word in chosen))


def deal_lists(
    said: Sequence[Stimulus], rng: np.random.Generator
) -> Iterator[tuple[list[Phrase], list[Stimulus]]]:
    """Yield lists of phrases of about one length, each with what it is to hear, in rooms and noises."""
    ordered = sorted((said[n] for n in rng.permutation(len(said))), key=lambda trial: len(trial.phrase))
    for first in range(0, len(ordered) - GROUP + 1, GROUP):
        group, listed = ordered[first : first + GROUP], list[Phrase]()
        vocabulary = [word for trial in group for word in trial.phrase]
        for phrase in dict.fromkeys(trial.phrase for trial in group):
            if (draw := rng.random()) < LISTED or not listed:
                listed.append(phrase)
            elif draw < LISTED + NEAR_MISS and len(phrase) > 1:
                place, others = rng.integers(len(phrase)), rng.choice(vocabulary, rng.integers(2)).tolist()
                listed.append((*phrase[:place], *others, *phrase[place + 1 :]))
        noises = [_draw_noise(said, rng) for _ in range(NOISE_CLIPS)]
        yield listed, [*(_degrade(trial, rng) for trial in group), *noises]


def _draw_quiet(audio: Audio, seconds: float, rng: np.random.Generator) -> np.ndarray:
    """Return noise that has the spectrum of the recording's quietest twentieth of a second."""
    size = audio.rate // 20
    blocks = audio.samples[: len(audio.samples) // size * size].reshape(-1, size)
    quietest = blocks[blocks.var(axis=1).argmin()]
    response = (quietest - quietest.mean()) * np.hanning(size) / np.sqrt(0.375 * size)
    return np.convolve(rng.standard_normal(round(seconds * audio.rate) + size), response, "valid")[1:]


def _degrade(trial: Stimulus, rng: np.random.Generator) -> Stimulus:
    room = name_simulated_room(rng.uniform(0.2, 0.9), rng.uniform(-6, 9)) if rng.random() < ROOM_SHARE else ""
    kind = draw_by_odds(NOISES, rng)
    snr = rng.uniform(*(STEADY_SNRS if kind in SYNTHETIC else CHANGING_SNRS))
    noise = ("none", np.inf) if rng.random() < QUIET_SHARE else (kind, snr)
    return Stimulus(Condition(*noise, room=room).applied(str(rng.random()), trial.audio), trial.phrase)


def _draw_noise(said: Sequence[Stimulus], rng: np.random.Generator) -> Stimulus:
    """Return some seconds of a sound that is nobody's phrase, over a steady noise.

    The network has learnt the synthetic noises, and is less sure of real ones. So most of these are made of
    speech: as babble, far too fast or slow, as an animal calls, or as the rhythm of a noise.
    """
    voices = [said[n].audio.samples for n in rng.integers(len(said), size=rng.integers(*TALKERS))]
    rate, voice, kind = said[0].audio.rate, voices[0], rng.choice(5)
    length = round(rng.uniform(*NOISE_SECONDS) * rate)
    if kind == 0:
        sound = np.sum([np.resize(np.roll(scale_to_unit(v), rng.integers(rate)), length) for v in voices], 0)
    elif kind <= 2:
        speed = rng.uniform(*SPEEDS) ** rng.choice([-1, 1])
        sound = Audio(voice[:: rng.choice([-1, 1])], round(speed * rate)).resampled(rate).samples[:length]
    elif kind == 3:
        sound = random_spectrum(len(voice), rate, rng) * uniform_filter1d(np.abs(voice), rate // 30)
    else:
        sound = NAMED[draw_by_odds(NOISES, rng)](length, rate, rng)
    audio = Audio((0.02 * scale_to_unit(np.pad(sound, rate // 4))).astype(np.float32), rate)
    return Stimulus(Condition("random", rng.uniform(5, 50)).applied(str(rng.random()), audio))
