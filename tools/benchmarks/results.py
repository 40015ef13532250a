"""A result file: one table of figures, with the command, the commit and the processor that gave it."""

from pathlib import Path

import msgspec

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "docs/results"


class Figure(msgspec.Struct, omit_defaults=True):
    """A number, with what says how far it could be chance."""

    value: float
    spread: float | None = None  # the standard deviation over seeds
    p: float | None = None  # of a paired test


Cell = str | int | float | Figure  # a number is shown with the decimals that it is stored with
Rows = dict[str, dict[str, Cell]]  # by a short name that no table shows, and then by the column's heading


class Result(msgspec.Struct, omit_defaults=True):
    about: str  # the table's caption: what was measured, on what, and what the systems were given
    command: str
    commit: str
    processor: str
    rows: Rows
    printed: str = ""  # an example's output, as it stands in the terminal

    @classmethod
    def read(cls, path: Path) -> "Result":
        return msgspec.json.decode(path.read_bytes(), type=cls)

    def write(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(msgspec.json.format(msgspec.json.encode(self), indent=1) + b"\n")
