"""Tables as people and spreadsheets save them: cells between tabs, commas or semicolons."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from linwave.io.text import number_lines, read_text
from linwave.util import limits
from linwave.util.errors import InputError

Row = tuple[int, list[str]]  # a line's number, and its cells

_TITLE_LINES = 10  # among which the titles are looked for
_SAMPLE_LINES = 1000  # from which a table with no titles is told from plain lines
_JSON = re.compile(r'\s*+(\[\s*+)?(\{\s*+"[^"\n]*+"\s*+:|\[\s*+")')
_SEPARATOR_LINE = re.compile(r"sep=.$", re.MULTILINE)  # Excel's
# "u1,yes", "anna,yes" and "u1, yes" start with an id, but "Well, yes" does not.
_ID_CELL = re.compile(r'(?![^\s\d",;|]++[,;|] )("[^"\s]*+"|[^\s",;|]++)([,;|])')

csv.field_size_limit(limits.TEXT_BYTES)


@dataclass(frozen=True)
class Column:
    """A column to read. `titles` are patterns, best first, for a title's letters in lower case."""

    name: str
    titles: tuple[str, ...]
    optional: bool = False

    def places(self, cells: Sequence[str]) -> list[int]:
        """Return where a row has the best of this column's titles."""
        words = [re.sub(r"[\W_]", "", cell.casefold()) for cell in cells]
        found = ([n for n, word in enumerate(words) if re.fullmatch(title, word)] for title in self.titles)
        return next(filter(None, found), [])


PATH = Column("path", ("(audio|wav)?(file(name|path)?|path)|audio(name)?|wav|clip",))
ID = Column(
    "id", ("id", "(utt|utterance|segment|audio|file)(id|name)|utt|key", *PATH.titles, "name|utterance")
)
SPEAKER = Column("speaker", ("clientid|speaker(id)?",), optional=True)
TEXT = Column(
    "text",
    (
        "(text|sentence|transcript(ion)?|ref(erence)?|prediction|phrase)s?|hyp(othes[ie]s)?|words",
        "(word|command|utterance|label)s?",
    ),
)


def is_table_name(path: str | Path) -> bool:
    return Path(path).name.lower().removesuffix(".gz").endswith((".csv", ".tsv"))


def read_column(path: str | Path) -> list[tuple[int, str]]:
    """Return a table's texts, or else the file's lines, with their numbers. Empty ones are left out."""
    text = read_text(path)
    rows = parse_table(text, path, [TEXT])
    if rows is None:
        return list(number_lines(text))
    return [(number, cell) for number, (cell,) in rows if cell]


def parse_table(text: str, path: str | Path, columns: Sequence[Column]) -> list[Row] | None:
    """Return every row's cells in the `columns`, or None if the text is plain lines.

    A table with no titles must have just these columns, in this order. Of several, the first holds ids.
    """
    if _JSON.match(text):
        raise InputError(f"{path}: is JSON, where text is expected: save it as plain lines, or as CSV")
    if separator := _SEPARATOR_LINE.match(text):
        text = text[separator.end() :]
    if (rows := parse_titled_table(text, path, columns)) is not None:
        return rows
    if not (delimiter := _find_delimiter(text, path, keyed=len(columns) > 1)):
        return None
    rows = list(_parse_untitled(text, path, columns, delimiter))
    numbered = [any(map(str.isdigit, cells[0])) for _, cells in rows if any(cells[1:])]
    if numbered[1:] and all(numbered[1:]) and not numbered[0]:
        cause = f'"{rows[0][1][0]}" is unlike the ids below it, and is no known title'
        raise InputError.at(path, rows[0][0], f"{cause}: {ask_for_titles(columns)}")
    return rows


def parse_titled_table(text: str, path: str | Path, columns: Sequence[Column]) -> list[Row] | None:
    """Like `parse_table`, but only if a row of titles names the columns. Rows above it are left out."""
    if not (found := _find_titles(text, path, columns)):
        return None
    line, delimiter = found
    lines = text.split("\n")
    (_, titles), *below = _split(lines, path, delimiter, line)
    places = _choose_columns(titles, columns, path, line)
    rows = []
    for number, cells in below:
        if any(cells[len(titles) :]):
            cells = _rejoin(lines[number - 1], delimiter, len(titles)) or cells
        if any(cells[len(titles) :]):
            remedy = f"title each column, or put a text with {delimiter!r} in quotes"
            raise InputError.at(path, number, f"has more cells than titles: {remedy}")
        if cells != titles:  # tables joined with `cat` repeat them
            rows.append((number, ["" if n is None or n >= len(cells) else cells[n] for n in places]))
    return rows


def ask_for_titles(columns: Sequence[Column]) -> str:
    """Return the remedy for a table whose columns cannot be told."""
    names = " and ".join(f'"{column.name}"' for column in columns if not column.optional)
    return f"name the columns in the first row, with {names} for what is to be read"


