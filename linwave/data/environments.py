"""What a condition does to speech beside adding noise: a room before the noise, or a distortion after it."""

import re
from functools import lru_cache
from pathlib import Path

import numpy as np

from linwave.augment.mixing import FULL_SCALE, limit_peak
from linwave.augment.rooms import reverberate, simulate_response
from linwave.augment.sources import utterance_rng
from linwave.io.audio.files import Audio, read_audio
from linwave.jobs.keys import file_identity
from linwave.util.errors import InputError

SIMULATED = "sim:"
SIMULATED_DRR = -2.0  # dB, as a few metres from the talker
MIN_RT60, MAX_RT60, MAX_RESPONSE_SECONDS = 0.05, 5.0, 20.0
NARROW_RATE = 8000
TELEPHONE_HZ, TELEPHONE_SECONDS = (300, 3400), 0.016  # the band, and the length of its filter


def parse_room(text: str) -> str:
    """Check a room, which is sim:RT60 or the path of an impulse response, and return it in its usual form."""
    if text.startswith(SIMULATED):
        seconds = text.removeprefix(SIMULATED)
        if not re.fullmatch(r"\d?\.?\d{1,3}", seconds) or not MIN_RT60 <= float(seconds) <= MAX_RT60:
            raise InputError(f"{text}: give an RT60 from {MIN_RT60:g} to {MAX_RT60:g} seconds, as in sim:0.6")
        return f"{SIMULATED}{float(seconds):g}"
    if not Path(text).is_file():
        raise InputError(f"{text}: no such room: give an audio file of its impulse response, or sim:RT60")
    _read_measured(text)
    return str(Path(text).absolute())


def name_simulated_room(rt60: float, drr: float) -> str:
    """Name a room with a direct-to-reverberant ratio in dB, and echoes, of its own."""
    return f"{SIMULATED}{rt60:.2f}@{drr:.1f}"


def parse_distortion(text: str) -> str:
    if not re.fullmatch(r"telephone|8khz|clip[1-9]\d{0,3}", text):
        choices = "telephone, 8khz, or clip and a gain, as in clip10"
        raise InputError(f'"{text}" is not a distortion: give {choices}')
    return text


def room_name(room: str) -> str:
    return room.replace(":", "") if room.startswith(SIMULATED) else re.sub(r"\s+", "-", Path(room).stem)


def room_identity(room: str) -> object:
    return room if room.startswith(SIMULATED) else file_identity(room)


def apply_room(speech: Audio, room: str) -> Audio:
    return Audio(
        reverberate(speech.samples, _load_response(room, speech.rate, room_identity(room))), speech.rate
    )


def distort(audio: Audio, distortion: str) -> Audio:
    """Clip the audio, or cut it to a telephone's band or to 8 kHz. The rate and the length stay."""
    samples, rate = audio.samples, audio.rate
    if distortion.startswith("clip"):
        return Audio((samples * int(distortion.removeprefix("clip"))).clip(-FULL_SCALE, FULL_SCALE), rate)
    if distortion == "telephone":
        from scipy.signal import firwin, oaconvolve  # slow to import

        edges = [hertz for hertz in TELEPHONE_HZ if hertz < rate / 2]
        taps = firwin(round(TELEPHONE_SECONDS * rate) | 1, edges, pass_zero=False, window="blackman", fs=rate)
        return Audio(limit_peak(oaconvolve(samples, taps, "same")), rate)
    narrow = audio.resampled(min(NARROW_RATE, rate)).resampled(rate).samples[: len(samples)]
    return Audio(limit_peak(np.pad(narrow, (0, len(samples) - len(narrow)))), rate)


@lru_cache(maxsize=8)
def _load_response(room: str, rate: int, _version: object) -> np.ndarray:
    if room.startswith(SIMULATED):
        rt60, _, drr = room.removeprefix(SIMULATED).partition("@")
        rng = utterance_rng(room) if drr else np.random.default_rng(0)
        return simulate_response(float(rt60), float(drr or SIMULATED_DRR), rate, rng)
    return _read_measured(room).resampled(rate).samples


def _read_measured(path: str) -> Audio:
    audio = read_audio(path)
    if not audio.samples.any():
        raise InputError(f"{path}: is silent, so it is no room's impulse response")
    if audio.duration > MAX_RESPONSE_SECONDS:
        raise InputError(f"{path}: lasts {audio.duration:.0f} s, which is too long for an impulse response")
    return audio
