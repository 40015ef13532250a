"""Which of a file's sound tracks has the speech. The one that is marked as the default may not."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from linwave.util.errors import InputError

if TYPE_CHECKING:
    from linwave.io.audio.readers import AudioReader

FRAME_SECONDS = 0.1
STEADY_DB = 3.0  # from its median to its peak. Speech that is as loud as the noise rises by twice as much
SAME_SOUND = 0.9  # the correlation of two tracks' loudness over time


def choose_track(
    open_track: Callable[[int], "AudioReader"], titles: Sequence[str | None], default: int
) -> int:
    """Return the number of the track to read, from 0. Refuse a file whose tracks hold different sounds.

    Silence and steady noise do not count, nor does the same sound in another codec.
    """
    loudness = {}
    for number in sorted(range(len(titles)), key=lambda number: number != default):
        with closing(open_track(number)) as reader:
            own = _measure_loudness(reader)
        if len(own) and own.max() > np.median(own) * 10 ** (STEADY_DB / 20):
            loudness[number] = own
    chosen, *others = loudness or [default]
    if all(_is_same_sound(loudness[chosen], loudness[other]) for other in others):
        return chosen
    listed = ", ".join(f"{n} ({titles[n]})" if titles[n] else str(n) for n in sorted(loudness))
    remedy = f"copy out the one with the speech, as with `ffmpeg -i IN -map 0:a:{others[0]} OUT.wav`"
    raise InputError(f"{reader.name}: its sound tracks {listed} differ: {remedy}")


def _measure_loudness(reader: "AudioReader") -> np.ndarray:
    """Return the root mean square of each frame."""
    length, frames, rest = round(FRAME_SECONDS * reader.rate), [], np.zeros(0)
    for block in reader.blocks():
        rest = np.concatenate([rest, np.square(block, dtype=float).mean(axis=1)])
        whole, rest = np.split(rest, [len(rest) - len(rest) % length])
        frames.append(np.sqrt(whole.reshape(-1, length).mean(axis=1)))
    return np.concatenate(frames)


def _is_same_sound(first: np.ndarray, second: np.ndarray) -> bool:
    length = max(len(first), len(second))
    padded = [np.pad(each, (0, length - len(each))) for each in (first, second)]
    return bool(np.corrcoef(padded)[0, 1] > SAME_SOUND)
