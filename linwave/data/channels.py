"""Recordings whose channels hold different speakers, such as the two sides of a call."""

from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np

FRAME_SECONDS = 0.05
BAND_EDGES = (100, 450, 900, 1600, 2400, 3600)  # Hz
LOUD_DB = -20.0  # from a channel's loudest speech in that band
APART_DB = 9.0  # one speaker's level differs by less between two microphones, once their gains are equal
DEAD_DB = -35.0  # from the loudest channel
MIN_LEADS, MIN_SHARE = 8, 0.15  # of the frames and bands in which a channel is loud
MIN_FRAMES = 2  # in which two speakers talk at once


class ChannelLevels:
    """The level of each channel over time, in a few bands, taken from blocks of samples as they pass.

    A channel leads where some band is loud in it, and much quieter in another. Two people who talk at once
    are equally loud, but seldom in the same bands.
    """

    def __init__(self, rate: int) -> None:
        self._length = round(FRAME_SECONDS * rate)
        self._step = max(rate // 8000, 1)  # what this aliases, it aliases alike in every channel
        self._edges = [round(edge * FRAME_SECONDS) for edge in BAND_EDGES if edge < rate / 2]
        self._powers: list[np.ndarray] = []  # each (frames, channels, bands)

    def measured(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Measure blocks of (samples, channels), and yield them as they are."""
        rest, length = None, self._length
        for block in blocks:
            if (channels := block.shape[1]) > 1:
                rest = block if rest is None else np.concatenate([rest, block])
                whole, rest = np.split(rest, [len(rest) - len(rest) % length])
                frames = whole.reshape(-1, length, channels)[:, :: self._step].transpose(0, 2, 1)
                spectra = np.fft.rfft(frames * np.hanning(frames.shape[2]))[..., : self._edges[-1]]
                self._powers.append(np.add.reduceat(np.abs(spectra) ** 2, self._edges[:-1], 2))
            yield block

    def differ(self) -> bool:
        """Whether two of the channels hold different speakers."""
        return bool(self._find_pairs())

    def can_be_mixed(self) -> bool:
        """Whether their mean keeps all the words: different speakers must take turns, at like levels."""
        if not (pairs := self._find_pairs()):
            return True
        talking, peaks = self._find_talking(), np.concatenate(self._powers).max(axis=(0, 2))
        at_once = max((talking[:, a] & talking[:, b]).sum() for a, b in pairs)
        quietest = peaks[np.ravel(pairs)].min() / peaks.max()
        return bool(at_once < MIN_FRAMES and quietest > 10 ** (LOUD_DB / 10))

    def channel_of(self, spans: Iterable[tuple[float, float]]) -> int:
        """Return the channel that is loud most nearly during these spans of seconds, and only then."""
        loud = self._find_talking()
        inside = np.zeros(len(loud), bool)
        for start, end in spans:
            inside[round(start / FRAME_SECONDS) : round(end / FRAME_SECONDS)] = True
        return int(np.argmax(loud[inside].sum(axis=0) / np.maximum(loud.sum(axis=0) + inside.sum(), 1)))

    def _find_pairs(self) -> list[tuple[int, int]]:
        """Return the pairs of channels of which each often leads the other."""
        if not sum(map(len, self._powers)):
            return []
        levels, loud = self._get_levels()

        def leads(own: int, other: int) -> bool:
            ahead = (levels[:, own] - levels[:, other] > APART_DB)[loud[:, own]]
            return bool(ahead.sum() >= max(MIN_LEADS, MIN_SHARE * len(ahead)))

        return [(a, b) for a, b in combinations(range(levels.shape[1]), 2) if leads(a, b) and leads(b, a)]

    def _find_talking(self) -> np.ndarray:
        """Return (frames, channels): whether any band is loud."""
        return self._get_levels()[1].max(axis=2)

    def _get_levels(self) -> tuple[np.ndarray, np.ndarray]:
        """Return (frames, channels, bands): dB from the band's loudest speech, and whether it is loud.

        Neither steady noise nor a dead channel is ever loud.
        """
        levels = 10 * np.log10(np.concatenate(self._powers) + 1e-20)
        floor, top = np.quantile(levels, [0.1, 0.99], axis=0)
        alive = top.max(axis=1, keepdims=True) > top.max() + DEAD_DB
        return levels - top, alive & (levels > top + LOUD_DB) & (levels > floor + APART_DB)