def _find_titles(text: str, path: str | Path, columns: Sequence[Column]) -> tuple[int, str] | None:
    """Return the line of the titles, and the delimiter."""
    in_table = False
    for place, (number, line) in enumerate(islice(number_lines(text), _TITLE_LINES)):
        delimiter = max("\t,;", key=line.count)
        cells = line.split(delimiter)
        known = {found[0] for column in columns if (found := column.places(cells))}
        if len(known) > 1:
            return number, delimiter
        # One known title may be a word of the text. It counts only at the head of what looks like a table.
        if known and not in_table and not any(map(str.isdigit, cells[0])):
            if cells[1:] and (is_table_name(path) or (len(columns) == 1 and f"{delimiter} " not in line)):
                return number, delimiter
            if is_table_name(path) and place == 0:
                return number, _find_delimiter(text, path) or delimiter
        in_table = in_table or delimiter in line.strip(delimiter)
    return None


def _choose_columns(
    titles: Sequence[str], columns: Sequence[Column], path: str | Path, line: int
) -> list[int | None]:
    """Return each column's place, or None for an optional one that is absent."""
    places: dict[Column, int] = {}
    for column in columns:
        found = column.places(["" if n in places.values() else title for n, title in enumerate(titles)])
        if found[1:]:
            cause = f'"{titles[found[0]]}" and "{titles[found[1]]}" could both be the {column.name}'
            raise InputError.at(path, line, f"{cause}: rename the one that is not to be read")
        if found:
            places[column] = found[0]
        elif not column.optional:
            raise InputError.at(path, line, f'has no column "{column.name}": {ask_for_titles(columns)}')
    return [places.get(column) for column in columns]


def _find_delimiter(text: str, path: str | Path, *, keyed: bool = False) -> str | None:
    """Return the delimiter of a table with no titles. If it is `keyed`, each row starts with an id."""
    lines = [line for _, line in islice(number_lines(text), _SAMPLE_LINES)]
    tabbed = [line for line in lines if "\t" in line]
    if 2 * len(tabbed) > len(lines):
        # Tabs may also stand for the spaces between words. Then there are no spaces, and lines differ.
        tabs = [len(re.findall("\t+", line)) for line in lines]
        alike = len(lines) > 1 and len(set(tabs)) == 1
        if alike or (any(" " in line for line in tabbed) and (keyed or sum(tabs) > 1)):
            return "\t"
    ids = {match[1]: match[2] for line in lines if keyed and (match := _ID_CELL.match(line))}
    if 2 * len(ids) > len(lines):
        return max(",;|", key=list(ids.values()).count)
    if not is_table_name(path):
        last_cells = (line.rpartition("\t")[2] for line in lines)
        return "\t" if keyed and any(cell[0] == cell[-1] == '"' for cell in last_cells) else None
    for delimiter in "" if ".tsv" in Path(path).name.lower() else ";,":
        in_all = len(lines) > 1 and all(delimiter in line for line in lines)
        if any(re.search(f"{delimiter}(?! )", line) for line in lines) or (in_all and not keyed):
            return delimiter
    return "\t"  # one column


def _parse_untitled(text: str, path: str | Path, columns: Sequence[Column], delimiter: str) -> Iterator[Row]:
    lines, width = text.split("\n"), len(columns)
    rows = _split(lines, path, delimiter)
    widths = {len(cells) for _, cells in rows}
    for number, cells in rows:
        if len(cells) == 1 < max(widths):
            cells = cells[0].split(maxsplit=width - 1)
        cells = list(filter(None, cells))
        if len(cells) > width and (len(widths) > 1 or len(rows) == width == 1):
            cells = _rejoin(lines[number - 1], delimiter, width) or cells
        if len(cells) > width:
            raise InputError.at(path, number, f"has {len(cells)} columns: {ask_for_titles(columns)}")
        if cells[1:] and " " in cells[0]:
            raise InputError.at(path, number, f"does not start with an id: {ask_for_titles(columns)}")
        yield number, cells + [""] * (width - len(cells))


def _rejoin(line: str, delimiter: str, width: int) -> list[str] | None:
    """Split a row that was typed with no quotes, where a comma before a space is part of a sentence."""
    cells = [cell.strip() for cell in re.split(f"[{delimiter}](?! )", line.strip())]
    return cells if len(cells) == width and '"' not in line and delimiter != "\t" else None


def _split(lines: Sequence[str], path: str | Path, delimiter: str, first: int = 1) -> list[Row]:
    """Return the rows that have any text, from line `first` on.

    Between tabs, programs such as Common Voice's quote nothing: there a stray quote makes all quotes text.
    """
    try:
        return list(_parse_rows(lines, path, delimiter, first, '"'))
    except InputError:
        if delimiter != "\t":
            raise
        return list(_parse_rows(lines, path, delimiter, first, None))


def _parse_rows(
    lines: Sequence[str], path: str | Path, delimiter: str, first: int, quote: str | None
) -> Iterator[Row]:
    reader = csv.reader(
        (line.rstrip(" ") + "\n" for line in lines[first - 1 :]),
        delimiter=delimiter,
        quotechar=quote,
        skipinitialspace=True,
        strict=True,
    )
    number = first
    try:
        for cells in reader:
            if any("\n" in cell and "\t" in cell for cell in cells):
                raise csv.Error  # two stray quotes have joined the rows between them
            if any(cells := [" ".join(cell.split()) for cell in cells]):
                yield number, cells
            number = first + reader.line_num
    except csv.Error:
        cause = 'has a stray quote: put the whole cell in quotes, and write each quote inside it as ""'
        raise InputError.at(path, number, cause) from None
