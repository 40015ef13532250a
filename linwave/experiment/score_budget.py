"""Keep the scores on disk within bounds. They are by far the largest files, and can be computed again."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from linwave.jobs.directories import discard
from linwave.jobs.tasks import Task

MAX_SCORE_BYTES = 3e9  # but the scores that the system in hand will read again always stay


@dataclass(frozen=True, eq=False)
class ScoreBudget:
    """Deletes scores once they take too much room. Those that are needed last, or never, go first."""

    root: Path | None  # None keeps them all
    # By system and set, in the order of their use.
    _pending: dict[tuple[str, str], Sequence[Path]] = field(default_factory=dict)

    def expect(self, system: str, name: str, directories: Sequence[Path]) -> None:
        """Note that a system will read the scores of a set, after all those that were noted before."""
        self._pending[system, name] = directories

    def release(self, system: str, name: str) -> None:
        self._pending.pop((system, name), None)

    def watch(self, task: Task, system: str, name: str, *, last: bool = False) -> Task:
        """Return the task, changed to make room if it adds scores. It may be the `last` to read the set."""

        def make(directory: Path) -> None:
            directories = self._pending.get((system, name), ())
            before = sum(map(_size, directories))
            task.make(directory)
            if last:
                self.release(system, name)
            if self.root and sum(map(_size, directories)) > before:
                self._trim(self.root, system)

        return replace(task, make=make, code=[task.make, *task.code])

    def _trim(self, root: Path, system: str) -> None:
        sizes = {directory: _size(directory) for directory in sorted(root.glob("*/*"))}
        needed = list(dict.fromkeys(each for directories in self._pending.values() for each in directories))
        own = {
            each for (name, _), directories in self._pending.items() if name == system for each in directories
        }
        for directory in [*(each for each in sizes if each not in needed), *reversed(needed)]:
            if sum(sizes.values()) > MAX_SCORE_BYTES and directory not in own and sizes.pop(directory, 0):
                discard(directory)


def _size(directory: Path) -> int:
    return sum(file.stat().st_size for file in directory.glob("*.ark"))
