"""The transcripts that NIST's sclite reads: trn and STM.

Neither has any quoting, so a character that sclite would take for syntax is written as in a URL.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias
from urllib.parse import unquote

from linwave.io.ctm import Placement, escape_id, format_seconds
from linwave.io.names import url_escape
from linwave.io.text import parse_number
from linwave.util.errors import InputError

MAX_NESTING = 20  # of alternatives
UNSCORED = re.compile("ignore_?time_?segment_?in_?scoring", re.IGNORECASE)

# Comments, escapes, alternatives, the null word, optional words, and the tags of CTM and of unscored time.
_SYNTAX = re.compile(r"[;*\\{}@]|^/$|^\(|^<(?=alt)|i(?=gnore_time_segment_in_scoring)", re.IGNORECASE)
_ESCAPE = re.compile(r"%(2[589AF]|3[BC]|4[09]|5C|69|7[BD])")
_MARKS = re.compile("[{}(@%]")
_TRN_LINE = re.compile(r"(.*)\( *([^\s()]+)(?: -?\d+)? *\)")  # Sphinx puts a score after the id


@dataclass(frozen=True)
class OptionalWord:
    """A word that counts as right whether or not it is recognised. It is written "(uh)"."""

    word: str


@dataclass(frozen=True)
class Alternatives:
    """Wordings of which any one is right. They are written "{ a / b c / @ }", where "@" is no word."""

    choices: tuple["Transcript", ...]


Transcript: TypeAlias = Sequence[str | OptionalWord | Alternatives]


def escape_word(word: str) -> str:
    """Spell a word so that sclite counts it as one word, unlike any other."""
    return url_escape(word, _SYNTAX)


def make_trn_ids(speakers: Mapping[str, str]) -> dict[str, str]:
    """Map each utterance's id to one that starts with a speaker and "-" or "_", as `sclite -i rm` needs.

    If all ids have that form they are kept. Otherwise each gets its speaker in front.
    """
    ids = {id: url_escape(id, "[()]") for id in speakers}
    if all(re.match(r"[^-_]+[-_]", id) for id in ids.values()):
        return ids
    return {id: f"{url_escape(speakers[id], '[-_()]')}-{ids[id]}" for id in ids}


def parse_trn(lines: Iterable[tuple[int, str]], path: str | Path) -> list[tuple[int, str]]:
    """Turn numbered lines of "<words> (<id>)" into "<id> <words>"."""
    entries = []
    for number, line in lines:
        if not line.startswith(";;"):
            if not (match := _TRN_LINE.fullmatch(line)):
                raise InputError.at(path, number, 'expected "<words> (<id>)", as in a trn file')
            entries.append((number, f"{_unescape(match[2])} {match[1]}"))
    return entries


def parse_stm(lines: Iterable[tuple[int, str]], path: str | Path) -> list[tuple[int, Placement, str, str]]:
    """Return each segment's line, place, speaker and text."""
    segments = []
    for number, line in lines:
        if line.startswith(";;"):
            continue
        if len(fields := line.split()) < 5:
            raise InputError.at(path, number, 'expected "<file> <channel> <speaker> <start> <end> <words>"')
        start, end = (parse_number(field, "a time in seconds", path, number) for field in fields[3:5])
        if end < start:
            raise InputError.at(path, number, "the segment ends before it starts")
        file, channel, speaker, words = fields[0].removeprefix("\\"), fields[1], fields[2], fields[5:]
        if words and words[0].startswith("<"):  # a label, such as <o,f0,male>
            del words[0]
        segments.append((number, Placement(file, channel, start, end), speaker, " ".join(words)))
    return segments


def has_syntax(text: str) -> bool:
    """Tell whether `parse_words` may do more to a text than split it."""
    return _MARKS.search(text) is not None


def parse_words(text: str, path: str | Path, line: int) -> Transcript:
    """Read the words of a line of trn or STM, with its alternatives and optional words."""
    groups: list[list[list[str | OptionalWord | Alternatives]]] = [[[]]]  # the choices of each open brace
    for field in re.findall(r"[{}]|[^\s{}]+", text):
        for token in filter(None, re.split("(/)", field)) if groups[1:] else [field]:
            if token == "{" and len(groups) <= MAX_NESTING:
                groups.append([[]])
            elif token == "/" and groups[1:]:
                groups[-1].append([])
            elif token == "}" and groups[1:]:
                choices = groups.pop()
                groups[-1][-1] += [Alternatives(tuple(choices))] if choices[1:] else choices[0]
            elif token in ("{", "}"):
                cause = f'has a "{token}" too many: write alternatives as {{ a / b }}'
                raise InputError.at(path, line, cause)
            elif optional := re.fullmatch(r"\((.+)\)", token):
                groups[-1][-1].append(OptionalWord(_unescape(optional[1])))
            elif token != "@":
                groups[-1][-1].append(_unescape(token))
    if groups[1:]:
        raise InputError.at(path, line, 'has a "{" too many: write alternatives as { a / b }')
    return groups[0][0]


def _unescape(word: str) -> str:
    return _ESCAPE.sub(lambda code: unquote(code[0]), word) if "%" in word else word


def format_trn(id: str, words: Sequence[str]) -> str:
    return " ".join([*map(escape_word, words), f"({id})"]) + "\n"


def format_stm(place: Placement, speaker: str, words: Sequence[str]) -> str:
    """Format a segment. NIST's label <O>, for "overall", keeps a first word such as <unk> from being one."""
    assert place.end is not None
    times = map(format_seconds, (place.start, place.end))
    fields = [escape_id(place.file), place.channel, speaker, *times, "<O>", *map(escape_word, words)]
    return " ".join(fields) + "\n"
