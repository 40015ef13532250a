"""Audio and its spectrogram as data URLs, so that a page needs no other file."""

import base64
import io

import numpy as np
import soundfile
from matplotlib.image import imsave

from linwave.io.audio.files import Audio

MAX_RATE = 16000
WINDOW_SECONDS = 0.016
SHIFT_SECONDS = 0.005
DYNAMIC_RANGE_DB = 60


def excerpt(audio: Audio, seconds: float) -> Audio:
    """Return the start of the audio at a rate that suffices for speech, with its peak just under 1."""
    rate = min(audio.rate, MAX_RATE)
    samples = audio.resampled(rate).samples[: round(seconds * rate)]
    return Audio(0.9 * samples / (np.abs(samples).max(initial=0) or 1), rate)


def audio_url(audio: Audio) -> str:
    flac = io.BytesIO()
    soundfile.write(flac, audio.samples, audio.rate, format="FLAC", subtype="PCM_16")
    return _data_url("audio/flac", flac.getvalue())


def spectrogram(audio: Audio) -> np.ndarray:
    """Return (frequencies, frames) in dB below the peak, pre-emphasised so that the upper formants show."""
    window, shift = round(WINDOW_SECONDS * audio.rate), round(SHIFT_SECONDS * audio.rate)
    padded = np.pad(audio.samples, (window // 2 + 1, window - window // 2))
    frames = np.lib.stride_tricks.sliding_window_view(padded[1:] - 0.97 * padded[:-1], window)[::shift]
    decibels = 20 * np.log10(np.abs(np.fft.rfft(frames * np.hanning(window))) + 1e-10)
    return (decibels - max(decibels.max(), -100)).T  # the bound keeps digital silence dark


def spectrogram_url(audio: Audio) -> str:
    jpeg = io.BytesIO()
    imsave(
        jpeg, spectrogram(audio), vmin=-DYNAMIC_RANGE_DB, vmax=0, cmap="magma", origin="lower", format="jpeg"
    )
    return _data_url("image/jpeg", jpeg.getvalue())


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
