"""J-RASTA-PLP (Hermansky and Morgan, 1994): PLP, with what changes slowly in each band filtered out.

The filter works on ln(1 + J x). That is linear where the band is faint, so steady noise is removed
there, and logarithmic where it is loud, so a fixed channel is.
"""

from dataclasses import dataclass

import numpy as np

from linwave.frontends.plp import Plp
from linwave.util.compiled import kernel

QUIET_SHARE = 0.15  # of the frames, taken as noise


@dataclass(frozen=True, kw_only=True)
class Jrasta(Plp):
    """Each band of an utterance has its own J: 1 / J is `noise_factor` times its noise, plus a floor."""

    use_energy: bool = False  # the energy is not filtered
    cepstral_scale: float = 25.0  # to about the size of MFCCs, since Kaldi floors variances at 0.001
    pole: float = 0.98
    noise_factor: float = 3.0
    floor: float = 30.0  # dB under the mean power

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(0 <= self.pole < 1, "pole", "at least 0 and below 1")
        self.require(0 <= self.noise_factor <= 1000, "noise_factor", "from 0 to 1000")
        self.require(-100 <= self.floor <= 200, "floor", "from -100 to 200 dB")

    def filtered(self, powers: np.ndarray) -> np.ndarray:
        if not len(powers):
            return powers
        levels = np.sort(powers, axis=0).astype(np.float64)
        noise = levels[: 1 + int(QUIET_SHARE * len(levels))].mean(axis=0)
        knee = self.noise_factor * noise + levels.mean(axis=0) * 10 ** (-self.floor / 10)
        # The exact inverse, (exp(y) - 1) / J, could be negative. 1 / J is left out, so no level matters.
        return np.exp(rasta(np.log1p(powers / knee), self.pole))


@kernel
def rasta(bands: np.ndarray, pole: float) -> np.ndarray:
    """Filter each column of (frames, bands) by 0.1 (2z² + z - z⁻¹ - 2z⁻²) / (1 - pole z⁻¹).

    The first and last frames repeat beyond the ends, so a constant gives zero from the start.
    """
    last = len(bands) - 1
    filtered = np.empty_like(bands)
    for band in range(bands.shape[1]):
        x, state = bands[:, band], 0.0
        for t in range(last + 1):
            slope = 2 * (x[min(t + 2, last)] - x[max(t - 2, 0)]) + x[min(t + 1, last)] - x[max(t - 1, 0)]
            state = pole * state + 0.1 * slope
            filtered[t, band] = state
    return filtered
