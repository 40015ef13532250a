"""Pronunciation lexicons, as Kaldi, CMU, HTK, the Montreal Forced Aligner and G2P programs write them."""

import re
import sys
from collections.abc import Mapping, Sequence
from itertools import chain, dropwhile, takewhile
from pathlib import Path
from typing import NamedTuple, TypeAlias

from linwave.io.htk.labels import split_fields
from linwave.io.tables import Column, ask_for_titles, parse_titled_table
from linwave.io.text import is_number, number_lines, read_text
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError

Lexicon: TypeAlias = dict[str, tuple[tuple[str, ...], ...]]
"""Each word's pronunciations, in file order."""

SHORT_PAUSES = frozenset({"sp", "SP"})
SILENCES = frozenset({"sil", "SIL"})
MAX_TITLE_LINE = 5
MAX_SYLLABLE = 5  # phones, with its tone

_COLUMNS = (
    Column("word", ("(head)?words?|spelling|orthography|graphemes?",)),
    Column("phones", ("phone(me)?s|pron(unciations?)?|transcription|ipa|x?sampa",)),
)

_COMMENT = re.compile(r"^\t*+(?:;;;|(?:#+|//)(?!\S)).*", re.MULTILINE)
# Kaldi's disambiguation symbols, such as "#1", go too. "#h" is a phone, and "#REF!" a spreadsheet's error.
_NOTE = re.compile(r"[ \t](?:#(?!h\b|N/A|[A-Z]\S*[!?])|//|;|\(\w[^()\n]*\)$).*", re.MULTILINE)
_VARIANT_NUMBER = re.compile(r"(?<=.)\(\d+\)$")
_HTK_OUTPUT = re.compile(r"\[.*\]")
_HTK_WORD = re.compile(r'^".+"$|\\[\W\d]')
_HTK_PHONE = re.compile(r"""^".+"$|^\\["']|\\\\|\\[0-3][0-7][0-7]""")  # X-SAMPA has backslashes of its own
_HTK_PHRASE = re.compile(r'^"[^"\t\n]*[^"\s]"(?=[ \t])', re.MULTILINE)
_FAILED_NUMBER = re.compile(r"-?(nan|inf|infinity)|#?n/a|#\w\S*[!?]", re.IGNORECASE)
_BEFORE_PHONES = re.compile(rf"[01]?[.,]\d\S*|\d\S*e-\d+|\[.*\]|{_FAILED_NUMBER.pattern}", re.IGNORECASE)
_SPREADSHEET_ROW = re.compile(r'^\S+[,;]\S|^\S+ \d\.\d+[,;]|^".*"$')

_Line: TypeAlias = tuple[int, str]


class _LexiconEntry(NamedTuple):
    """A line of a lexicon. `fields` starts as all that follows the word, and is cut down to the phones."""

    line: int
    word: str
    fields: list[str]


def read_lexicon(path: str | Path) -> Lexicon:
    """Read "<word> <phones>" lines. Numbers, notes, short pauses and repeated entries are dropped."""
    text = "\n".join(line.strip(" ").rstrip() for line in read_text(path).split("\n"))
    text = _NOTE.sub("", _COMMENT.sub("", text))
    text = _HTK_PHRASE.sub(lambda phrase: "_".join(phrase[0].split()), text)
    lines = _skip_titles(text, path)
    _check_words_come_first(text, lines, path)
    if lines and all(_SPREADSHEET_ROW.search(" ".join(line.split())) for _, line in lines):
        cause = "has commas, semicolons or quotes, like CSV"
        raise InputError.at(path, lines[0][0], f"{cause}: use spaces or tabs, or {ask_for_titles(_COLUMNS)}")
    entries = _split_entries(_keep_two_columns(lines, path))
    entries = [entry for entry in entries if entry.word != "<eps>" and entry.fields != ["[]"]]
    if not entries:
        raise InputError(f'{path}: has no words: expected "<word> <phones>" on each line')
    symbols = set(chain.from_iterable(entry.fields for entry in entries))
    _drop_outputs(entries)
    if numbers := {symbol for symbol in symbols if is_number(symbol.replace(",", ".").rstrip("%"))}:
        _drop_numbers(entries, numbers, path)
    if not SHORT_PAUSES.isdisjoint(symbols):
        _drop_short_pauses(entries, "SIL" if "SIL" in symbols else "sil")
    _drop_repeated_words(entries)
    return _gather(entries, set(filter(_HTK_PHONE.search, symbols)), path)


def read_plain_lexicon(path: str | Path) -> Lexicon:
    """Read what `write_lexicon` wrote. Every field after the word is a phone, whatever it looks like."""
    lexicon: Lexicon = {}
    for number, line in enumerate(read_text(path, verbatim=True).split("\n"), 1):
        if fields := line.split():
            if len(fields) == 1:
                raise InputError.at(path, number, f'"{fields[0]}" has no phones: copy the file again')
            lexicon[fields[0]] = (*lexicon.get(fields[0], ()), tuple(map(sys.intern, fields[1:])))
    return lexicon


