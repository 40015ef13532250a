"""The log band energies of noisy speech, beside the speech and the noise that `denoised` finds in them."""

from dataclasses import dataclass, field

import numpy as np

from linwave.frontends.denoised import Denoised, Separation
from linwave.frontends.frames import Frames

MAX_NOISE = 100.0  # times the mean speech spectrum: a missing band's noise is endless
DECIBELS = np.float32(10 / np.log(10))  # in a natural logarithm of 1


@dataclass(frozen=True, kw_only=True)
class Separated(Denoised):
    """Three spectra, free of gain and channel: the speech, the input, and all the noise and late echoes.

    A network that sees all three can tell the denoiser's guesses from what was observed.
    """

    floor: float = 35.0
    log_energies: bool = False  # three plain logarithms, which is what systems take
    with_bands: bool = field(default=False, metadata={"option": False})

    def _features(self, found: Separation) -> np.ndarray:
        gains, floor = found.env.gain * found.env.channel, self._floor()
        removed = np.maximum(found.energies - found.separator.energies, 0)
        noise = (found.separator.noise_by_frame(found.env) + removed) / gains
        noise = np.minimum(noise, MAX_NOISE * self.speech_spectrum)
        return self._join(found.logs, np.log(found.energies / gains + floor), np.log(noise + floor))

    def _silent_frame(self) -> Frames:
        floor = np.log(self._floor())[None]
        return Frames.of(self._join(floor, floor, floor))

    def _join(self, speech: np.ndarray, observed: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Join three (frames, bands) log energies into columns: in dB, with the noise relative to the input.

        A steady noise on its own has no deltas, and Kaldi's Gaussians would collapse on those.
        """
        if self.log_energies:
            return np.hstack([speech, observed, noise])
        return DECIBELS * np.hstack([speech, observed, noise - observed])
