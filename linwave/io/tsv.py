"""Tab-separated tables."""

import csv
import io
from collections.abc import Iterable, Sequence

from linwave.io.text import is_number


def tsv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table as text. A field that holds a tab, a line break or a quote is quoted, as in CSV."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([_escape_formula(str(field)) for field in row] for row in (header, *rows))
    return text.getvalue()


def _escape_formula(field: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula. A number such as -6 stays one."""
    return f"'{field}" if field.lstrip().startswith(("=", "+", "-", "@")) and not is_number(field) else field
