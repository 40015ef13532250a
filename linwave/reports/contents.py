"""What a report says, worked out once for its page, its Markdown and its LaTeX."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from linwave.reports.breakdown import Breakdown, count_by_class, count_by_gender
from linwave.reports.curves import Sweep, make_sweeps
from linwave.reports.systems import SystemRecord, record_systems
from linwave.scoring.decodes import Run
from linwave.scoring.results import PairedTests, Result, compare_all, group_by_set


@dataclass(frozen=True, eq=False)
class Report:
    """`title`, `note` and `caveat` are plain text. `classes` is a file of broad phone classes."""

    results: Sequence[Result]
    title: str
    note: str
    caveat: str
    run: Run
    classes: Path | None

    @cached_property
    def sets(self) -> dict[str, list[Result]]:
        return group_by_set(self.results)

    @property
    def main_set(self) -> str:
        """The set test, or else the first that was decoded."""
        return next(iter(self.sets))

    @property
    def test_sets(self) -> list[str]:
        """All the sets but dev, unless that is the only one."""
        return [name for name in self.sets if name != "dev" or name == self.main_set]

    def name_set(self, name: str) -> str:
        """Return a set's name for a heading or a caption."""
        return f"{name} set{self.format_caveat(self.sets[name])}"

    def format_caveat(self, results: Sequence[Result]) -> str:
        """Return what follows the name of a set. Of a user's own, the caveat is on the training alone."""
        if not self.caveat:
            return ""
        return f" (training: {self.caveat})" if results[0].info.extra else f" ({self.caveat})"

    @cached_property
    def genders(self) -> Breakdown:
        return count_by_gender(self.results)

    @cached_property
    def broad(self) -> Breakdown:
        """The main set by broad class. The keys are its results, scored by class."""
        return count_by_class(self.sets[self.main_set], self.classes) if self.classes else {}

    @cached_property
    def comparisons(self) -> PairedTests:
        return {**compare_all(self.results), **compare_all(self.broad)}

    @cached_property
    def sweeps(self) -> list[Sweep]:
        return make_sweeps(self.sets)

    @cached_property
    def systems(self) -> list[SystemRecord]:
        """Those of the main set come first, and every figure gives them their colours in this order."""
        return record_systems([result for results in self.sets.values() for result in results])
