"""Estimate the clean waveform, with the model of speech that a `robust` model's front end holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linwave.data.inputs import Speech, utterance_of
from linwave.frontends import grid
from linwave.frontends.denoised import Denoised
from linwave.io.audio.files import Audio, LongAudio
from linwave.model.model import Model
from linwave.model.storage import load_acoustic_model
from linwave.noise.filtering import SETTINGS, Bands, Setting, filtered
from linwave.util.errors import InputError

WINDOW_SECONDS = 20
OVERLAP_SECONDS = 1


def enhance(
    model: Model | str | Path, speech: Speech, *, rate: int | None = None, target: str = "waveform"
) -> np.ndarray:
    """Return the speech in an audio file, or in an array at `rate` Hz: one channel, as long and at that rate.

    The `target` "waveform" has the least squared error, and "recogniser" suits neural recognisers.
    """
    enhancer = Enhancer.of(model, target)
    with utterance_of(speech, rate, "0").open() as audio:
        return np.concatenate(list(enhancer.blocks(audio)))


@dataclass(frozen=True, eq=False)
class Enhancer:
    frontend: Denoised
    rate: int
    setting: Setting

    @classmethod
    def of(cls, model: Model | str | Path, target: str) -> "Enhancer":
        if target not in SETTINGS:
            raise InputError(f'there is no target "{target}": choose from {", ".join(SETTINGS)}')
        acoustic = load_acoustic_model(model)
        try:
            frontend = acoustic.front_end("denoised", {})
        except InputError as error:
            remedy = ": enhance needs a model of the system robust" * ("front end" in str(error))
            raise InputError(f"{error}{remedy}") from None
        assert isinstance(frontend, Denoised)
        return cls(frontend, acoustic.rate, SETTINGS[target])

    def blocks(self, audio: LongAudio) -> Iterator[np.ndarray]:
        """Yield the result a window at a time. Each has its own noise, and fades into the next."""
        count, overlap = max(round(audio.duration / WINDOW_SECONDS), 1), OVERLAP_SECONDS * audio.rate
        fade, tail = np.linspace(0, 1, overlap, dtype=np.float32), np.zeros(0, np.float32)
        for number in range(count):
            first, last = (n * audio.length // count for n in (number, number + 1))
            block = self._cleaned(Audio(audio.read(first, last + overlap), audio.rate))
            if number:
                block[:overlap] = fade * block[:overlap] + (1 - fade) * tail
            tail = block[last - first :]
            yield block[: last - first]

    def _cleaned(self, audio: Audio) -> np.ndarray:
        bands = self.bands(audio)
        return filtered(audio.samples, audio.rate, bands, self.setting) if bands else audio.samples.copy()

    def bands(self, audio: Audio) -> Bands | None:
        """Return None for silence, and for less than a frame."""
        energies = self.frontend.band_energies(audio.resampled(self.rate).samples, self.rate)
        if not len(energies) or not audio.samples.any():
            return None
        separator, env = self.frontend.tracked(energies)
        return Bands(
            self.frontend.band_centres(self.rate),
            grid.frame_shift(self.rate) / self.rate,
            separator.wiener_gains(env, separator.e_step(env)),
            separator.noise_by_frame(env),
        )
