"""A system's predictions in one condition, on disk: results/<system>/<condition>/."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from linwave.io.documents import read_arrays, read_document, write_arrays, write_document
from linwave.studies.classification.classifiers import Scores
from linwave.studies.classification.dataset import Dataset

FORMAT = 1
DOCUMENT = "outcome.json"


@dataclass(frozen=True)
class Predictions:
    task: str  # the dataset's key
    system: str
    description: str
    noise: str
    snr: str
    choices: Mapping[str, Mapping[str, Any]]  # by classifier
    kind: str  # "linear", "cepstral", "matched" or "combination"
    parts: Sequence[str] = ()
    frames: Sequence[int] = ()
    curves: Mapping[str, list] = field(default_factory=dict)
    directory: Path = Path()

    @property
    def level(self) -> float:
        return math.inf if self.snr == "quiet" else float(self.snr)

    def write(self, dataset: Dataset, scores: Mapping[str, Scores]) -> None:
        named = {f"{classifier}.{name}": x for classifier, sets in scores.items() for name, x in sets.items()}
        answers = {k: dataset.predictions(x).astype(np.int32) for k, x in named.items()}
        write_arrays(self.directory / "answers.npz", answers)
        if not self.parts:  # only differences matter, and those fit float32
            relative = {k: (x - x.max(axis=1, keepdims=True)).astype(np.float32) for k, x in named.items()}
            write_arrays(self.directory / "loglikes.npz", relative)
        content = {key: value for key, value in asdict(self).items() if key != "directory"}
        write_document(self.directory / DOCUMENT, FORMAT, content)

    def predictions(self, classifier: str, name: str) -> np.ndarray:
        """Return the class that a classifier gave each token of a set."""
        return read_arrays(self.directory / "answers.npz", [f"{classifier}.{name}"])[f"{classifier}.{name}"]


def read_loglikes(directory: Path, classifier: str, name: str) -> np.ndarray:
    return read_arrays(directory / "loglikes.npz", [f"{classifier}.{name}"])[f"{classifier}.{name}"]


def read_results(root: Path, dataset: Dataset, first: Sequence[str] = ()) -> list[Predictions]:
    """Return the results on this dataset: by system, `first` before the rest, then from quiet down."""
    found = [
        replace(read_document(path, FORMAT, Predictions, "remove its directory"), directory=path.parent)
        for path in root.glob(f"*/*/{DOCUMENT}")
    ]
    rank = {name: index for index, name in enumerate(first)}
    return sorted(
        (result for result in found if result.task == dataset.key),
        key=lambda o: (rank.get(o.system, len(rank)), o.system, o.snr != "quiet", o.noise, -o.level),
    )
