"""What is classified: three sets of tokens, their classes, and how the classes are scored."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from linwave.data.overlap import check_disjoint
from linwave.experiment.preparation import check_prepared
from linwave.io.documents import read_document, write_document
from linwave.io.lexicon import read_lexicon
from linwave.io.text import read_keyed
from linwave.jobs.keys import fingerprint
from linwave.lang.folding import read_folding
from linwave.studies.classification.tokens import Tokens
from linwave.util.errors import InputError

FORMAT = 1
DOCUMENT = "task.json"
SETS = ("dev", "test")
MIN_EXAMPLES = 10  # training examples
# The papers copy the classes with under 1,500 examples, where the mean is 2,921.
RARE_SHARE = 0.5


@dataclass(frozen=True)
class _Task:
    paths: dict[str, str]


@dataclass(frozen=True, eq=False)
class Dataset:
    train: Tokens
    sets: Mapping[str, Tokens]  # dev and test
    folding: Mapping[str, str | None]  # labels that are scored as others, or with None not at all
    groups: Mapping[str, list[str]]  # broad classes, and their labels

    @classmethod
    def create(cls, directory: Path, paths: Mapping[str, Path]) -> "Dataset":
        """Check the files, and store their paths: train, dev, test, and any lexicon, fold and groups."""
        dataset = cls._load(paths)
        absolute = {name: str(path.absolute()) for name, path in paths.items()}
        write_document(directory / DOCUMENT, FORMAT, {"paths": absolute})
        return dataset

    @classmethod
    def read(cls, directory: Path) -> "Dataset":
        """Read what `create` stored. The labels are checked again, since they may have changed."""
        if not (directory / DOCUMENT).exists():
            raise InputError(f"{directory / DOCUMENT}: no such file: run stage 1, check_labels.sh, first")
        paths = read_document(directory / DOCUMENT, FORMAT, _Task, "run stage 1 again").paths
        return cls._load({name: Path(path) for name, path in paths.items()})

    @classmethod
    def _load(cls, paths: Mapping[str, Path]) -> "Dataset":
        check_prepared(paths["train"])
        inventory = None
        if "lexicon" in paths:
            lexicon = read_lexicon(paths["lexicon"])
            inventory = {phone for ways in lexicon.values() for phones in ways for phone in phones}
        train, *others = (Tokens.read(paths[name], name, inventory) for name in ("train", *SETS))
        check_disjoint(*(tokens.speech.data for tokens in (train, *others)))
        folding = read_folding(paths["fold"]) if "fold" in paths else {}
        groups = read_keyed(paths["groups"]) if "groups" in paths else {}
        members = {name: labels.split() for name, (_, labels) in groups.items()}
        dataset = cls(train, dict(zip(SETS, others, strict=True)), folding, members)
        if len(dataset.classes) < 2:
            cause = f"has only the phone {dataset.classes[0]}: there must be two or more"
            raise InputError(f"{paths['train']}: {cause}")
        for name in SETS:
            if not dataset.scored(name).any():
                raise InputError(f"{paths['fold']}: drops every phone of {paths[name]}: check the map")
        return dataset

    @cached_property
    def counts(self) -> dict[str, int]:
        """The number of training examples of each class."""
        return dict(sorted(Counter(self.train.labels.tolist()).items()))

    @property
    def classes(self) -> list[str]:
        return list(self.counts)

    @cached_property
    def log_priors(self) -> np.ndarray:
        counts = np.array(list(self.counts.values()))
        return np.log(counts / counts.sum()).astype(np.float32)

    @property
    def rare(self) -> list[str]:
        """The classes that get shifted copies."""
        limit = RARE_SHARE * len(self.train.labels) / len(self.counts)
        return [name for name, count in self.counts.items() if count < limit]

    @cached_property
    def key(self) -> str:
        return fingerprint(self.train.key, [tokens.key for tokens in self.sets.values()], self.folding)

    def problems(self) -> list[str]:
        """Name the classes that have too few examples to be learned."""
        found = []
        if few := [f"{name} ({count})" for name, count in self.counts.items() if count < MIN_EXAMPLES]:
            found.append(f"too few training examples, under {MIN_EXAMPLES}, of: {', '.join(few)}")
        for name, tokens in self.sets.items():
            unseen = Counter(label for label in tokens.labels.tolist() if label not in self.counts)
            if listed := ", ".join(f"{label} ({count})" for label, count in sorted(unseen.items())):
                found.append(f"no training examples of these phones of {name}, so no model: {listed}")
        return found

    def folded(self, labels: np.ndarray | list[str]) -> np.ndarray:
        """Return the labels as they are scored. One that is not scored becomes empty."""
        return np.array([self.folding.get(label, label) or "" for label in np.asarray(labels).tolist()])

    def scored(self, name: str) -> np.ndarray:
        return self._codes[name] != self._codes["none"]

    def is_error(self, name: str, predictions: np.ndarray) -> np.ndarray:
        """Return whether each prediction, a class index, is wrong for its token of the set `name`."""
        return (self._codes["classes"][predictions] != self._codes[name]) & self.scored(name)

    def error(self, name: str, predictions: np.ndarray) -> float:
        """Return the percentage of a set's tokens that are wrong."""
        return float(100 * self.is_error(name, predictions).sum() / self.scored(name).sum())

    def predictions(self, loglikes: np.ndarray) -> np.ndarray:
        """Return each token's class, from (tokens, classes): equation 1."""
        return np.argmax(loglikes + self.log_priors, axis=1)

    def targets(self, name: str) -> np.ndarray:
        """Return the class of each token of a set, or -1 if it has no model."""
        index = {label: number for number, label in enumerate(self.classes)}
        return np.array([index.get(label, -1) for label in self.sets[name].labels.tolist()])

    @cached_property
    def _codes(self) -> dict[str, np.ndarray]:
        """The folded labels as integers, which are quicker to compare."""
        labels = {name: self.folded(tokens.labels) for name, tokens in self.sets.items()}
        labels |= {"classes": self.folded(self.classes), "none": np.array([""])}
        known = np.unique(np.concatenate(list(labels.values())))
        return {name: np.searchsorted(known, values) for name, values in labels.items()}
