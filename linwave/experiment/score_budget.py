"""Keep the scores on disk within bounds. They are by far the largest files, and can be computed again."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from linwave.jobs.directories import discard

MAX_SCORE_BYTES = 3e9  # but the scores that the system in hand will read again always stay


@dataclass(frozen=True, eq=False)
class ScoreBudget:
    """Those that are needed last, or never, go first."""

    root: Path | None  # None keeps them all
    # By system and set, in the order of their use.
    _pending: dict[tuple[str, str], Sequence[Path]] = field(default_factory=dict)

    def expect(self, system: str, name: str, directories: Sequence[Path]) -> None:
        self._pending[system, name] = directories

    @contextmanager
    def using(self, system: str, name: str, *, last: bool = False) -> Iterator[None]:
        """Make room after a block that has computed scores. It may be the system's `last` use of the set."""
        directories = self._pending.get((system, name), ())
        before = sum(map(_size, directories))
        yield
        if last:
            self._pending.pop((system, name), None)
        if self.root and sum(map(_size, directories)) > before:
            self._trim(self.root, system)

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
