"""Tab-separated tables."""

import csv
import io
from collections.abc import Iterable, Sequence


def tsv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A field that holds a tab, a line break or a quote is quoted, as in CSV."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows([header, *rows])
    return text.getvalue()
