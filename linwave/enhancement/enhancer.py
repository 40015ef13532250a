"""Estimate the clean waveform, with the model of speech that a `robust` model's front end holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from linwave.data.inputs import Speech, make_utterance, select_channels
from linwave.frontends import grid
from linwave.frontends.denoised import Denoised
from linwave.frontends.dsp.silence import sounding_samples
from linwave.interop.tensors import map_recordings
from linwave.io.audio.files import Audio, LongAudio
from linwave.model.model import Model
from linwave.model.storage import load_acoustic_model, model_files
from linwave.noise.filtering import Bands, filtered
from linwave.util.errors import InputError
from linwave.util.file_cache import cache_until_changed

WINDOW_SECONDS = 20
OVERLAP_SECONDS = 1
# The share of the input that each target mixes back in. A ragged spectrum harms a neural recogniser more than
# some noise does, and the input covers the raggedness (Iwamoto and others, 2022).
UNTOUCHED = {"waveform": 0.0, "recogniser": 0.22}


def enhance(
    model: Model | str | Path,
    speech: Any,
    *,
    rate: int | None = None,
    target: str = "waveform",
    channels: str = "mix",
) -> Any:
    """Return the speech in an audio file, or in an array or a tensor at `rate` Hz: as long, and at that rate.

    A file or (samples, channels) gives (samples,), or (samples, channels) with `channels` "each".
    (..., samples) keeps its shape: each row is cleaned alone. A list gives a list, and a tensor a tensor.

    The `target` "waveform" has the least squared error, and "recogniser" suits neural recognisers.
    """
    enhancer = Enhancer.of(model, target)

    def clean(recording: Speech) -> np.ndarray:
        results = []
        for utterance in select_channels([make_utterance(recording, rate, "0")], channels):
            with utterance.open() as audio:
                results.append(np.concatenate(list(enhancer.blocks(audio))))
        is_row = recording is not speech and isinstance(recording, np.ndarray) and recording.ndim == 1
        return results[0] if channels == "mix" or is_row else np.column_stack(results)

    return map_recordings(clean, speech)


@dataclass(frozen=True, eq=False)
class Enhancer:
    frontend: Denoised
    rate: int
    untouched: float

    @classmethod
    @cache_until_changed(lambda cls, model, target: model_files(model))
    def of(cls, model: Model | str | Path, target: str) -> "Enhancer":
        if target not in UNTOUCHED:
            raise InputError(f'there is no target "{target}": choose from {", ".join(UNTOUCHED)}')
        acoustic = load_acoustic_model(model)
        try:
            frontend = acoustic.front_end("denoised", {})
        except InputError as error:
            if "front end" in str(error):
                raise InputError(f"{error}: enhance needs a model of the system robust") from None
            raise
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
            block = np.column_stack([self._clean(Audio(samples, audio.rate)) for samples in noisy.T])
            if number:
                block[:overlap] = fade * block[:overlap] + (1 - fade) * tail
            tail = block[last - first :]
            yield block[: last - first].ravel()

    def _clean(self, audio: Audio) -> np.ndarray:
        """Filter one window. Digital silence stays as it is."""
        result, sounding = audio.samples.copy(), sounding_samples(audio.samples, audio.rate)
        if bands := self.bands(Audio(result[sounding], audio.rate)):
            result[sounding] = filtered(result[sounding], audio.rate, bands, self.untouched)
        return result

    def bands(self, audio: Audio) -> Bands | None:
        """Return the gains and the noise in each band, or None for silence and for less than a frame."""
        energies = self.frontend.band_energies(audio.resampled(self.rate).samples, self.rate)
        if not len(energies) or not audio.samples.any():
            return None
        found = self.frontend.find_interference(energies, np.ones(energies.shape[1], bool), self.rate)
        kept = found.kept if found else np.float32(1)
        separator, env = self.frontend.track(self.frontend.fit(kept * energies))
        return Bands(
            self.frontend.band_centres(self.rate),
            grid.frame_shift(self.rate) / self.rate,
            kept * separator.wiener_gains(env, separator.e_step(env)),
            separator.noise_by_frame(env) + (1 - kept) * energies,
        )
