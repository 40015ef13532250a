"""The blocks of the advanced front end, in order, on the common grid."""

from dataclasses import dataclass

import numpy as np
import soxr

from linwave.frontends import grid
from linwave.frontends.afe import cepstrum, high_band
from linwave.frontends.afe.analysis import LENGTH, RATE, SHIFT, split_frames, windows
from linwave.frontends.afe.band_split import split_bands
from linwave.frontends.afe.equaliser import equalise
from linwave.frontends.afe.lead_in import LeadIn
from linwave.frontends.afe.offset import remove_offset
from linwave.frontends.afe.waveform import emphasise_pulses
from linwave.frontends.afe.wiener import reduce_noise
from linwave.frontends.base import FrontEnd
from linwave.frontends.dsp.level import INT16_SCALE, dithered
from linwave.util.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Afe(FrontEnd):
    """ETSI ES 202 050. docs/frontends.md lists where it departs from the standard."""

    dither: float = 1.0  # as Kaldi's; the standard has none
    lead_in: float = 200.0  # ms of quiet frames that the noise trackers start on; the standard has none

    def __post_init__(self) -> None:
        self.require(0 <= self.dither <= INT16_SCALE, "dither", "from 0 to 32768")
        self.require(0 <= self.lead_in <= 10000, "lead_in", "from 0 to 10000 ms")

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, 13): the energy coefficient, then C1 to C12."""
        if rate < RATE:
            raise InputError(
                f"the afe front end needs audio at {RATE} Hz or more, not {rate} Hz: resample it"
            )
        count = grid.num_frames(len(samples), rate, self.snip_edges)
        if count == 0:
            return np.zeros((0, cepstrum.NUM_CEPS), np.float32)
        low, high = self._bands(samples, rate, count)
        lead_in = LeadIn.quietest(low, count, round(self.lead_in / 1000 / grid.FRAME_SECONDS))

        cleaned, noisy_powers = reduce_noise(low, lead_in)
        frames = windows(remove_offset(cleaned), -1, count, LENGTH + 1)
        powers, energies = map(np.concatenate, zip(*map(_measure, split_frames(frames)), strict=True))
        log_bands = cepstrum.log_mel(powers)
        if high is not None:
            bands = high_band.band_energies(windows(high, 0, count))
            recoded = high_band.recode(bands, noisy_powers[:count], powers)
            log_bands, extra = high_band.merge(log_bands, high_band.subtract_noise(bands, lead_in), recoded)
            energies += extra

        features, log_energies = cepstrum.cepstra(log_bands), cepstrum.log_energy(energies)
        features[:, 0] = cepstrum.energy_coefficient(features[:, 0], log_energies)
        features[:, 1:] = equalise(features[:, 1:], log_energies, settled=self.lead_in > 0)
        return features.astype(np.float32)

    def _bands(self, samples: np.ndarray, rate: int, count: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the low band and any high band at 8 kHz, laid out so that frame t starts at sample 80 t."""
        length = grid.num_samples_in(1000 * LENGTH / RATE, rate)
        signal = grid.span(dithered(samples, self.dither), rate, length, self.snip_edges).astype(np.float64)
        factor = 2 if rate >= 2 * RATE else 1
        if rate != factor * RATE:
            # By the ratio of the shifts, not of the rates: at 22,050 Hz a shift is not quite 10 ms.
            signal = soxr.resample(signal, grid.frame_shift(rate), factor * SHIFT)
            signal = windows(signal, 0, 1, factor * ((count - 1) * SHIFT + LENGTH))[0]
        return split_bands(signal) if factor == 2 else (signal, None)


def _measure(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Map (frames, 201), each with the sample before it, to (frames, 129) powers and (frames,) energies."""
    previous, frames = frames[:, :1], emphasise_pulses(frames[:, 1:])
    return cepstrum.emphasised_spectra(frames, previous), np.vecdot(frames, frames)
