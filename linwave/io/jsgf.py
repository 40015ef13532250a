"""Grammars in the JSpeech Grammar Format."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TypeAlias

from linwave.io.text import is_number, read_text
from linwave.util.errors import InputError

MAX_NESTING = 50


@dataclass(frozen=True)
class Words:
    """Some words in a row, as they are written."""

    words: tuple[str, ...]
    line: int = 0


@dataclass(frozen=True)
class Reference:
    rule: str
    line: int


@dataclass(frozen=True)
class Series:
    parts: tuple["Expansion", ...]


@dataclass(frozen=True)
class Choice:
    """One of some alternatives. Each has a weight, in proportion to its probability."""

    alternatives: tuple[tuple[float, "Expansion"], ...]


@dataclass(frozen=True)
class Repeated:
    """A part that is said once or more."""

    part: "Expansion"


Expansion: TypeAlias = Words | Reference | Series | Choice | Repeated
NULL, VOID = Words(()), Choice(())


@dataclass(frozen=True)
class RuleGrammar:
    """An utterance is an expansion of `top`, which may refer to the `rules`."""

    path: Path
    top: Expansion
    rules: Mapping[str, Expansion]


def read_jsgf(path: str | Path) -> RuleGrammar:
    """Read a grammar, whose utterance may be any of the public rules. Tags are dropped."""
    return _Parser(Path(path)).grammar()


_HEADER = re.compile(r"\A\s*#JSGF\b[^;\n]*;?", re.IGNORECASE)
_ENCODING = re.compile(rb"\s*#JSGF[ \t]+[^\s;]+[ \t]+([^\s;]+)", re.IGNORECASE)
_TOKEN = re.compile(
    r"""(?P<skipped>\s+|//[^\n]*|/\*.*?\*/|\{(?:\\.|[^\\}])*+\})
      | "(?P<quoted>(?:\\.|[^\\"])*+)"
      | <(?P<rule>[^<>\s]+)>
      | /(?!\*)\s*(?P<weight>[^/\s]+)\s*/
      | (?P<mark>[;=|*+()\[\]])
      | (?P<word>[^\s;=|*+()\[\]<>{}"/]+)
      | (?P<stray>/\*|.)""",
    re.VERBOSE | re.DOTALL,
)
_CLOSING = {"(": ")", "[": "]"}


class _Token(NamedTuple):
    kind: str  # a group of _TOKEN, a mark itself, or "end"
    text: str
    line: int


class _Parser:
    def __init__(self, path: Path) -> None:
        self._path, self._name = path, ""
        self._references: list[Reference] = []
        self._tokens = self._scan(read_text(path, declaration=_ENCODING))
        self._next = next(self._tokens)

    def grammar(self) -> RuleGrammar:
        rules: dict[str, Expansion] = {}
        public = []
        if self._take("word", "grammar"):
            self._name = self._expect("word", "the grammar's name").text
            self._expect(";", '";"')
        while self._next.kind != "end":
            if found := self._take("word", "import"):
                raise self._error(found, "imports are not followed: copy the rules into this file")
            is_public = self._take("word", "public")
            hint = "" if rules or self._name else ". A list of phrases goes with --phrases"
            name = self._expect("rule", 'a rule, such as "public <command> = start | stop;"', hint)
            if name.text in rules or name.text in ("NULL", "VOID"):
                raise self._error(name, f"<{name.text}> is defined already: rename one of the two")
            self._expect("=", '"="')
            rules[name.text] = self._parse_choice(0)
            self._expect(";", f'";" at the end of <{name.text}>')
            if is_public:
                public.append(Reference(name.text, name.line))
        if missing := next((each for each in self._references if each.rule not in rules), None):
            raise InputError.at(self._path, missing.line, f"<{missing.rule}> is not defined in this file")
        if not public:
            raise InputError(f'{self._path}: has no public rule: put "public" before each that may be said')
        return RuleGrammar(self._path, Choice(tuple((1.0, rule) for rule in public)), rules)

    def _parse_choice(self, depth: int) -> Expansion:
        first, weights, alternatives = self._next, [], list[Expansion]()
        if depth > MAX_NESTING:
            raise self._error(first, f"brackets are nested more than {MAX_NESTING} deep: use more rules")
        while not alternatives or self._take("|"):
            if weight := self._take("weight"):
                if not is_number(number := weight.text.rstrip("fFdD")) or float(number) < 0:
                    cause = f"/{weight.text}/ is no weight: expected a number such as /0.5/"
                    raise self._error(weight, cause)
                weights.append(float(number))
            alternatives.append(self._parse_series(depth))
        if weights and (len(weights) < len(alternatives) or not any(weights)):
            raise self._error(first, "give a weight to every alternative or to none, and not 0 to all")
        return Choice(tuple(zip(weights or [1.0] * len(alternatives), alternatives, strict=True)))

    def _parse_series(self, depth: int) -> Expansion:
        parts: list[Expansion] = []
        while not parts or self._next.kind in ("word", "quoted", "rule", *_CLOSING):
            part = self._parse_item(depth)
            if marks := {token.kind for token in iter(lambda: self._take("*") or self._take("+"), None)}:
                part = _make_optional(Repeated(part)) if "*" in marks else Repeated(part)
            parts.append(part)
        return Series(tuple(_join_words(parts)))

    def _parse_item(self, depth: int) -> Expansion:
        if token := self._take("word") or self._take("quoted"):
            text = re.sub(r"\\(.)", r"\1", token.text) if token.kind == "quoted" else token.text
            return Words(tuple(text.split()), token.line)
        if token := self._take("(") or self._take("["):
            inside = self._parse_choice(depth + 1)
            closing = _CLOSING[token.kind]
            self._expect(closing, f'"{closing}", to close line {token.line}\'s bracket')
            return _make_optional(inside) if token.kind == "[" else inside
        token = self._expect("rule", "a word, a <rule> or a bracket")
        if token.text in ("NULL", "VOID"):
            return NULL if token.text == "NULL" else VOID
        grammar, _, rule = token.text.rpartition(".")
        own = grammar in (self._name, self._name.rpartition(".")[2])
        self._references.append(Reference(rule if own else token.text, token.line))
        return self._references[-1]

    def _take(self, kind: str, text: str | None = None) -> _Token | None:
        if (token := self._next).kind != kind or text not in (None, token.text):
            return None
        self._next = next(self._tokens)
        return token

    def _expect(self, kind: str, meaning: str, hint: str = "") -> _Token:
        if token := self._take(kind):
            return token
        text = f"<{self._next.text}>" if self._next.kind == "rule" else self._next.text
        found = "the file ends" if self._next.kind == "end" else f'found "{text}"'
        if not hint and self._next.kind == "=":
            hint = '. Does the rule before lack its ";"?'
        raise self._error(self._next, f"expected {meaning}, but {found}{hint}")

    def _scan(self, text: str) -> Iterator[_Token]:
        line, text = 1, _HEADER.sub(lambda header: "\n" * header[0].count("\n"), text)
        for match in _TOKEN.finditer(text):
            kind = match.lastgroup or ""
            token = _Token(match[0] if kind == "mark" else kind, match[kind], line)
            if kind == "stray":
                raise self._error(token, f"{token.text} lacks its other half: close it, or put it in quotes")
            if kind != "skipped":
                yield token
            line += match[0].count("\n")
        yield _Token("end", "", line - 1 if text.endswith("\n") else line)

    def _error(self, token: _Token, cause: str) -> InputError:
        return InputError.at(self._path, token.line, cause)


def _make_optional(part: Expansion) -> Expansion:
    return Choice(((1.0, part), (1.0, NULL)))


def _join_words(parts: list[Expansion]) -> Iterator[Expansion]:
    """Join the words in a row on one line, which may be one number, or one entry of the lexicon."""
    for line, run in groupby(parts, lambda part: part.line if isinstance(part, Words) else None):
        if line is None:
            yield from run
        else:
            words = [word for part in run if isinstance(part, Words) for word in part.words]
            yield Words(tuple(words), line)
