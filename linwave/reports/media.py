"""A page's audio, and its spectrograms, from which the speech could be recovered too."""

import base64
import io
from dataclasses import dataclass, field

import numpy as np
import soundfile
from matplotlib.image import imsave

from linwave.io.audio.files import Audio

MAX_RATE = 16000
WINDOW_SECONDS = 0.016
SHIFT_SECONDS = 0.005
DYNAMIC_RANGE_DB = 60
FOLDER = "report-audio"


@dataclass(frozen=True)
class Media:
    """Gives a page its URLs: of `files` that go beside it, or with `embed` of data in the page itself."""

    embed: bool
    files: dict[str, bytes] = field(default_factory=dict)

    def urls(self, name: str, audio: Audio) -> dict[str, str]:
        return {
            "audio": self._make_url(name, "audio", "flac", encode_flac(audio)),
            "spectrogram": self._make_url(name, "image", "jpeg", draw_spectrogram(audio)),
        }

    def _make_url(self, name: str, kind: str, suffix: str, content: bytes) -> str:
        if self.embed:
            return f"data:{kind}/{suffix};base64,{base64.b64encode(content).decode()}"
        self.files[path := f"{FOLDER}/{name}.{suffix}"] = content
        return path


def cut_excerpt(audio: Audio, seconds: float) -> Audio:
    """Return the start of the audio at a rate that suffices for speech, with its peak just under 1."""
    rate = min(audio.rate, MAX_RATE)
    samples = audio.resampled(rate).samples[: round(seconds * rate)]
    return Audio(0.9 * samples / (np.abs(samples).max(initial=0) or 1), rate)


def encode_flac(audio: Audio) -> bytes:
    flac = io.BytesIO()
    soundfile.write(flac, audio.samples, audio.rate, format="FLAC", subtype="PCM_16")
    return flac.getvalue()


def spectrogram(audio: Audio) -> np.ndarray:
    """Return (frequencies, frames) in dB below the peak, pre-emphasised so that the upper formants show."""
    window, shift = round(WINDOW_SECONDS * audio.rate), round(SHIFT_SECONDS * audio.rate)
    padded = np.pad(audio.samples, (window // 2 + 1, window - window // 2))
    frames = np.lib.stride_tricks.sliding_window_view(padded[1:] - 0.97 * padded[:-1], window)[::shift]
    decibels = 20 * np.log10(np.abs(np.fft.rfft(frames * np.hanning(window))) + 1e-10)
    return (decibels - max(decibels.max(), -100)).T  # the bound keeps digital silence dark


def draw_spectrogram(audio: Audio) -> bytes:
    jpeg = io.BytesIO()
    imsave(
        jpeg, spectrogram(audio), vmin=-DYNAMIC_RANGE_DB, vmax=0, cmap="magma", origin="lower", format="jpeg"
    )
    return jpeg.getvalue()
