"""What is written beside an alignment, in any format: its scores, its doubts and its guessed words."""

import csv
import heapq
import io
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import IO

from linwave.alignment.results import AlignedUtterance
from linwave.io.ctm import format_seconds
from linwave.io.lexicon import Lexicon
from linwave.io.tsv import tsv
from linwave.lang.pronouncer import GUESSED_FILE, write_guesses
from linwave.util import limits
from linwave.util.atomic import atomic_write, scratch_file
from linwave.util.locks import hold_lock

log = logging.getLogger(__name__)

MAX_WARNINGS = 20  # for one utterance

SCORES = "scores.tsv"
HEADERS = {
    SCORES: ("id", "score", "suspect", "words", "not_found", "doubtful", "stray_seconds"),
    "word_scores.tsv": ("id", "start", "end", "word", "score", "status"),
    "doubts.tsv": ("id", "start", "end", "kind", "words"),
}


def header_line(name: str) -> str:
    return tsv(HEADERS[name], [])


@contextmanager
def report_writer(
    directory: Path, remains: Callable[[str], bool]
) -> Iterator[Callable[[AlignedUtterance, float], None]]:
    """Yield a function that takes an utterance and its start in its recording, and warns of its doubts.

    The tables go on listing each utterance of earlier runs whose alignment `remains` in the directory.
    """
    guessed: Lexicon = {}

    def write(each: AlignedUtterance, offset: float) -> None:
        guessed.update(each.guessed)
        for (name, header), rows in zip(HEADERS.items(), _rows(each, offset), strict=True):
            files[name].write(tsv(header, rows).partition("\n")[2])
        for doubt in each.doubts[:MAX_WARNINGS]:
            log.warning("%s: %s", each.id, doubt.describe(offset))
        if more := len(each.doubts[MAX_WARNINGS:]):
            log.warning("%s: %s has %d more doubts", each.id, directory / "doubts.tsv", more)

    with ExitStack() as stack:
        files = {
            name: io.TextIOWrapper(stack.enter_context(scratch_file()), "utf-8", newline="")
            for name in HEADERS
        }
        yield write
        with hold_lock(directory / ".linwave-tables.lock"):  # several runs may share the directory
            _merge_tables(directory, files, remains)
            if guessed:
                write_guesses(directory / GUESSED_FILE, guessed)
    if guessed:
        log.warning(
            'Guessed how to say "%s" (%d such words): %s has them, to correct and pass back with --lexicon',
            *(next(iter(guessed)), len(guessed), directory / GUESSED_FILE),
        )


def _merge_tables(directory: Path, new: Mapping[str, IO[str]], remains: Callable[[str], bool]) -> None:
    """Write each table from its `new` rows, and those of other utterances that it has already."""

    def rows_of(file: IO[str]) -> Iterator[list[str]]:
        file.seek(0)
        return filter(None, csv.reader(file, delimiter="\t"))

    csv.field_size_limit(limits.TEXT_BYTES)  # a doubt may span a whole transcript
    aligned = {row[0] for row in rows_of(new[SCORES])}
    is_kept = cache(lambda id: id not in aligned and (remains(id) or remains(id.removeprefix("'"))))
    with ExitStack() as stack:
        for name, rows in new.items():
            path = directory / name
            old = (
                stack.enter_context(path.open(encoding="utf-8", newline=""))
                if path.is_file()
                else io.StringIO()
            )
            kept = (row for row in islice(rows_of(old), 1, None) if is_kept(row[0]))
            table = stack.enter_context(atomic_write(path))
            table.write(header_line(name))
            merged = heapq.merge(kept, rows_of(rows), key=itemgetter(0))
            csv.writer(table, delimiter="\t", lineterminator="\n").writerows(merged)


def score_row(each: AlignedUtterance) -> Sequence[object]:
    statuses = [token.status for token in each.tokens if token.status != "not speech"]
    stray = sum(doubt.end - doubt.start for doubt in each.doubts if doubt.kind == "stray")
    counts = len(statuses), statuses.count("not found"), statuses.count("doubtful")
    return each.id, f"{each.score:.3f}", "yes" if each.suspect else "no", *counts, f"{stray:.2f}"


def _rows(each: AlignedUtterance, offset: float) -> list[list[Sequence[object]]]:
    def times(*seconds: float | None) -> Iterator[str]:
        return ("" if time is None else format_seconds(offset + time) for time in seconds)

    return [
        [score_row(each)],
        [
            (each.id, *times(t.start, t.end), t.text, "" if t.score is None else f"{t.score:.3f}", t.status)
            for t in each.tokens
        ],
        [(each.id, *times(d.start, d.end), d.kind, " ".join(d.words)) for d in each.doubts],
    ]
