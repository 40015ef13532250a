"""The data directories of a step. A set's noisy copies are beside it, as `<set>_<noise>_<snr>[_seed<N>]`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from linwave.data.conditions import QUIET, Condition
from linwave.data.datadir import DataDir
from linwave.data.features.noisy import read_noisy_features
from linwave.data.speech import CONDITION_FILE, SpeechSet, noisy_set_task, write_noisy_set
from linwave.io.text import is_present
from linwave.jobs.stamps import STAMP
from linwave.jobs.tasks import Task
from linwave.util.errors import InputError


@dataclass(frozen=True, eq=False)
class Sets:
    """With `features`, each set is read as its own feats.scp, and no noise can be added to it."""

    jobs: int
    features: bool = False
    _read: dict[Path, SpeechSet] = field(default_factory=dict)

    def __call__(self, clean: Path, condition: Condition = QUIET) -> SpeechSet:
        """Return a set, or its noisy copy, which is brought up to date unless the user made it."""
        path = self._path(clean, condition)
        if path not in self._read:
            if self._is_ours(clean, condition):
                write_noisy_set(self(clean), condition, path.parent, self.jobs)
            self._read[path] = self._read_set(path, clean, condition.seeded(0))
        return self._read[path]

    def mixing_tasks(self, copies: Iterable[tuple[Path, Condition]]) -> list[Task]:
        """Return the tasks that make those noisy copies which the user has not."""
        return [
            noisy_set_task(self(clean), condition, parent_of(clean), self.jobs)
            for clean, condition in dict.fromkeys(copies)
            if self._is_ours(clean, condition)
        ]

    def check_names(self, paths: Sequence[Path]) -> None:
        """Refuse two sets of one name, under which features, noisy copies and decodes are filed."""
        named: dict[str, Path] = {}
        for path in paths:
            if not (other := named.setdefault(self(path).name, path)).samefile(path):
                raise InputError(
                    f"{path}: has the same name as {other}, so their files would mix: rename one"
                )

    def _read_set(self, path: Path, clean: Path, condition: Condition) -> SpeechSet:
        if condition.quiet:
            return SpeechSet.read(path, features=self.features)
        if self.features:
            return read_noisy_features(self(clean), condition, path)
        if (path / CONDITION_FILE).exists():
            return SpeechSet.read(path)
        # Only its name says what the user's own copy is.
        return replace(
            SpeechSet.read(path), stem=self(clean).stem, condition=condition.for_test(self(clean).data)
        )

    def _path(self, clean: Path, condition: Condition) -> Path:
        """Return where a set is. A noisy copy that the user made serves every seed."""
        if condition.quiet:
            return clean
        suffix = condition.copy_suffix if self._is_ours(clean, condition) else condition.suffix
        return parent_of(clean) / (self(clean).name + suffix)

    def _is_ours(self, clean: Path, condition: Condition) -> bool:
        if condition.quiet or self.features:
            return False
        return not is_made_by_user(parent_of(clean) / (self(clean).name + condition.suffix))


def is_made_by_user(path: Path) -> bool:
    return not (path / STAMP).exists() and any((path / name).exists() for name in ("wav.scp", "feats.scp"))


def has_only_features(data: DataDir) -> bool:
    """Tell whether a directory has a feats.scp, and either no wav.scp or none of the files in it."""
    audio = (u for u in data.utterances if u.has_audio)
    return (data.path / "feats.scp").exists() and not any(u.is_piped or is_present(u.files[0]) for u in audio)


def parent_of(directory: Path) -> Path:
    return directory.resolve().parent if directory.name in ("", "..") else directory.parent
