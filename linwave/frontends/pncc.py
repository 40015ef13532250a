"""Power-normalised cepstral coefficients (Kim and Stern, 2016), with their constants."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.ndimage import convolve1d

from linwave.frontends.dsp.short_time import POWER_FLOOR, ShortTimeCepstra, power
from linwave.util.compiled import kernel

CHANNELS = 40
MAX_HZ = 8000.0
TIME_REACH, CHANNEL_REACH = 2, 4  # of the two moving averages, to each side
RISE, FALL = 0.999, 0.5  # forgetting factors of a lower envelope
PEAK_DECAY, MASKED_SHARE = 0.85, 0.2
EXCITATION = 2.0  # a channel holds speech when it has this many times its noise
LEVEL_MEMORY = 0.999


@dataclass(frozen=True, kw_only=True)
class Pncc(ShortTimeCepstra):
    """Gammatone powers, less their slow background, under a power law in place of the logarithm."""

    frame_length: float = 25.6  # ms
    compress_factor: float = 1 / 15
    low_freq: float = 200.0
    temporal_masking: bool = True
    least_gain: float = 0.0  # added to the gain that suppresses the noise

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(0 < self.compress_factor <= 1, "compress_factor", "above 0 and at most 1")
        self.require(0 <= self.low_freq <= 500, "low_freq", "from 0 to 500 Hz")
        self.require(self.least_gain >= 0, "least_gain", "at least 0")

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, num_ceps)."""
        size = 2 << (self.length(rate) - 1).bit_length()
        filters = gammatones(size, rate, self.low_freq)
        powers = self.analysed(samples, rate, lambda frames: power(scipy.fft.rfft(frames, size)) @ filters)
        if not len(powers):
            return powers[:, : self.num_ceps]
        powers = np.maximum(powers, POWER_FLOOR, dtype=np.float64)
        medium = _moving_mean(powers, TIME_REACH, axis=0)
        # The paper starts the noise at the first frame, which need not be a pause.
        speech = suppress_noise(medium, 0.9 * np.quantile(medium, 0.1, axis=0), self.temporal_masking)
        cleaned = powers * (_moving_mean(speech / medium, CHANNEL_REACH, axis=1) + self.least_gain)
        loudness = (cleaned / _running_level(cleaned.mean(axis=1))[:, None]) ** self.compress_factor
        cepstra = scipy.fft.dct(loudness, norm="ortho")[:, : self.num_ceps]
        return (self.cepstral_scale * cepstra).astype(np.float32)


@lru_cache(maxsize=4)
def gammatones(size: int, rate: int, lowest: float) -> np.ndarray:
    """Return the (size // 2 + 1, CHANNELS) power responses of fourth-order filters, each of unit area."""
    corner = 1000 / 4.37  # Glasberg and Moore's bandwidth is 24.7 (1 + f / corner) Hz
    top = min(rate / 2, MAX_HZ)
    centres = np.geomspace(corner + lowest, corner + top, CHANNELS, endpoint=False) - corner
    widths = 1.019 * 24.7 * (1 + centres / corner)
    responses = (1 + ((np.fft.rfftfreq(size, 1 / rate)[:, None] - centres) / widths) ** 2) ** -4
    responses[responses < 0.005**2] = 0
    return (responses / responses.sum(axis=0)).astype(np.float32)


@kernel
def suppress_noise(medium: np.ndarray, start: np.ndarray, masking: bool) -> np.ndarray:
    """Return what is speech in (frames, channels) powers: less the noise, and masked after each peak."""
    speech = np.empty_like(medium)
    for channel in range(medium.shape[1]):
        noise = start[channel]
        floor, peak = noise / 10, 0.0
        for t in range(len(medium)):
            noise = _lower_envelope(noise, medium[t, channel])
            excess = max(medium[t, channel] - noise, 0.0)
            floor = _lower_envelope(floor, excess)
            masked = MASKED_SHARE * peak if masking and excess < PEAK_DECAY * peak else excess
            peak = max(PEAK_DECAY * peak, excess)
            speech[t, channel] = max(masked, floor) if medium[t, channel] >= EXCITATION * noise else floor
    return speech


@kernel
def _lower_envelope(envelope: float, value: float) -> float:
    memory = RISE if value >= envelope else FALL
    return memory * envelope + (1 - memory) * value


@kernel
def _running_level(levels: np.ndarray) -> np.ndarray:
    """Return the running mean of (frames,) levels.

    It starts from the utterance's mean, where the paper has a constant for one recording level.
    """
    running, level = np.empty_like(levels), levels.mean()
    for t in range(len(levels)):
        level = LEVEL_MEMORY * level + (1 - LEVEL_MEMORY) * levels[t]
        running[t] = level
    return running


def _moving_mean(values: np.ndarray, reach: int, axis: int) -> np.ndarray:
    # Not a running sum, whose rounding after a loud frame would swamp a silent one.
    return convolve1d(values, np.full(2 * reach + 1, 1 / (2 * reach + 1)), axis, mode="reflect")
