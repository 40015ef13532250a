"""The data directories of a step. A set's noisy copies are beside it, as `<set>_<noise>_<snr>[_seed<N>]`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from linwave.data.conditions import QUIET, Condition
from linwave.data.speech import SpeechSet, noisy_set_task, write_noisy_set
from linwave.jobs.stamps import STAMP
from linwave.jobs.tasks import Task
from linwave.util.errors import InputError


@dataclass(frozen=True, eq=False)
class Sets:
    jobs: int
    _read: dict[Path, SpeechSet] = field(default_factory=dict)

    def __call__(self, clean: Path, condition: Condition = QUIET) -> SpeechSet:
        """Return a set, or its noisy copy, which is brought up to date unless the user made it."""
        path = self._path(clean, condition)
        if path not in self._read:
            if self._is_ours(clean, condition):
                write_noisy_set(self(clean), condition, path.parent, self.jobs)
            self._read[path] = SpeechSet.read(path)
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

    def _path(self, clean: Path, condition: Condition) -> Path:
        """Return where a set is. A noisy copy that the user made serves every seed."""
        if condition.quiet:
            return clean
        suffix = condition.copy_suffix if self._is_ours(clean, condition) else condition.suffix
        return parent_of(clean) / (self(clean).name + suffix)

    def _is_ours(self, clean: Path, condition: Condition) -> bool:
        if condition.quiet:
            return False
        path = parent_of(clean) / (self(clean).name + condition.suffix)
        return (path / STAMP).exists() or not (path / "wav.scp").exists()


def parent_of(directory: Path) -> Path:
    return directory.resolve().parent if directory.name in ("", "..") else directory.parent
