"""The papers' classifiers, equations 15 to 18. All are sums over the same streams, which are scored once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from linwave.studies.classification.config import CENTRE, Stream
from linwave.studies.classification.dataset import SETS, Dataset
from linwave.studies.classification.densities import Loglikes

CLASSIFIERS = ("single", "model-average", "model-average-posterior", "f-average", "sector-sum", "full")
BEST_WINDOWS = 5  # in an f-average

Scores = dict[str, np.ndarray]  # for dev and for test, the log-likelihoods (tokens, classes)


@dataclass(frozen=True, eq=False)
class Classified:
    scores: dict[str, Scores]  # by classifier
    choices: dict[str, dict[str, Any]]  # what dev chose for each
    frames: Sequence[int]  # the streams' lengths
    # Test errors, with a row for each number of frames. "single" and "average" have a column for each size.
    curves: dict[str, list]


def classify(
    dataset: Dataset, streams: Sequence[Stream], scored: Iterable[Mapping[str, Loglikes]]
) -> Classified:
    """Build every classifier from the scores of each stream. Each choice is made on dev."""
    by_size: dict[int, Mapping[str, Loglikes]] = {}
    centre: dict[int, Scores] = {}
    sectors: dict[int, Scores] = {}
    for (sector, f), loglikes in zip(streams, scored, strict=True):
        average = {name: loglikes[name].average() for name in SETS}
        sectors[f] = _sum([sectors[f], average]) if f in sectors else average
        if sector == CENTRE:
            by_size[f], centre[f] = loglikes, average

    def error(scores: Scores, name: str = "dev") -> float:
        return dataset.error(name, dataset.predictions(scores[name]))

    def ranked(candidates: Mapping[Any, Scores]) -> list:
        return sorted(candidates, key=lambda key: error(candidates[key]))

    frames = list(centre)
    sizes = range(by_size[frames[0]]["dev"].by_size.shape[2])
    singles = {
        (f, r): {name: by_size[f][name].by_size[:, :, r] for name in SETS} for f in frames for r in sizes
    }
    single, by_centre, by_sectors = ranked(singles)[0], ranked(centre), ranked(sectors)
    best = by_size[by_centre[0]]
    weights = best["dev"].posterior_weights(dataset.targets("dev"))
    centres, sums = by_centre[:BEST_WINDOWS], by_sectors[:BEST_WINDOWS]
    scores = {
        "single": singles[single],
        "model-average": centre[centres[0]],
        "model-average-posterior": {name: best[name].average(log_weights=weights) for name in SETS},
        "f-average": _sum([centre[f] for f in centres]),
        "sector-sum": sectors[sums[0]],
        "full": _sum([sectors[f] for f in sums]),
    }
    choices: dict[str, dict[str, Any]] = {
        "single": {"frames": [single[0]], "components": 2 ** single[1]},
        "model-average": {"frames": centres[:1]},
        "model-average-posterior": {"frames": centres[:1]},
        "f-average": {"frames": sorted(centres)},
        "sector-sum": {"frames": sums[:1]},
        "full": {"frames": sorted(sums)},
    }
    curves: dict[str, list] = {
        "centre": [error(centre[f], "test") for f in frames],
        "sectors": [error(sectors[f], "test") for f in frames],
        "single": [[error(singles[f, r], "test") for r in sizes] for f in frames],
        "average": [
            [error({"test": by_size[f]["test"].average(r + 1)}, "test") for r in sizes] for f in frames
        ],
    }
    return Classified(scores, choices, frames, curves)


def _sum(parts: Sequence[Scores]) -> Scores:
    """Add scores, in float64: a sum runs to 1e5, where float32 would blur the priors."""
    return {name: np.add.reduce([part[name] for part in parts], dtype=np.float64) for name in SETS}
