"""Late reverberation as one more noise, whose variance follows from the frames before (Habets, 2007).

If a room's echoes keep a share a of their energy from one frame to the next, and hold rho times the energy
of the direct sound x, then their energy is r[t] = a r[t - 1] + rho (1 - a) x[t]. We observe y = x + r.
Whatever is DELAY frames old is unrelated to the present waveform, so its variance a^DELAY r[t - DELAY] adds.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from linwave.augment.rooms import OCTAVES, RELATIVE_TIMES
from linwave.util.compiled import vector_kernel

FRAME_SECONDS = 0.01  # that of the front ends, which import this package
DELAY = 3  # frames
ECHO_RATIO = 1.6  # rho. It is not estimated: a nearer talker passes for a shorter reverberation time.
# Dry speech seems to have a reverberation time of up to this, which is longer if noise hides its decays.
DRY_SNRS, DRY_RT60S = (16.0, 26.0), (0.38, 0.18)

TRIED_SECONDS = np.geomspace(0.1, 2.5, 15)
POOLED_BANDS, POOLED_FRAMES = 4, 3  # make a cell, whose energy varies far less than a band's
AUDIBLE = 2.0  # times the noise
UNDERCUT, UNDERCUT_SHARE, PRIOR_CELLS = 0.4, 0.05, 20
BOUND_TO_TIME = 0.63  # from simulated rooms


@dataclass(frozen=True, eq=False)
class Room:
    rt60: np.ndarray  # (bands,), in seconds

    min_evidence: ClassVar[float] = 1.4  # the log-likelihood that it must gain, for each stack

    @classmethod
    def heard_in(cls, energies: np.ndarray, noise: np.ndarray, hertz: np.ndarray) -> Self | None:
        """Return None for dry speech. Over frequency, the times are taken to vary as in a typical room."""
        rt60 = reverberation_time(energies, noise)
        relative = np.interp(np.log(hertz), np.log(OCTAVES), RELATIVE_TIMES)
        snr = 10 * np.log10(energies.mean(axis=0) / noise).mean()
        return cls(rt60 * relative) if rt60 > np.interp(snr, DRY_SNRS, DRY_RT60S) else None

    def guess(self, energies: np.ndarray, known: np.ndarray | float) -> np.ndarray:
        """Return the late reverberation's variance, (frames, bands), beside a noise that is `known`."""
        kept = 10 ** (-6 * FRAME_SECONDS / self.rt60)
        return _late(np.maximum(energies - known, 0), kept.astype(np.float32))


def reverberation_time(energies: np.ndarray, noise: np.ndarray) -> float:
    """Estimate the RT60 in seconds, from (frames, bands) and their steady noise, (bands,).

    Speech may fade as slowly as it likes, but no faster than its room. So the bound on the time is the
    longest one whose late reverberation the energies hardly ever undercut.
    """
    logs = np.log(uniform_filter1d(energies / noise, POOLED_FRAMES, axis=0).clip(min=1e-3))
    groups = len(noise) // POOLED_BANDS
    cells = np.exp(logs[:, : groups * POOLED_BANDS].reshape(len(logs), groups, -1).mean(axis=2))
    cells = np.tile(cells, len(TRIED_SECONDS))
    late = Room(np.repeat(TRIED_SECONDS, groups)).guess(cells, 1.0)
    audible, undercut = (
        flags.sum(axis=0).reshape(-1, groups).sum(axis=1)
        for flags in (late > AUDIBLE, (late > AUDIBLE) & (cells < UNDERCUT * (late + 1)))
    )
    shares = np.maximum.accumulate(undercut / (audible + PRIOR_CELLS))
    return BOUND_TO_TIME * float(np.exp(np.interp(UNDERCUT_SHARE, shares, np.log(TRIED_SECONDS))))


@vector_kernel
def _late(energies: np.ndarray, kept: np.ndarray) -> np.ndarray:
    late, echoes = np.zeros_like(energies), np.zeros_like(kept)
    fed, delayed = ECHO_RATIO * (1 - kept), kept**DELAY
    for t in range(len(energies) - DELAY):
        for b in range(len(kept)):
            echoes[b] = (kept[b] * echoes[b] + fed[b] * energies[t, b]) / (1 + fed[b])  # since x = y - r
            late[t + DELAY, b] = delayed[b] * echoes[b]
    return late