def write_lexicon(path: str | Path, lexicon: Mapping[str, Sequence[Sequence[str]]]) -> None:
    """Write Kaldi's lexicon.txt."""
    with atomic_write(path) as file:
        for word, variants in lexicon.items():
            if word.split() != [word] or not variants or not all(variants):
                cause = "a word needs phones, and can have no spaces"
                raise InputError(f'{path}: cannot write "{word}": {cause}')
            file.writelines(f"{word} {' '.join(phones)}\n" for phones in variants)


def _skip_titles(text: str, path: str | Path) -> list[_Line]:
    """Return the lines, or else the two columns that a row of titles names.

    It must name both, since "word" and "phones" are words of a lexicon too.
    """
    lines = list(number_lines(text))
    for place, (_, line) in enumerate(lines[:MAX_TITLE_LINE]):
        if all(column.places(re.split(r"[\s,;]+", line)) for column in _COLUMNS):
            rows = parse_titled_table(text, path, _COLUMNS)
            return lines[place + 1 :] if rows is None else [(n, "\t".join(row)) for n, row in rows if row[0]]
    return lines


def _check_words_come_first(text: str, lines: list[_Line], path: str | Path) -> None:
    """Refuse a table whose first column has gaps, or holds the phones."""
    cells = [line.split("\t") for _, line in lines if "\t" in line]
    if cells and (gap := re.search(r"^\t[^\t\n]+$", text, re.MULTILINE)):
        line = text.count("\n", 0, gap.start()) + 1
        raise InputError.at(path, line, "has no word before its tab: write the word on each of its lines")
    if 2 * sum(len(row) == 2 and row[0].count(" ") > 1 and " " not in row[1] for row in cells) > len(lines):
        raise InputError(f"{path}: seems to have the phones before the words: {ask_for_titles(_COLUMNS)}")


def _keep_two_columns(lines: list[_Line], path: str | Path) -> list[_Line]:
    """Drop the columns of numbers, and refuse any others. Where spaces part the phones, tabs part columns."""
    if not any(line.count("\t") > 1 for _, line in lines):
        return lines
    rows = []
    for number, line in lines:
        word, *cells = filter(None, map(str.strip, line.split("\t")))
        cells = [cell for cell in cells if not _is_fraction(cell)]
        while cells[1:] and (cells[0].isdecimal() or cells[0] == word or _HTK_OUTPUT.fullmatch(cells[0])):
            del cells[0]
        rows.append((number, word, cells))
    if not any(" " in cell for _, _, cells in rows for cell in cells):
        return lines
    # Where tabs are not the rule, one may just as well lie between two phones.
    phones = {phone for _, word, cells in rows if not cells for phone in word.split()[1:]}
    for number, word, cells in rows:
        if cells[1:] and " " not in word and not phones.issuperset(" ".join(cells[1:]).split()):
            cause = f'"{cells[0]}" and "{cells[1]}" are two columns, and only one can be the phones'
            raise InputError.at(path, number, f"{cause}: {ask_for_titles(_COLUMNS)}")
    return [(number, "\t".join([word, *cells])) for number, word, cells in rows]


def _split_entries(lines: list[_Line]) -> list[_LexiconEntry]:
    """Split each line into a word and its fields. Several words before a tab are joined with "_"."""
    rows = [line.split() for _, line in lines]
    heads = [len(line.partition("\t")[0].split()) if "\t" in line else 0 for _, line in lines]
    if max(heads, default=0) > 1:
        pairs = list(zip(rows, heads, strict=True))
        phones = set() if all(heads) else {field for row, head in pairs for field in row[head or 1 :]}
        all_weighted = len(rows) > 1 and all(len(row) > 2 and is_number(row[1]) for row in rows)
        for row, head in pairs:
            words = list(takewhile(lambda field: not _BEFORE_PHONES.fullmatch(field), row[1:head]))
            if words and not phones.issuperset(words) and not (all_weighted and words[0].isdecimal()):
                row[: 1 + len(words)] = ["_".join([row[0], *words])]
    return [_LexiconEntry(number, row[0], row[1:]) for (number, _), row in zip(lines, rows, strict=True)]


def _drop_outputs(entries: list[_LexiconEntry]) -> None:
    """Drop HTK's output symbols."""
    for _, _, fields in entries:
        if len(fields) > 1 and fields[0][0] == "[" and _HTK_OUTPUT.fullmatch(fields[0]):
            del fields[0]


