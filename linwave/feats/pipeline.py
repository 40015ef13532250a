"""From a front end's frames to what a density sees: deltas, then normalisation.

Kaldi normalises first. Noise shrinks the deltas too, though, and normalising them as well makes fewer errors.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from linwave.data.utterance import Utterance
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.frontends.dsp.deltas import add_deltas
from linwave.systems.config import StreamConfig

RawFeatures = Callable[[Utterance], np.ndarray]

PRIOR_FRAMES = 100


def by_speaker(utterances: Iterable[Utterance], raw: RawFeatures) -> Iterator[tuple[str, np.ndarray]]:
    return ((utterance.speaker, raw(utterance)) for utterance in utterances)


@dataclass(frozen=True, eq=False)
class Pipeline:
    """`stats` holds each speaker's statistics for CMVN by speaker, or the training set's."""

    config: StreamConfig
    stats: Mapping[str, CmvnStats] | CmvnStats | None = None

    @classmethod
    def measured(
        cls,
        config: StreamConfig,
        utterances: Iterable[tuple[str, np.ndarray]],
        prior: CmvnStats | None = None,
    ) -> "Pipeline":
        """Read the speaker and frames of each utterance, if this kind of CMVN spans more than one.

        With little speech, the statistics stay near the `prior` ones, if those are given.
        """
        if config.cmvn not in ("speaker", "training"):
            return cls(config)
        totals: dict[str, CmvnStats] = {}
        for speaker, frames in utterances:
            group = speaker if config.cmvn == "speaker" else ""
            if (stats := CmvnStats.of(_with_deltas(config, frames))).count:
                totals[group] = totals[group] + stats if group in totals else stats
        if prior:
            share = PRIOR_FRAMES / prior.count
            weighted = CmvnStats(PRIOR_FRAMES, share * prior.sums, share * prior.squares)
            totals = {group: stats + weighted for group, stats in totals.items()}
        return cls(config, totals if config.cmvn == "speaker" else totals.get(""))

    def __call__(self, features: np.ndarray, speaker: str) -> np.ndarray:
        features = _with_deltas(self.config, features)
        if self.config.cmvn == "none" or not len(features):
            return features
        stats = self.stats[speaker] if isinstance(self.stats, Mapping) else self.stats
        return (stats or CmvnStats.of(features)).normalise(features)


def _with_deltas(config: StreamConfig, features: np.ndarray) -> np.ndarray:
    features = config.front_end_view.columns(features)
    return add_deltas(features, config.deltas) if config.deltas else features
