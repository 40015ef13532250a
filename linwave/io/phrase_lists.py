"""Lists of phrases or of words: one on each line, or in a column of a table."""

import re
from pathlib import Path

from linwave.io.jsgf import Choice, RuleGrammar, Words
from linwave.io.tables import TEXT, ask_for_titles, parse_table
from linwave.io.text import number_lines, read_text
from linwave.util.errors import InputError

# "#1" is a number, and after one space "#" may be a key on a telephone.
_COMMENT = re.compile(r"(?:^[ \t]*+|(?<=[ \t]) |\t)(?:#(?!\d)|//).*", re.MULTILINE)
_NOT_SAID = re.compile(r" (#(?= ?[^\W\d])|//|\||[-=]>)")
_UNTITLED_CSV = re.compile(r'[A-Za-z"][,;][A-Za-z"]')
_KALDI_SYMBOL = re.compile(r"<eps>|#\d+")

_Line = tuple[int, list[str]]


def read_phrases(path: str | Path) -> RuleGrammar:
    """Read a list as the grammar that allows any one of its phrases."""
    text = read_text(path)
    if text.lstrip().upper().startswith("#JSGF"):
        raise InputError(f"{path}: is a grammar, and not a list of phrases: give it with --grammar")
    if not (lines := _parse_list(text, path)):
        raise InputError(f"{path}: has no phrases: expected one on each line")
    return RuleGrammar(Path(path), Choice(tuple((1.0, Words(tuple(words), n)) for n, words in lines)), {})


def read_word_list(path: str | Path) -> list[_Line]:
    """Return each line's number and words. The file may also be Kaldi's words.txt."""
    text = read_text(path)
    rows = [(number, line.split()) for number, line in number_lines(text)]
    if all(len(row) == 2 and row[1].isdigit() for _, row in rows):
        return [(number, row[:1]) for number, row in rows if not _KALDI_SYMBOL.fullmatch(row[0])]
    return _parse_list(text, path)


def _parse_list(text: str, path: str | Path) -> list[_Line]:
    """Leave out comments, and refuse a line of which only a part may be meant to be said."""
    text = _COMMENT.sub("", text)
    if (rows := parse_table(text, path, [TEXT])) is not None:
        lines = [(number, cell) for number, (cell,) in rows if cell]
    else:
        lines = list(number_lines(text))
        if lines[1:] and all(_UNTITLED_CSV.search(line) for _, line in lines):
            raise InputError.at(path, lines[0][0], f"has several columns: {ask_for_titles([TEXT])}")
    for number, line in lines:
        if mark := _NOT_SAID.search(line):
            remedy = 'write only what is said, in words, and put two spaces before the "#" of a comment'
            raise InputError.at(path, number, f'cannot tell if what follows "{mark[1]}" is said: {remedy}')
    return [(number, line.split()) for number, line in lines]