def _drop_numbers(entries: list[_LexiconEntry], numbers: set[str], path: str | Path) -> None:
    """Drop ranks, counts and probabilities. Whole numbers may also be phones, as in SAMPA, or tones."""
    rows = [entry.fields for entry in entries]
    fractions = set(filter(_is_fraction, numbers))
    numbered = 2 * sum(map(numbers.issuperset, rows)) > len(rows)  # whether the phones go by number
    among_phones = not numbers.isdisjoint(
        chain.from_iterable(dropwhile(numbers.__contains__, fields[:-1]) for fields in rows)
    )
    columns = _count_number_columns(rows, numbers, fractions, numbered=numbered)
    # A column of counts has a 1 in it. So has one of tones, but there every entry is one syllable.
    lasts = {fields[-1] for fields in rows if fields}
    counted = "1" in lasts and lasts <= numbers and max(map(len, rows)) > MAX_SYLLABLE
    for line, _, fields in entries:
        if fractions and len(fields) > 1 and _FAILED_NUMBER.fullmatch(fields[0]):
            raise InputError.at(path, line, f'"{fields[0]}" is in the place of a probability: give a number')
        leading = list(takewhile(is_number, fields))
        count = max((place for place, each in enumerate(leading, 1) if each in fractions), default=0)
        if count > 1 and len(leading) >= 4 and float(leading[0]) > 0:
            count = max(count, 4)  # a probability, and three figures for the silence around the word
        elif fractions and leading == ["1"] and fields[1:] and not among_phones:
            count = 1
        del fields[: max(count, min(columns, len(leading)))]
        while fields and fields[-1] in fractions:
            fields.pop()
        for field in filter(numbers.__contains__, fields):
            may_be_phone = numbered or among_phones or (len(field) == 1 and not counted)
            if not field.isdecimal() or not may_be_phone:
                remedy = "write it with a point" if "," in field else "remove it, or join a tone to its vowel"
                raise InputError.at(path, line, f'"{field}" is a number, and not a phone: {remedy}')


def _count_number_columns(
    rows: list[list[str]], numbers: set[str], fractions: set[str], *, numbered: bool
) -> int:
    """Return how many numbers come before the phones in every row, even where they are whole."""
    if fractions and all(len(fields) > 4 and numbers.issuperset(fields[:4]) for fields in rows):
        return 4
    if not all(len(fields) > 1 and fields[0] in numbers for fields in rows):
        return 0
    firsts = {fields[0] for fields in rows} - fractions
    if firsts <= {"1"}:
        return 1
    return 0 if numbered or firsts <= set("23456789") else 1  # ranks and counts have a 0, a 1 or more than 9


def _drop_short_pauses(entries: list[_LexiconEntry], silence: str) -> None:
    """Drop HTK's `sp`, and the `sil` that may end a word in its place: a pause may follow any word."""
    rows = [entry.fields for entry in entries if len(entry.fields) > 1]
    if not any(row[-1] in SHORT_PAUSES for row in rows) or any(row[0] in SHORT_PAUSES for row in rows):
        return
    for _, _, phones in entries:
        if phones:
            phones[:] = [phone for phone in phones if phone not in SHORT_PAUSES] or [silence]
        if len(phones) > 1 and phones[-1] in SILENCES:
            phones.pop()


def _drop_repeated_words(entries: list[_LexiconEntry]) -> None:
    """Drop the second copy of each word in Kaldi's align_lexicon.txt. The word B keeps its phone B."""
    repeating = [entry for entry in entries if len(entry.fields) > 1 and entry.fields[0] == entry.word]
    if not repeating:
        return
    phones = {phone for entry in entries for phone in entry.fields if phone != entry.word}
    certain = [entry for entry in repeating if len(entry.word.encode()) > 2 and entry.word not in phones]
    for entry in repeating if certain and len(repeating) == len(entries) else certain:
        del entry.fields[0]


def _gather(entries: list[_LexiconEntry], escaped: set[str], path: str | Path) -> Lexicon:
    """Gather each word's pronunciations, without any escapes, or slashes or quotes around them."""
    variants: dict[str, dict[tuple[str, ...], None]] = {}
    for line, word, phones in entries:
        if not escaped.isdisjoint(phones):
            phones = [_unescape(phone, path, line) if phone in escaped else phone for phone in phones]
        if phones and phones[0][0] in '/"' and phones[0][0] == phones[-1][-1] and phones[0][1:]:
            phones = " ".join(phones)[1:-1].split()
        if not phones:
            cause = f'"{word}" has no phones: expected "<word> <phones>", with spaces'
            raise InputError.at(path, line, cause)
        if not word.isalpha():
            word = _VARIANT_NUMBER.sub("", _unescape(word, path, line) if _HTK_WORD.search(word) else word)
        variants.setdefault(word, {})[tuple(phones)] = None
    return {word: tuple(each) for word, each in variants.items()}


def _is_fraction(field: str) -> bool:
    return is_number(field) and not field.isdecimal()


def _unescape(field: str, path: str | Path, line: int) -> str:
    """Undo HTK's quotes, backslashes and octal bytes."""
    return "_".join(str(split_fields(field, path, line)[0]).split()) or field
