"""From a front end's frames to what a density sees: deltas, then normalisation.

Kaldi normalises first. Noise shrinks the deltas too, though, and normalising them as well makes fewer errors.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from linwave.data.utterance import Utterance
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.frontends.dsp.deltas import add_deltas
from linwave.frontends.frames import Frames
from linwave.systems.config import StreamConfig

FrameReader = Callable[[Utterance], Frames]
RawFeatures = Callable[[Utterance], np.ndarray]

PRIOR_FRAMES = 100
MAX_PAUSE_SHARE = 0.4
PAUSE_LEVEL = 0.2  # of the way from the faintest frames to the loudest


def by_speaker(utterances: Iterable[Utterance], read: FrameReader) -> Iterator[tuple[str, Frames]]:
    """Yield the speaker and the frames of each utterance."""
    return ((utterance.speaker, read(utterance)) for utterance in utterances)


@dataclass(frozen=True, eq=False)
class Pipeline:
    """A stream's deltas and CMVN. `stats` are each speaker's, for CMVN by speaker, or the training set's."""

    config: StreamConfig
    stats: Mapping[str, CmvnStats] | CmvnStats | None = None

    @classmethod
    def measured(
        cls,
        config: StreamConfig,
        utterances: Iterable[tuple[str, Frames]],
        prior: CmvnStats | None = None,
    ) -> "Pipeline":
        """Read the speaker and frames of each utterance, if this kind of CMVN spans more than one.

        With little speech, a speaker's statistics stay near the `prior` ones, if those are given.
        """
        if config.cmvn == "training":
            return cls(config, measure_cmvn(config, (frames for _, frames in utterances)))
        if config.cmvn != "speaker":
            return cls(config)
        totals: dict[str, CmvnStats] = {}
        for speaker, frames in utterances:
            if (stats := CmvnStats.of(_without_long_pauses(_with_deltas(config, frames), frames))).count:
                totals[speaker] = totals[speaker] + stats if speaker in totals else stats
        if prior:
            share = PRIOR_FRAMES / prior.count
            weighted = CmvnStats(PRIOR_FRAMES, share * prior.sums, share * prior.squares)
            totals = {speaker: stats + weighted for speaker, stats in totals.items()}
        return cls(config, totals)

    def __call__(self, frames: Frames, speaker: str) -> np.ndarray:
        """Return the normalised features, (frames, dims), of one of the speaker's utterances."""
        features = _with_deltas(self.config, frames)
        if self.config.cmvn == "none" or not len(features):
            return features
        stats = self.stats[speaker] if isinstance(self.stats, Mapping) else self.stats
        return (stats or CmvnStats.of(features)).normalise(features)


def measure_cmvn(config: StreamConfig, utterances: Iterable[Frames]) -> CmvnStats | None:
    """Return the statistics of all the frames together, with their deltas, or None if there are none."""
    total = None
    for frames in utterances:
        if (stats := CmvnStats.of(_with_deltas(config, frames))).count:
            total = total + stats if total else stats
    return total


def _without_long_pauses(features: np.ndarray, frames: Frames) -> np.ndarray:
    """Thin out the pauses around a word or two, which would outweigh it. Only a denoiser tells them apart."""
    if not frames.bands.size:
        return features
    levels = frames.features[:, 0]
    paused = levels < np.interp(PAUSE_LEVEL, [0, 1], np.quantile(levels, [0.05, 0.98]))
    kept = min(MAX_PAUSE_SHARE / (1 - MAX_PAUSE_SHARE) * np.sum(~paused) / max(paused.sum(), 1), 1)
    return features[~paused | (np.diff(np.floor(kept * np.cumsum(paused)), prepend=0) > 0)]


def _with_deltas(config: StreamConfig, frames: Frames) -> np.ndarray:
    features = config.front_end_view.select(frames)
    return add_deltas(features, config.deltas) if config.deltas else features
