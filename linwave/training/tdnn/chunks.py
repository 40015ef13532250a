"""Random stretches of training speech, each as another talker at another pace might have said it.

A few speakers are soon learnt by heart, so no two chunks are alike, even of the same words.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.emissions.tdnn import STRIDE

CHUNK_FRAMES = 64 * STRIDE
MAX_PACE = 1.18  # faster or slower
# The next five are shares of all the bands, or of the features' deviation.
MAX_WARP, WARP_RIPPLE = 0.065, 0.012  # a longer or shorter vocal tract, and a differently shaped one
GAIN, TILT = 0.15, 0.12
MAX_MASK, MASKS = 0.125, 2
MAX_MASK_FRAMES = 10
WARP_KNOTS = 0.1, 0.45, 0.75, 0.9, 1.0  # on a mel scale, a change of length moves the low bands least


@dataclass(frozen=True, eq=False)
class SupervisedUtterance:
    load: Callable[[], np.ndarray]  # (frames, dims)
    states: np.ndarray  # in order, each once
    ends: np.ndarray  # the frame after each one's last
    weight: float = 1.0  # how often its frames are drawn


@dataclass(frozen=True, eq=False)
class Chunk:
    spectra: np.ndarray  # (CHUNK_FRAMES, planes, bands)
    states: np.ndarray
    ends: np.ndarray  # in the chunk's frames, which need not be whole


@dataclass(frozen=True, eq=False)
class Chunks:
    utterances: Sequence[SupervisedUtterance]
    mean: np.ndarray  # (planes, bands)
    deviation: np.ndarray  # (planes, 1)

    def draw(self, rng: np.random.Generator) -> Chunk:
        pace = MAX_PACE ** rng.uniform(-1, 1)
        frames, states, ends = self._stretch(int(CHUNK_FRAMES * pace) + 2, rng)
        spectra = _interpolation(np.arange(CHUNK_FRAMES) * pace, len(frames)) @ frames
        bands = self.mean.shape[1]
        warp = _smooth(rng.uniform(-MAX_WARP, MAX_WARP) * np.array(WARP_KNOTS), WARP_RIPPLE, bands, rng)
        spectra = spectra.reshape(-1, bands) @ _interpolation(np.arange(bands) + bands * warp, bands).T
        spectra = (spectra.reshape(-1, *self.mean.shape) - self.mean) / self.deviation
        spectra += _smooth(np.full(4, rng.normal(0, GAIN)), TILT, bands, rng)
        for width in rng.integers(round(MAX_MASK * bands) + 1, size=MASKS):
            first = rng.integers(bands - width + 1)
            spectra[:, :, first : first + width] = 0
        first = rng.integers(CHUNK_FRAMES)
        spectra[first : first + rng.integers(MAX_MASK_FRAMES + 1)] = 0
        return Chunk(spectra, states, ends / pace)

    def _stretch(self, length: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Start anywhere, and go on into other utterances. So their edges are drawn as often as the rest."""
        pieces: list[tuple[np.ndarray, ...]] = []
        filled = 0
        while filled < length:
            chances = self._chances[1 if pieces else 0]
            each = self.utterances[np.searchsorted(chances, rng.uniform(0, chances[-1]))]
            start = 0 if pieces else rng.integers(each.ends[-1])
            frames = each.load()[start : start + length - filled]
            first, last = np.searchsorted(each.ends, [start, start + len(frames) - 1], "right")
            inside = slice(first, last + 1)
            pieces.append((frames, each.states[inside], each.ends[inside] - start + filled))
            filled += len(frames)
        return tuple(map(np.concatenate, zip(*pieces, strict=True)))

    @cached_property
    def _chances(self) -> np.ndarray:
        """The cumulative chances, (2, utterances): of holding a random frame, and of coming next."""
        return np.cumsum([(u.weight * u.ends[-1], u.weight) for u in self.utterances], axis=0).T.copy()


def _interpolation(places: np.ndarray, size: int) -> np.ndarray:
    """Return the matrix that reads `size` values at these places, linearly."""
    return np.maximum(1 - np.abs(places.clip(0, size - 1)[:, None] - np.arange(size)), 0).astype(np.float32)


def _smooth(knots: np.ndarray, deviation: float, bands: int, rng: np.random.Generator) -> np.ndarray:
    return _interpolation(np.linspace(0, len(knots) - 1, bands), len(knots)) @ rng.normal(knots, deviation)
