"""Offset compensation: a notch at 0 Hz."""

import numpy as np

from linwave.util.compiled import kernel

POLE = 1 - 1 / 1024


@kernel
def remove_offset(signal: np.ndarray) -> np.ndarray:
    """Filter (samples,) by (1 - 1/z) / (1 - POLE/z)."""
    filtered = np.empty(len(signal))
    offset = 0.0
    for n in range(len(signal)):
        filtered[n] = signal[n] - offset
        offset += (1 - POLE) * filtered[n]
    return filtered
