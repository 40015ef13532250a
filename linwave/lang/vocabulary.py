"""Give a language more pronunciations, another grammar, or a list of words."""

import logging
import math
import re
from collections import ChainMap
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import cast

from linwave.io.arpa import NgramModel, read_arpa
from linwave.io.lexicon import SILENCES, Lexicon
from linwave.io.phrase_lists import read_word_list
from linwave.lang.english import load_lexicon
from linwave.lang.lang import MARKERS, NOT_SPEECH, Lang, Variants
from linwave.lang.written import WrittenWords
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

_NOISE_WORD = re.compile(r"<eps>|#\d+|[!%][A-Z]+|\+\+.*\+\+|-\w+-|\s+")  # such as !SIL, ++UM++ and -pau-
_STRESS = re.compile("(?<=[A-Za-z])[012]$|[\u02c8\u02cc]")  # CMUdict's, and the IPA's


def add_lexicon(lang: Lang, path: Path) -> Lang:
    """Add a file's pronunciations. New words stay outside the vocabulary until a grammar names them."""
    given = _adapt_phones(lang, load_lexicon(path))
    usable = keep_within_phones(given, lang.phones)
    if unusable := [word for word in given if word not in usable]:
        phone = next(phone for phone in given[unusable[0]][0] if phone not in lang.phones)
        cause = f'{path}: "{unusable[0]}" has the phone "{phone}", which the model lacks'
        if not usable:
            raise InputError(f"{cause}: use the phones of {lang.source}")
        log.warning("%s: leaving out %d such words", cause, len(unusable))
    lexicon = dict(lang.lexicon)
    extra: Lexicon = {}
    for word, variants in usable.items():
        word = lang.listed(word) or word
        if word not in lexicon:
            extra.setdefault(word, lang.extra_lexicon.get(word, ()))
        add_variants(lexicon if word in lexicon else extra, word, variants)
    # The extra words are many, and may be parsed only on demand, so they are not copied.
    both = ChainMap(extra, cast(Lexicon, lang.extra_lexicon))
    return replace(lang, lexicon=lexicon, extra=both, source=f"{lang.source} or {path}")


def set_grammar(lang: Lang, ngrams: NgramModel, source: Path, written: WrittenWords | None = None) -> Lang:
    """Take the vocabulary of `ngrams`, which come from `source`, in the lexicon's letter case.

    A word that the lexicon lacks is left out, unless `written` can say it.
    """
    given = [word for word in ngrams.ngrams.vocabulary if word not in MARKERS]
    spoken = {word: variants for word in given if word.strip() and (variants := lang.pronunciations(word))}
    given = [word for word in given if word in spoken or not _NOISE_WORD.fullmatch(word)]
    if written:
        spoken |= {word: ways for word in given if word not in spoken and (ways := written.of_word(word))}
        written.warn_of_guesses(source)
    if not spoken:
        raise InputError(f"{source}: has no word of {lang.source}")
    if unspoken := [word for word in given if word not in spoken]:
        log.warning("%s: %s: --lexicon gives pronunciations", source, lang.unknown(unspoken))
    taken, names = set(spoken), {}
    for word in spoken:
        name = (not lang.graphemic and lang.listed(word)) or "_".join(word.split())
        if name not in taken:
            names[word] = name
            taken.add(name)
    lexicon = dict(lang.lexicon) | {names.get(word, word): variants for word, variants in spoken.items()}
    lang = replace(lang, lexicon=lexicon, ngrams=NgramModel(ngrams.order, ngrams.ngrams.renamed(names)))
    lang.warn_of_unseen(names.get(word, word) for word in spoken)
    return lang


def set_vocabulary(lang: Lang, lm: Path | None, words: Path | None, base: Lang | None = None) -> Lang:
    """Take the grammar from the ARPA file `lm`, cut down to the listed `words`, or else loop over those.

    Words that the lexicon lacks are guessed. `base` is `lang` before the user added to it.
    """
    written = WrittenWords(lang, base)
    if not words:
        return set_grammar(lang, read_arpa(lm), lm, written) if lm else lang
    listed, several = _read_words(words, lang)
    hint = f"line {several} has several words, and --words takes each alone: whole phrases need --phrases"
    if unknown := [word for word in listed if not _NOISE_WORD.fullmatch(word) and not written.of_word(word)]:
        cause = f"{lang.unknown(unknown)}: remove it, or give its pronunciation with --lexicon"
        raise InputError.at(words, listed[unknown[0]], f"{cause}. Also, {hint}" if several else cause)
    if several:
        log.warning("%s: %s", words, hint)
    if not lm:
        loop = NgramModel(1, {(word,): (-math.log10(len(listed)), 0.0) for word in listed})
        return set_grammar(lang, loop, words, written)
    whole, allowed = read_arpa(lm), {word.casefold() for word in [*listed, *MARKERS]}
    kept = whole.ngrams.renamed({word: None for word in whole.ngrams.words if word.casefold() not in allowed})
    if MARKERS.issuperset(kept.words):
        raise InputError(f"{lm}: has no word of {words}")
    return set_grammar(lang, NgramModel(whole.order, kept), lm, written)


def keep_within_phones(lexicon: Lexicon, phones: Iterable[str]) -> Lexicon:
    """Keep the pronunciations that have no other phones than these."""
    allowed = frozenset(phones).issuperset
    return {word: kept for word, variants in lexicon.items() if (kept := tuple(filter(allowed, variants)))}


def add_variants(lexicon: Lexicon, word: str, variants: Variants) -> None:
    lexicon[word] = tuple(dict.fromkeys(lexicon.get(word, ()) + variants))


def _adapt_phones(lang: Lang, lexicon: Lexicon) -> Lexicon:
    """Drop stress marks if the model's phones have none, and follow their letter case if they have one."""
    own = set(lang.phones) - NOT_SPEECH
    names = {phone: phone for variants in lexicon.values() for variant in variants for phone in variant}
    if not any(map(_STRESS.search, own)):
        names = {phone: _STRESS.sub("", phone) for phone in names}
    given = "".join(set(names.values()) - NOT_SPEECH)
    for case, other in ((str.lower, str.upper), (str.upper, str.lower)):
        if given == other(given) and all(phone == case(phone) for phone in own):
            names = {phone: name if name in NOT_SPEECH else case(name) for phone, name in names.items()}
    if lang.pause is not None:
        names |= dict.fromkeys(SILENCES.intersection(names).difference(lang.phones), lang.phones[lang.pause])
    if all(phone == name for phone, name in names.items()):
        return lexicon

    def rename(variant: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(names[phone] for phone in variant if names[phone]) or variant

    return {word: tuple(dict.fromkeys(map(rename, variants))) for word, variants in lexicon.items()}


def _read_words(path: Path, lang: Lang) -> tuple[dict[str, int], int | None]:
    """Return each word's line, and the first line with several."""
    rows = read_word_list(path)
    rows = [(n, [entry] if row[1:] and (entry := lang.listed(" ".join(row))) else row) for n, row in rows]
    words = {word: number for number, row in rows for word in row if word not in MARKERS}
    if not words:
        raise InputError(f"{path}: has no words: expected a word on each line")
    return words, next((number for number, row in rows if row[1:]), None)
