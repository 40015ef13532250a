"""Estimate an n-gram language model from text."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from linwave.data.transcript_lists import Lines, read_sentences
from linwave.io.arpa import BOS, EOS, write_arpa
from linwave.io.text import read_text
from linwave.lm.kneser_ney import estimate_kneser_ney
from linwave.scoring.normalisation import normalise_words
from linwave.util import limits
from linwave.util.errors import InputError
from linwave.util.outputs import check_not_inputs

PROSE_SHARE = 0.1  # of the lines, with punctuation, from which a text is prose
_SAMPLE_LINES = 10_000

_DATA_LINE = re.compile(r"^[ \t]*\\data\\[ \t]*$", re.MULTILINE)
_MARKER = re.compile(rf"(?<!\S)(?:{BOS}|{EOS})(?!\S)")
# A mark after a word, or alone. A point counts only at the end of a line, since "mr." and "a." are words.
_PUNCTUATION = re.compile(r'[^\W\d_]{2}(?:[,;!?"”»…](?!\w)|\.\W*+$)|(?<!\S)[,.](?!\S)|[।。\uff0c،؟]')


def make_lm(
    texts: str | Path | Sequence[str | Path],
    arpa: str | Path,
    *,
    order: int = 3,
    normalise: bool = False,
    as_written: bool = False,
) -> int:
    """Write a modified Kneser-Ney model in ARPA form, and return its number of n-grams.

    A text has a sentence on each line. A directory, a table or a list of transcripts gives its texts without
    their ids. Prose is refused, unless `normalise` removes its case, punctuation and tags, or its tokens are
    to be taken `as_written`.
    """
    paths, arpa = list(map(Path, [texts] if isinstance(texts, str | os.PathLike) else texts)), Path(arpa)
    if not paths:
        raise InputError("there is no text: give a file, or a data directory")
    if not 1 <= order <= limits.NGRAM_ORDER:
        raise InputError(f"the order is {order}: it must be from 1 to {limits.NGRAM_ORDER}")
    if normalise and as_written:
        raise InputError("--normalise changes the tokens that --as-written keeps: give one of the two")
    check_not_inputs([arpa], [*paths, *(path / "text" for path in paths)])
    if arpa.is_file() and arpa.stat().st_size and not _DATA_LINE.search(read_text(arpa, any_lines=True)):
        raise InputError(f"{arpa}: is not a language model, and would be lost: name the model to write last")

    sentences = (sentence for path in paths for sentence in _read_words(path, normalise, as_written))
    model = estimate_kneser_ney(sentences, order, ", ".join(map(str, paths)))
    write_arpa(arpa, model)
    return len(model.ngrams)


def _read_words(path: Path, normalise: bool, as_written: bool) -> Iterator[list[str]]:
    lines = read_sentences(path)
    if not normalise and not as_written:
        _refuse_prose(lines, path)
    if not any(_sentences(lines, normalise)):
        raise InputError(f"{path}: has no words: expected a sentence on each line")
    return _sentences(lines, normalise)


def _refuse_prose(lines: Lines, path: Path) -> None:
    """Refuse a text with punctuation. No lexicon has "chances.", so the model would lose the word."""
    sample = lines[:: len(lines) // _SAMPLE_LINES + 1]
    marked = [number for number, line in sample if _PUNCTUATION.search(_MARKER.sub("", line))]
    if len(marked) > PROSE_SHARE * len(sample):
        remedy = (
            "give --normalise to remove it and the capitals, or --as-written to keep the tokens as they are"
        )
        raise InputError.at(path, marked[0], f"has punctuation, which would be part of the words: {remedy}")


def _sentences(lines: Lines, normalise: bool) -> Iterator[list[str]]:
    """Yield each sentence's words. A line that brings its own <s> and </s> may hold several."""
    for _, line in lines:
        for text in _MARKER.split(line) if "<" in line else [line]:
            if words := normalise_words(text) if normalise else text.split():
                yield words
