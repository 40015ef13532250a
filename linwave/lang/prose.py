"""Read a transcript as people write it: with capitals, punctuation, hyphens, digits and tags."""

import re
import unicodedata
import weakref
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, groupby

from linwave.lang import numbers, subwords
from linwave.lang.lang import Lang, fold_case

Reading = tuple[str, ...]
UNSAID: Reading = ()

MAX_READINGS = 24
MAX_WORDS_READ = 2000  # in all the readings of a token, so a very long one has only its first
MAX_TAG_TOKENS = 12
MAX_ASIDE_TOKENS = 4  # more than these in parentheses are taken to be speech
MAX_EDGE_MARKS = 4
MAX_UNSPACED_WORD = 20  # characters
LARGE_LEXICON = 1000  # words. It must have half of a language's number words, as a few may be loans.

_CLOSING = {"[": "]", "<": ">", "{": "}", "【": "】", "(": ")", "\uff08": "\uff09", "*": "*"}
_ASIDES = "(\uff08*"  # these hold a note, or words that were said
_PLAIN = str.maketrans("\u2018\u2019\u02bc\u02bb`\u00b4\u2010\u2011\u2044", "''''''--/")
_APOSTROPHES = "'\u2019\u02bc"
# Scripts that put no spaces between words: Thai and Lao, Burmese, Khmer, kana, and Chinese characters.
_UNSPACED = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]")
_GROUPED_NUMBER = re.compile(r"\W*[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?\W*")
_TAG_IN_A_TOKEN = re.compile(r"\[[^\[\]]*\]|(?<!<)<[^<>]*>|\{[^{}]*\}")


@dataclass(frozen=True)
class Token:
    """What is written between spaces, or a whole tag, and the words that it may stand for, best first."""

    text: str
    readings: tuple[Reading, ...]
    tag: bool = False  # any sound may stand for it

    @property
    def optional(self) -> bool:
        return self.tag or UNSAID in self.readings

    @property
    def is_note(self) -> bool:
        """Whether it is a tag such as [door slams], whose words are seldom said."""
        return self.tag and subwords.is_tag(self.text)


