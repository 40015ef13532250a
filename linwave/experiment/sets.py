"""The data directories of a step. A set's noisy copies are beside it, as `<set>_<noise>_<snr>`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from linwave.data.conditions import QUIET, Condition
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.jobs.stamps import STAMP
from linwave.util.errors import InputError


@dataclass(frozen=True, eq=False)
class Sets:
    jobs: int
    _read: dict[Path, SpeechSet] = field(default_factory=dict)

    def __call__(self, clean: Path, condition: Condition = QUIET) -> SpeechSet:
        """Return a set, or its noisy copy, which is brought up to date unless the user made it."""
        path = clean if condition.quiet else parent_of(clean) / (self(clean).name + condition.suffix)
        if path not in self._read:
            if path != clean and ((path / STAMP).exists() or not (path / "wav.scp").exists()):
                write_noisy_set(self(clean), condition, path.parent, self.jobs)
            self._read[path] = SpeechSet.read(path)
        return self._read[path]

    def check_names(self, paths: Sequence[Path]) -> None:
        """Features, noisy copies and decodes are filed under a set's name."""
        named: dict[str, Path] = {}
        for path in paths:
            if not (other := named.setdefault(self(path).name, path)).samefile(path):
                raise InputError(
                    f"{path}: has the same name as {other}, so their files would mix: rename one"
                )


def parent_of(directory: Path) -> Path:
    return directory.resolve().parent if directory.name in ("", "..") else directory.parent
