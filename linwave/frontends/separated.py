"""The log band energies of noisy speech, beside the speech and the noise that `denoised` finds in them."""

from dataclasses import dataclass, field

import numpy as np

from linwave.frontends.denoised import Denoised, Separation
from linwave.frontends.frames import Frames

MAX_NOISE = 100.0  # times the mean speech spectrum: a missing band's noise is endless


@dataclass(frozen=True, kw_only=True)
class Separated(Denoised):
    """Three spectra, free of gain and channel: the speech, the input, and all the noise and late echoes.

    A network that sees all three can tell the denoiser's guesses from what was observed.
    """

    floor: float = 35.0
    with_bands: bool = field(default=False, metadata={"option": False})

    def _features(self, found: Separation) -> np.ndarray:
        gains, floor = found.env.gain * found.env.channel, self._floor()
        noise = found.separator.noise_by_frame(found.env) / gains
        noise = np.minimum(noise, MAX_NOISE * self.speech_spectrum)
        return np.hstack([found.logs, np.log(found.energies / gains + floor), np.log(noise + floor)])

    def _silent_frame(self) -> Frames:
        return Frames.of(np.tile(np.log(self._floor()), (1, 3)))