@dataclass(frozen=True, eq=False)
class ProseReader:
    """Turns written words into tokens, each with the ways to say it.

    Numbers are read in `language`. By default it is told from the number words that the lexicon has.
    A graphemic language has no lexicon of words, so for it those of the `transcripts` count too.
    """

    lang: Lang
    language: str | None = None
    transcripts: Collection[Sequence[str]] = ()
    _tokens: dict[str, Token] = field(default_factory=dict)
    _number_words: dict[str, Reading] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.language:
            numbers.check_language(self.language)

    def __call__(self, written: Sequence[str]) -> list[Token]:
        tokens, start = [], 0
        while start < len(written):
            ahead = written[start : start + MAX_TAG_TOKENS]
            opening, length = self._match_brackets(ahead)
            if length:
                tokens.append(self._read_bracketed(ahead[:length], opening))
            elif length := self._match_thousands(ahead):
                tokens.append(self._read_grouped(ahead[:length]))
            else:
                tokens.append(self._read_token(ahead[0]))
            start += length or 1
        return tokens

    def _match_thousands(self, written: Sequence[str]) -> int:
        """Return how many tokens make up a number with spaces between its thousands: maybe none."""
        if not written[0][-1:].isdecimal():
            return 0
        for length in range(min(len(written), numbers.MAX_DIGITS // 3), 1, -1):
            text = " ".join(written[:length])
            if _GROUPED_NUMBER.fullmatch(text) and (language := self.number_language):
                # English seldom groups so, and "100 200" is two numbers there.
                return length if " 0" in text or not language.startswith("en") else 0
        return 0

    def _read_grouped(self, group: Sequence[str]) -> Token:
        """Return the token of a number with spaces in it, which may also be several numbers in a row."""
        whole = self._read_token("".join(group)).readings[: MAX_READINGS // 2]
        apart = _combine([self._read_token(each).readings for each in group])[: MAX_READINGS // 2]
        return Token(" ".join(group), tuple(dict.fromkeys([*whole, *apart])))

    def _match_brackets(self, written: Sequence[str]) -> tuple[str, int]:
        """Return the bracket that opens the first token, and how many tokens it encloses: maybe none."""
        opening = next((c for c in written[0] if c in _CLOSING or _is_letter(c)), "")
        if opening not in _CLOSING or self._is_listed(written[0]):
            return "", 0
        if opening == "<" and "<<" in written[0]:  # which stands for a quotation mark
            return "", 0
        if self.lang.graphemic and opening in self.lang.phone_numbers:
            return opening, int(subwords.is_tag(written[0]))
        for length, text in enumerate(written[: MAX_ASIDE_TOKENS if opening in _ASIDES else None], 1):
            inside = text.partition(opening)[2].lstrip(opening) if length == 1 else text
            _, closed, rest = inside.partition(_CLOSING[opening])
            if closed:
                return opening, 0 if any(map(_is_letter, rest)) else length
        return "", 0

    def _is_listed(self, text: str) -> bool:
        """Tell whether the lexicon has a text with its brackets: as letters, or in a tag such as [noise]."""
        return any(map(self.lang.listed, self._list_trimmings(text, keep="".join(chain(*_CLOSING.items())))))

    def _read_bracketed(self, group: Sequence[str], opening: str) -> Token:
        text = " ".join(group)
        if opening not in _ASIDES and (len(group) == 1 or "=" in text):  # a name, or markup
            as_pause = len(group) == 1 and subwords.is_tag(text) and self.lang.pronunciations(text)
            return Token(text, ((text,),) if as_pause else (UNSAID,), tag=True)
        said = _combine([self._read_token(each).readings for each in group])
        readings = [*said, UNSAID] if len(group) > 1 and opening in _ASIDES else [UNSAID, *said]
        return Token(text, tuple(dict.fromkeys(readings)), tag=True)

    def _read_token(self, text: str) -> Token:
        if text not in self._tokens:
            self._tokens[text] = Token(text, tuple(dict.fromkeys(self._list_readings(text))))
        return self._tokens[text]

    def _list_readings(self, text: str) -> list[Reading]:
        if self.lang.listed(text):
            return [(text,)]
        if self.lang.graphemic:
            new_digits = any(c.isdecimal() and c not in self.lang.phone_numbers for c in text)
            if not new_digits or not self.number_language:
                return [(text,)] if subwords.letters(text) or self.lang.pronunciations(text) else [UNSAID]
        elif word := self._look_up(text):
            return [(word,)]
        text = _TAG_IN_A_TOKEN.sub(" ", text)
        text = "".join(f" {_spell_digits(c)} " if unicodedata.category(c) == "No" else c for c in text)
        return _combine([readings for piece in text.split() for readings in self._read_parts(piece)])

    def _read_parts(self, text: str) -> Iterator[list[Reading]]:
        """Yield the readings of each number in a token, and of what lies between them."""
        start = 0
        for number in () if self._has_digits_as_letters(text) else numbers.NUMBER.finditer(text):
            yield from self._read_words(text[start : number.start()])
            start = number.end()
            said = numbers.say_number(number, self.number_language) if self.number_language else []
            yield [self._read_plainly(reading) for reading in said] or [(number[0],)]
        yield from self._read_words(text[start:])

    def _has_digits_as_letters(self, text: str) -> bool:
        """Tell whether a text has digits that the lexicon spells with, as it may for tones."""
        return any(map(str.isalpha, text)) and any(map(str.isdecimal, self._spelling.marks[1] & set(text)))

    def _read_plainly(self, phrase: str) -> Reading:
        for text in set(phrase.split()).difference(self._number_words):
            self._number_words[text] = tuple(
                word for choices in self._read_words(text) for word in choices[0]
            )
        return tuple(word for text in phrase.split() for word in self._number_words[text])

    def _read_words(self, text: str) -> Iterator[list[Reading]]:
        """Yield the readings of each word, and of each sign that may be said."""
        if not self.lang.graphemic and (word := self._look_up(text)):
            yield [(word,)]
            return
        inner = set(_APOSTROPHES).union(*self._spelling.marks)
        if self.lang.graphemic:
            inner.update(self.lang.phones)
        for is_word, characters in groupby(text, lambda c: _is_letter(c) or c.translate(_PLAIN) in inner):
            piece = "".join(characters)
            if is_word and any(map(_is_letter, piece)):
                yield self._read_word(piece)
            for sign in "" if is_word else filter(lambda c: c in "%&+=@°#$€£", piece):
                if name := numbers.say_sign(sign, self.number_language):
                    yield [tuple(name.split()), UNSAID]

    def _read_word(self, text: str) -> list[Reading]:
        if self.lang.graphemic:
            return [(text,)]
        if word := self._look_up(text):
            return [(word,)]
        if _UNSPACED.search(text):
            return [self._segment(text)]
        written, bare = min(self._list_trimmings(text), key=len), _trim(text)
        # A mark that may be a letter may be punctuation all the same.
        pieces = ["".join(run) for is_word, run in groupby(bare, _is_letter) if is_word]
        others = [(bare,), tuple(pieces) if not set(bare) & set(_APOSTROPHES) else (bare,)]
        return [(written,), *(reading for reading in others if all(map(self.lang.listed, reading)))]

    def _look_up(self, text: str) -> str | None:
        """Find a token in the lexicon, with as much of its punctuation as can be kept."""
        for word in self._list_trimmings(text):
            plain = word.translate(_PLAIN)
            for spelling in (word, plain, word.replace("'", "\u02bc"), self._drop_foreign_accents(plain)):
                if any(map(_is_letter, spelling)) and self.lang.listed(spelling):
                    return spelling
        return None

    def _list_trimmings(self, text: str, keep: str = "") -> list[str]:
        """Return the text with more and more of the punctuation at its ends removed. Signs are words."""

        def loose(characters: str, letters: Collection[str]) -> int:
            stays = (
                _is_letter(c) or c.translate(_PLAIN) in letters or c in f"{keep}%&+$€£°" for c in characters
            )
            return next((place for place, stop in enumerate(stays) if stop), 0)

        left, right = loose(text, self._spelling.marks[0]), loose(text[::-1], self._spelling.marks[2])
        starts = {0, *range(max(left - MAX_EDGE_MARKS, 0), left + 1)}
        ends = {0, *range(max(right - MAX_EDGE_MARKS, 0), right + 1)}
        cuts = sorted((a + b, a, b) for a in starts for b in ends)
        return [text[a : len(text) - b] for _, a, b in cuts]

    def _drop_foreign_accents(self, word: str) -> str:
        alphabet = self._spelling.alphabet
        own = (c if c.casefold() in alphabet else unicodedata.normalize("NFKD", c) for c in word)
        return "".join(c for c in "".join(own) if c in alphabet or not unicodedata.combining(c))

    def _segment(self, text: str) -> Reading:
        """Cut a text into the lexicon's words, with the fewest unknown characters and then words."""
        costs, starts = [(0, 0)], [0]
        for end in range(1, len(text) + 1):
            choices = (
                ((costs[start][0] + (not known), costs[start][1] + 1), start)
                for start in range(max(end - MAX_UNSPACED_WORD, 0), end)
                if (known := self.lang.listed(text[start:end])) or start == end - 1
            )
            cost, start = min(choices)
            costs.append(cost)
            starts.append(start)
        cuts = [len(text)]
        while cuts[-1]:
            cuts.append(starts[cuts[-1]])
        return tuple(text[starts[end] : end] for end in reversed(cuts[:-1]))

    @cached_property
    def number_language(self) -> str | None:
        if self.language:
            return self.language
        if not self.lang.graphemic:
            return self._spelling.number_language
        words = set(re.findall(r"\w+", fold_case(" ".join(set().union(*self.transcripts)))))
        min_share = 0.5 if len(words) >= LARGE_LEXICON else 0
        return numbers.guess_language(lambda word: word in words or self.lang.listed(word), min_share)

    @cached_property
    def _spelling(self) -> "_Spelling":
        return _spellings.setdefault(self.lang, _Spelling(weakref.proxy(self.lang)))


@dataclass(frozen=True, eq=False)
class _Spelling:
    """What a lexicon's words show of how its language is written."""

    lang: Lang

    @cached_property
    def number_language(self) -> str | None:
        large = self.lang.num_entries >= LARGE_LEXICON
        return numbers.guess_language(self.lang.listed, 0.5 if large else 0)

    @cached_property
    def _sample(self) -> list[str]:
        words = [] if self.lang.graphemic else [*self.lang.lexicon, *self.lang.extra_lexicon]
        return [fold_case(word) for word in words[:: len(words) // 5000 + 1] if any(map(str.isalpha, word))]

    @cached_property
    def alphabet(self) -> set[str]:
        return set("".join(self._sample))

    @cached_property
    def marks(self) -> list[set[str]]:
        """The marks and digits that the lexicon uses as letters: first in a word, anywhere, and last."""
        words = [word.translate(_PLAIN) for word in self._sample if not subwords.is_tag(word)]
        places = [word[0] for word in words], chain(*map(set, words)), [word[-1] for word in words]
        least = max(subwords.LETTER_SHARE * len(words), 2)
        return [
            {c for c, count in Counter(each).items() if count >= least and not c.isalpha()} for each in places
        ]


_spellings = weakref.WeakKeyDictionary[Lang, _Spelling]()  # each is kept for as long as its language


def _is_letter(character: str) -> bool:
    return unicodedata.category(character)[0] in "LMN" or character in "\u200c\u200d"


def _trim(text: str) -> str:
    return text.strip("".join(character for character in set(text) if not _is_letter(character)))


def _spell_digits(character: str) -> str:
    """Spell a character such as a fraction, or a raised digit, in plain digits."""
    return unicodedata.normalize("NFKC", character).translate(_PLAIN)


def _combine(parts: Sequence[Sequence[Reading]]) -> list[Reading]:
    """Return the likeliest readings of some parts in a row: those that take their parts' first ones."""
    length = sum(len(readings[0]) or 1 for readings in parts)
    if (count := min(MAX_WORDS_READ // (length or 1), MAX_READINGS)) <= 1:
        return [tuple(word for readings in parts for word in readings[0])]
    ranked: list[tuple[int, Reading]] = [(0, UNSAID)]
    for readings in parts:
        longer = [(rank + n, start + more) for rank, start in ranked for n, more in enumerate(readings)]
        ranked = sorted(longer, key=lambda each: each[0])[:count]
    return [reading for _, reading in ranked]
