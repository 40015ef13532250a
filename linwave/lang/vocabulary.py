"""Have a trained model listen for other words than its own grammar's."""

import math
import re
from pathlib import Path

from linwave.io.arpa import NgramModel, read_arpa
from linwave.io.text import read_lines
from linwave.lang.lang import MARKERS, Lang
from linwave.util.errors import InputError

_KALDI_SYMBOL = re.compile(r"<eps>|#\d+")


def listening_for(lang: Lang, lm: Path | None, words: Path | None) -> Lang:
    """Take the grammar from the ARPA file `lm`, cut down to the listed `words`, or else loop over those."""
    if not words:
        return lang.with_grammar(read_arpa(lm), lm) if lm else lang
    listed = _read_words(words)
    if unknown := [word for word in listed if not lang.pronunciations(word)]:
        cause = f"{lang.unknown(unknown)}: remove it, or give its pronunciation with --lexicon"
        raise InputError.at(words, listed[unknown[0]], cause)
    if not lm:
        loop = NgramModel(1, {(word,): (-math.log10(len(listed)), 0.0) for word in listed})
        return lang.with_grammar(loop, words)
    whole, allowed = read_arpa(lm), {word.casefold() for word in [*listed, *MARKERS]}
    kept = {ngram: p for ngram, p in whole.ngrams.items() if allowed.issuperset(map(str.casefold, ngram))}
    if all(MARKERS.issuperset(ngram) for ngram in kept):
        raise InputError(f"{lm}: has no word of {words}")
    return lang.with_grammar(NgramModel(whole.order, kept), lm)


def _read_words(path: Path) -> dict[str, int]:
    """Return each word's line, in a plain list or in Kaldi's words.txt."""
    rows = [(number, line.split()) for number, line in read_lines(path)]
    if all(len(row) == 2 and row[1].isdigit() for _, row in rows):
        rows = [(number, row[:1]) for number, row in rows if not _KALDI_SYMBOL.fullmatch(row[0])]
    words = {word: number for number, row in rows for word in row if word not in MARKERS}
    if not words:
        raise InputError(f"{path}: has no words: expected a word on each line")
    return words
