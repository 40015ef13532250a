"""From a front end's frames to what a density sees: deltas, then normalisation.

Kaldi normalises first. Noise shrinks the deltas too, though, and normalising them as well makes fewer errors.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from linwave.data.utterance import Utterance
from linwave.frontends import denoised
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.frontends.dsp.deltas import add_deltas
from linwave.systems.config import StreamConfig

RawFeatures = Callable[[Utterance], np.ndarray]

PRIOR_FRAMES = 100


@dataclass(frozen=True, eq=False)
class Pipeline:
    """`stats` holds each speaker's statistics for CMVN by speaker, or the training set's."""

    config: StreamConfig
    stats: Mapping[str, CmvnStats] | CmvnStats | None = None

    @classmethod
    def measured(
        cls,
        config: StreamConfig,
        utterances: Iterable[Utterance],
        raw: RawFeatures,
        usual: CmvnStats | None = None,
    ) -> "Pipeline":
        """Read the utterances, if this kind of CMVN takes its statistics from more than one.

        With little speech, the statistics stay near the `usual` ones, if those are given.
        """
        if config.cmvn not in ("speaker", "training"):
            return cls(config)
        totals: dict[str, CmvnStats] = {}
        for utterance in utterances:
            group = utterance.speaker if config.cmvn == "speaker" else ""
            if (stats := CmvnStats.of(_with_deltas(config, raw(utterance)))).count:
                totals[group] = totals[group] + stats if group in totals else stats
        if usual:
            share = PRIOR_FRAMES / usual.count
            belief = CmvnStats(PRIOR_FRAMES, share * usual.sums, share * usual.squares)
            totals = {group: stats + belief for group, stats in totals.items()}
        return cls(config, totals if config.cmvn == "speaker" else totals.get(""))

    def __call__(self, features: np.ndarray, speaker: str) -> np.ndarray:
        features = _with_deltas(self.config, features)
        if self.config.cmvn == "none" or not len(features):
            return features
        stats = self.stats[speaker] if isinstance(self.stats, Mapping) else self.stats
        return (stats or CmvnStats.of(features)).normalise(features)


def _with_deltas(config: StreamConfig, features: np.ndarray) -> np.ndarray:
    if config.view != "all":
        features = denoised.cepstra(features) if config.view == "cepstra" else denoised.bands(features)
    return add_deltas(features, config.deltas) if config.deltas else features
