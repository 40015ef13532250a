"""The time grid that all front ends share, so that any two streams line up frame for frame.

Frame t is centred at (t + 1/2) x 10 ms, as with Kaldi's --snip-edges=false. With `snip_edges`, the
frames are those of Kaldi's default, whole 25 ms windows, whatever length the front end itself analyses.
"""

from typing import Literal

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from linwave.util.errors import InputError

FRAME_SECONDS = 0.01
SNIPPED_WINDOW_MS = 25

Edges = Literal["symmetric", "constant"]


def num_samples_in(milliseconds: float, rate: int) -> int:
    """Return a duration in whole samples, rounded down as Kaldi does."""
    return int(milliseconds * rate / 1000)


def fft_size(milliseconds: float, rate: int) -> int:
    """Return the least power of two that holds a window of this duration."""
    return 1 << (num_samples_in(milliseconds, rate) - 1).bit_length()


def frame_shift(rate: int) -> int:
    """Return the number of samples from one frame to the next."""
    shift = num_samples_in(1000 * FRAME_SECONDS, rate)
    if shift < 1:
        raise InputError(
            f"a sample rate of {rate} Hz leaves no sample in a 10 ms frame: check the audio's header"
        )
    return shift


def num_frames(num_samples: int, rate: int, snip_edges: bool = False) -> int:
    """Return how many frames every front end gives for a signal of this length."""
    shift = frame_shift(rate)
    if snip_edges:
        return max(0, 1 + (num_samples - num_samples_in(SNIPPED_WINDOW_MS, rate)) // shift)
    return (num_samples + shift // 2) // shift


def first_centre(rate: int, snip_edges: bool = False) -> int:
    """Return the sample on which frame 0 is centred."""
    return (num_samples_in(SNIPPED_WINDOW_MS, rate) if snip_edges else frame_shift(rate)) // 2


def resample(samples: np.ndarray, rate: int, new_rate: int, snip_edges: bool = False) -> np.ndarray:
    """Resample (samples,) so that every frame keeps its place, and their number stays.

    That takes the ratio of the shifts, not of the rates: at 22,050 Hz a shift is not quite 10 ms.
    """
    count, shift = num_frames(len(samples), rate, snip_edges), frame_shift(new_rate)
    if rate == new_rate:
        return samples
    if count == 0:
        return samples[:0]
    shortest = (count - 1) * shift + first_centre(new_rate, snip_edges) * (2 if snip_edges else 1)
    resampled = soxr.resample(samples, frame_shift(rate), shift)[: shortest + shift - 1]
    return np.pad(resampled, (0, max(shortest - len(resampled), 0)), "edge")


def span(
    samples: np.ndarray, rate: int, length: int, snip_edges: bool = False, edges: Edges = "symmetric"
) -> np.ndarray:
    """Cut and extend (samples,) so that frame t, of `length` samples, starts at t x shift.

    Beyond its ends the signal is mirrored, as in Kaldi, or zero if `edges` is "constant".
    """
    count = num_frames(len(samples), rate, snip_edges)
    if count == 0:
        return samples[:0]
    start = first_centre(rate, snip_edges) - length // 2
    stop = start + (count - 1) * frame_shift(rate) + length
    before, after = max(0, -start), max(0, stop - len(samples))
    return np.pad(samples, (before, after), mode=edges)[before + start : before + stop]


def frames(
    samples: np.ndarray, rate: int, length: int, snip_edges: bool = False, edges: Edges = "symmetric"
) -> np.ndarray:
    """Return the (frames, length) windows of (samples,) that are centred on the grid, as a read-only view."""
    covered = span(samples, rate, length, snip_edges, edges)
    if len(covered) == 0:
        return covered.reshape(0, length)
    return sliding_window_view(covered, length)[:: frame_shift(rate)]
