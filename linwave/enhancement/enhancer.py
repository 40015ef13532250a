"""Estimate the clean waveform, with the model of speech that a `robust` model's front end holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linwave.data.inputs import Speech, by_channel, utterance_of
from linwave.frontends import grid
from linwave.frontends.denoised import Denoised
from linwave.frontends.dsp.silence import sounding_samples
from linwave.io.audio.files import Audio, LongAudio
from linwave.model.model import Model
from linwave.model.storage import load_acoustic_model
from linwave.noise.filtering import Bands, filtered
from linwave.util.errors import InputError

WINDOW_SECONDS = 20
OVERLAP_SECONDS = 1
# The share of the input that each target mixes back in. A ragged spectrum harms a neural recogniser more than
# some noise does, and the input covers the raggedness (Iwamoto and others, 2022).
UNTOUCHED = {"waveform": 0.0, "recogniser": 0.22}


def enhance(
    model: Model | str | Path,
    speech: Speech,
    *,
    rate: int | None = None,
    target: str = "waveform",
    channels: str = "mix",
) -> np.ndarray:
    """Return the speech in an audio file, or in an array at `rate` Hz: one channel, as long and at that rate.

    The `target` "waveform" has the least squared error, and "recogniser" suits neural recognisers.
    With `channels` "each", they are kept apart, as (samples, channels).
    """
    enhancer, results = Enhancer.of(model, target), []
    for utterance in by_channel([utterance_of(speech, rate, "0")], channels):
        with utterance.open() as audio:
            results.append(np.concatenate(list(enhancer.blocks(audio))))
    return results[0] if channels == "mix" else np.column_stack(results)


@dataclass(frozen=True, eq=False)
class Enhancer:
    frontend: Denoised
    rate: int
    untouched: float

    @classmethod
    def of(cls, model: Model | str | Path, target: str) -> "Enhancer":
        if target not in UNTOUCHED:
            raise InputError(f'there is no target "{target}": choose from {", ".join(UNTOUCHED)}')
        acoustic = load_acoustic_model(model)
        try:
            frontend = acoustic.front_end("denoised", {})
        except InputError as error:
            remedy = ": enhance needs a model of the system robust" * ("front end" in str(error))
            raise InputError(f"{error}{remedy}") from None
        assert isinstance(frontend, Denoised)
        return cls(frontend, acoustic.rate, UNTOUCHED[target])

    def blocks(self, audio: LongAudio, channels: int = 1) -> Iterator[np.ndarray]:
        """Yield the result a window at a time. Each has its own noise, and fades into the next.

        Several `channels` come and go interleaved, and are cleaned one by one.
        """
        length, overlap = audio.length // channels, OVERLAP_SECONDS * audio.rate
        count = max(round(length / audio.rate / WINDOW_SECONDS), 1)
        fade, tail = np.linspace(0, 1, overlap, dtype=np.float32)[:, None], np.zeros(0, np.float32)
        for number in range(count):
            first, last = (n * length // count for n in (number, number + 1))
            noisy = audio.read(first * channels, (last + overlap) * channels).reshape(-1, channels)
            block = np.column_stack([self._cleaned(Audio(samples, audio.rate)) for samples in noisy.T])
            if number:
                block[:overlap] = fade * block[:overlap] + (1 - fade) * tail
            tail = block[last - first :]
            yield block[: last - first].ravel()

    def _cleaned(self, audio: Audio) -> np.ndarray:
        """Digital silence stays as it is."""
        result, sounding = audio.samples.copy(), sounding_samples(audio.samples, audio.rate)
        if bands := self.bands(Audio(result[sounding], audio.rate)):
            result[sounding] = filtered(result[sounding], audio.rate, bands, self.untouched)
        return result

    def bands(self, audio: Audio) -> Bands | None:
        """Return None for silence, and for less than a frame."""
        energies = self.frontend.band_energies(audio.resampled(self.rate).samples, self.rate)
        if not len(energies) or not audio.samples.any():
            return None
        separator, env = self.frontend.track(self.frontend.fit(energies), self.rate)
        return Bands(
            self.frontend.band_centres(self.rate),
            grid.frame_shift(self.rate) / self.rate,
            separator.wiener_gains(env, separator.e_step(env)),
            separator.noise_by_frame(env),
        )
