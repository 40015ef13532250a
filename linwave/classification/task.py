"""What is classified: three sets of tokens, their classes, and how the classes are scored."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from linwave.cache.keys import fingerprint
from linwave.classification.tokens import Tokens
from linwave.io.documents import read_document, write_document
from linwave.io.lexicon import read_lexicon
from linwave.io.text import read_keyed
from linwave.lang.folding import read_folding
from linwave.util.errors import InputError

FORMAT = 1
TASK_FILE = "task.json"
SETS = ("dev", "test")
TOO_FEW = 10  # training examples
# The papers copy the classes with under 1,500 examples, where the mean is 2,921.
RARE_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Task:
    train: Tokens
    sets: Mapping[str, Tokens]  # dev and test
    folding: Mapping[str, str | None]  # labels that are scored as others, or with None not at all
    groups: Mapping[str, list[str]]  # broad classes, and their labels

    @classmethod
    def create(cls, directory: Path, paths: Mapping[str, Path | None]) -> "Task":
        """Check the files, and note where they are: train, dev, test, and any lexicon, fold and groups."""
        task = cls._of({name: path for name, path in paths.items() if path})
        places = {name: str(path.absolute()) for name, path in paths.items() if path}
        write_document(directory / TASK_FILE, FORMAT, {"paths": places})
        return task

    @classmethod
    def read(cls, directory: Path) -> "Task":
        """The labels are read and checked again, since they may have changed."""
        if not (directory / TASK_FILE).exists():
            raise InputError(f"{directory / TASK_FILE}: no such file: run stage 1, check_labels.sh, first")
        paths = read_document(directory / TASK_FILE, FORMAT)["paths"]
        return cls._of({name: Path(path) for name, path in paths.items()})

    @classmethod
    def _of(cls, paths: Mapping[str, Path]) -> "Task":
        inventory = None
        if "lexicon" in paths:
            lexicon = read_lexicon(paths["lexicon"])
            inventory = {phone for ways in lexicon.values() for phones in ways for phone in phones}
        train, *others = (Tokens.read(paths[name], name, inventory) for name in ("train", *SETS))
        folding = read_folding(paths["fold"]) if "fold" in paths else {}
        groups = read_keyed(paths["groups"]) if "groups" in paths else {}
        members = {name: labels.split() for name, (_, labels) in groups.items()}
        task = cls(train, dict(zip(SETS, others, strict=True)), folding, members)
        if len(task.classes) < 2:
            raise InputError(
                f"{paths['train']}: has only the phone {task.classes[0]}: there must be two or more"
            )
        for name in SETS:
            if not task.scored(name).any():
                raise InputError(f"{paths['fold']}: drops every phone of {paths[name]}: check the map")
        return task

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
        if few := [f"{name} ({count})" for name, count in self.counts.items() if count < TOO_FEW]:
            found.append(f"too few training examples, under {TOO_FEW}, for a good model of: {', '.join(few)}")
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

    def mistakes(self, name: str, answers: np.ndarray) -> np.ndarray:
        """Tell which answers, each the number of a class, are wrong for the tokens of a set."""
        return (self._codes["classes"][answers] != self._codes[name]) & self.scored(name)

    def error(self, name: str, answers: np.ndarray) -> float:
        """Return the percentage of a set's tokens that are wrong."""
        return float(100 * self.mistakes(name, answers).sum() / self.scored(name).sum())

    def answers(self, loglikes: np.ndarray) -> np.ndarray:
        """Return each token's class, from (tokens, classes): equation 1."""
        return np.argmax(loglikes + self.log_priors, axis=1)

    def numbers(self, name: str) -> np.ndarray:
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
