"""A result file: one table of figures, with the command, the commit and the processor that gave it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from linwave.scoring.significance import LEVEL

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "docs/results"


class Figure(msgspec.Struct, omit_defaults=True):
    """A number, with what says how far it could be chance."""

    value: float
    spread: float | None = None  # the standard deviation over seeds
    p: float | None = None  # of a paired test
    interval: tuple[float, float] | None = None  # of 95 % confidence


Cell = str | int | float | Figure  # a number is shown with the decimals that it is stored with
Rows = dict[str, dict[str, Cell]]  # by a short name that no table shows, and then by the column's heading


class Tally(msgspec.Struct):
    """What a later paired test needs of a figure."""

    key: str  # stands for the files, their right answers and their grammars
    speakers: str  # each one's errors and tokens, as in "anna 3/80, bert 0/77"

    @classmethod
    def of(cls, key: str, speakers: Sequence[str], errors: Sequence[int], tokens: Sequence[int]) -> "Tally":
        """Sum the counts of some utterances by speaker."""
        wrong, total = Counter(), Counter()
        for speaker, own_errors, own_tokens in zip(speakers, errors, tokens, strict=True):
            wrong[speaker] += own_errors
            total[speaker] += own_tokens
        return cls(key, ", ".join(f"{name} {wrong[name]}/{total[name]}" for name in sorted(total)))

    def read(self) -> Iterator[tuple[str, int, int]]:
        """Yield each speaker, with their errors and tokens."""
        for speaker, counts in map(str.split, self.speakers.split(", ")):
            errors, tokens = counts.split("/")
            yield speaker, int(errors), int(tokens)


class Result(msgspec.Struct, omit_defaults=True):
    about: str  # the table's caption: what was measured, on what, and what the systems were given
    command: str
    commit: str
    processor: str
    rows: Rows
    printed: str = ""  # an example's output, as it stands in the terminal
    tallies: dict[str, Tally] = {}  # by the rows' short names

    @classmethod
    def read(cls, path: Path) -> "Result":
        return msgspec.json.decode(path.read_bytes(), type=cls)

    def write(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(msgspec.json.format(msgspec.json.encode(self), indent=1) + b"\n")


def format_cell(cell: Cell, star: str = r"\*") -> str:
    """Return a table's text for a cell. `star` marks significance, and is by default Markdown's."""
    if not isinstance(cell, Figure):
        return cell if isinstance(cell, str) else f"{cell:,}"
    spread = "" if cell.spread is None else f" ± {cell.spread}"
    interval = " ({} to {})".format(*cell.interval) if cell.interval else ""
    return f"{cell.value:,}{spread}{star if cell.p is not None and cell.p < LEVEL else ''}{interval}"
