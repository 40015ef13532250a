"""Recognise what `align` wrote in releases that kept no record of their outputs."""

import re
from pathlib import Path

from linwave.alignment.reports import HEADERS, SCORES, header_line
from linwave.util.outputs import RECORD, is_unchanged_since

_CTM = r"\S+ \S+ \d+\.\d\d+ \d+\.\d\d+ \S+\n"
_FORMS = {  # of a file's start, by its name or else its suffix
    **{name: re.escape(header_line(name)) for name in HEADERS},
    **dict.fromkeys(("words.ctm", "phones.ctm"), rf"{_CTM}|\Z"),
    "aligned.mlf": '#!MLF!#\n"\\*/',
    ".json": r'\{\n  "format": 1,\n  "id": ',
    ".TextGrid": r'(?s)File type = "ooTextFile"\n.*name = "([^"\n]* - )?words" \n',
}
_OFF_THE_GRID = re.compile(r"xmin = \d+\.\d{3}")


def find_older_outputs(directory: Path) -> set[Path]:
    """Return the files that have the forms of ours, and show no sign of having been corrected.

    One release wrote scores.tsv last. The one before wrote no tables, and all its times were whole frames.
    """
    if not directory.is_dir() or (directory / RECORD).exists():
        return set()
    files = [path for path in directory.iterdir() if path.is_file() and not path.name.startswith(".")]
    found = set(filter(_has_our_form, files))
    # Other aligners write such TextGrids too. People keep theirs among the recordings.
    apart = all(path in found or path.name == "guessed.txt" for path in files)
    if (scores := directory / SCORES) in found:
        ids = {line.partition("\t")[0] for line in _text(scores).splitlines()}
        stems = ids | {id.rsplit("-", 2)[0] for id in ids}  # an interval's id ends in its tier and number
        found = {path for path in found if is_unchanged_since(path, scores)}
        return {path for path in found if apart or path.name in _FORMS or path.stem in stems}
    grids = {path for path in found if path.suffix == ".TextGrid"}
    ours = {path for path in grids if apart and not _OFF_THE_GRID.search(_text(path))}
    words, phones = directory / "words.ctm", directory / "phones.ctm"
    if {words, phones} <= found and is_unchanged_since(words, phones) and is_unchanged_since(phones, words):
        ours |= {words, phones}
    return ours | (found & {directory / "aligned.mlf"} if apart else set())


def _has_our_form(path: Path) -> bool:
    form = _FORMS.get(path.name) or _FORMS.get(path.suffix)
    return bool(form and re.match(form, _text(path, 1000)))


def _text(path: Path, size: int = -1) -> str:
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        return file.read(size)
