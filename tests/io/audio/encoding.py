"""Compressed audio and video, written by FFmpeg's encoders, and a sweep to find in them again."""

import io
from fractions import Fraction

import av
import numpy as np
from scipy.signal import chirp, correlate


def sweep(rate, seconds=1.0):
    times = np.arange(round(rate * seconds)) / rate
    return (0.4 * chirp(times, 200, seconds, 3000)).astype(np.float32)


def encode(format, codec, rate=48000, starts=(0,), video=None, tracks=None, layout="mono", **options):
    """Return a file with each of `tracks`, by default one sweep, at each of `starts`. A video starts at 0."""
    tracks = [sweep(rate)] if tracks is None else tracks
    with av.open(file := io.BytesIO(), "w", format, options) as out:
        pictures = video and out.add_stream(video, 25, width=64, height=48)
        streams = [out.add_stream(codec, rate, layout=layout) for _ in tracks]
        if pictures:
            for number in range(5):
                picture = av.VideoFrame.from_ndarray(np.zeros((48, 64, 3), np.uint8), "rgb24")
                picture.pts = number
                out.mux(pictures.encode(picture))
            out.mux(pictures.encode())
        for stream, samples in zip(streams, tracks, strict=True):
            samples = np.repeat(samples, av.AudioLayout(layout).nb_channels) if samples.ndim == 1 else samples
            for start in starts:
                frame = av.AudioFrame.from_ndarray(samples.astype(np.float32).reshape(1, -1), "flt", layout)
                frame.sample_rate, frame.time_base, frame.pts = rate, Fraction(1, rate), round(start * rate)
                out.mux(stream.encode(frame))
            out.mux(stream.encode())
    return file.getvalue()


def found_at(audio, after=0.0):
    """Return the time of the best match with the sweep, and how good it is."""
    wanted, samples = sweep(audio.rate), np.pad(audio.samples[round(after * audio.rate) :], (0, audio.rate))
    match = correlate(samples, wanted, "valid") / np.dot(wanted, wanted)
    return after + match.argmax() / audio.rate, match.max()
