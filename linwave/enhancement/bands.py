"""Take the noise out of band energies that another library has computed, such as Whisper's."""

from pathlib import Path

import numpy as np

from linwave.data.inputs import Speech, make_utterance
from linwave.frontends.denoising import MAX_ATTENUATION, Denoising, FilterBank
from linwave.frontends.priors import with_prior
from linwave.util.errors import InputError


def denoise(
    energies: np.ndarray,
    speech: Speech,
    *,
    filters: np.ndarray,
    rate: int | None = None,
    hop: int | None = None,
    first_centre: int = 0,
    attenuation: float = MAX_ATTENUATION,
    model: str | Path | None = None,
) -> np.ndarray:
    """Return the band energies that `speech` would have given without its noise, on the same scale.

    `energies` are (frames, bands) powers, not logarithms, of an audio file or of an array at `rate` Hz.
    `filters` are the (lines, bands) weights of a spectrum from 0 Hz to the Nyquist frequency. Frame t is
    centred on the sample `first_centre` + t x `hop`: by default every 10 ms from 0, as in Whisper.

    The noise is lowered by `attenuation` dB at most. `model` is a file from `train_prior`.
    """
    options = Denoising(denoise=True, attenuation=attenuation)
    options = with_prior(options, Path(model)) if model else options
    energies, filters = np.asarray(energies, np.float64), np.asarray(filters, np.float64)
    if energies.ndim != 2 or filters.shape[1:] != energies.shape[1:] or len(filters) < 2:
        shapes = f"energies of shape {energies.shape} do not go with filters of shape {filters.shape}"
        raise InputError(f"{shapes}: give (frames, bands) and (lines, bands)")
    if not all(np.isfinite(array).all() and (array >= 0).all() for array in (energies, filters)):
        raise InputError("energies or filters are negative or not finite: give powers, not their logarithms")
    audio = make_utterance(speech, rate, "0").open()
    hop = audio.rate // 100 if hop is None else hop
    covered = 2 * first_centre + (len(energies) - 1) * hop
    if hop < 1 or first_centre < 0 or abs(covered - len(audio.samples)) > 2 * hop:
        frames = f"{len(energies)} frames, every {hop} samples from {first_centre},"
        raise InputError(f"{frames} do not span {len(audio.samples)} samples: check hop and first_centre")
    return options.remove_noise(energies, FilterBank(filters, first_centre, hop), audio).astype(np.float32)
