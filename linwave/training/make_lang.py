"""Build the language of a training set, from a lexicon or from its letters."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from linwave.data.datadir import DataDir
from linwave.io.arpa import read_arpa
from linwave.io.lexicon import Lexicon
from linwave.lang import subwords
from linwave.lang.english import load_lexicon
from linwave.lang.folding import read_folding
from linwave.lang.lang import MARKERS, Lang, fold_case
from linwave.lang.vocabulary import add_variants, keep_within_phones, set_grammar
from linwave.lang.written import WrittenWords
from linwave.lm.bigram import estimate_bigram
from linwave.training.oov import with_spoken_noise
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

MAX_LOOP_WORDS = 2000
MAX_LETTERS = 200  # the triphones' tables grow with the cube


def make_lang(
    lexicon: Path | Lang | None,
    train: DataDir,
    *,
    lm: Path | None = None,
    bigram: DataDir | None = None,
    unit: str = "word",
    pauses: bool = True,
    folding: Path | None = None,
    trained_on: DataDir | None = None,
    guess: bool = False,
) -> Lang:
    """Build a language whose grammar is the ARPA file `lm`, the bigram of a set's text, or a loop.

    With no lexicon, it is graphemic, and a bigram of the pieces of `train` takes the place of the loop.
    `trained_on` is the part of `train` that the model will learn from, if that is not all of it.
    With `guess`, words that the lexicon lacks get pronunciations, and are not just spoken noise.
    """
    if lm and bigram:
        raise InputError("give either a language model or --bigram, not both")
    lexicon = read_lexicons([lexicon]) if isinstance(lexicon, Path) else lexicon
    lang = _from_lexicon(lexicon, train) if lexicon else _from_letters(train)
    lang = replace(lang, unit=unit, pauses=pauses, folding=read_folding(folding) if folding else {})
    given, lang = lang, with_spoken_noise(lang, train, guess=guess)
    if lm:
        lang = set_grammar(lang, read_arpa(lm), lm, WrittenWords(lang, given) if guess else None)
    if lexicon and len(lang.lexicon) > MAX_LOOP_WORDS:
        lang = _without_unused(lang, train)
        log.info("Vocabulary: %s words of %s", f"{len(lang.lexicon):,}", lexicon.source)
    if lexicon and bigram:
        sentences = (lang.as_listed(lang.for_training(u.words or ())) for u in bigram.utterances)
        lang = replace(lang, ngrams=estimate_bigram(sentences, lang.words))
    return _with_unseen_phones(lang, trained_on or train)


def read_lexicons(paths: Sequence[str | Path]) -> Lang:
    """Read some lexicons as one. Each file adds to the pronunciations of those before it."""
    lexicon = load_lexicon(paths[0])
    for word, variants in (entry for path in paths[1:] for entry in load_lexicon(path).items()):
        add_variants(lexicon, word, variants)
    return Lang(lexicon, source=" or ".join(map(str, paths)))


def _with_unseen_phones(lang: Lang, data: DataDir) -> Lang:
    words = {word for utterance in data.utterances for word in lang.for_training(utterance.words or ())}
    seen = {phone for word in words for variant in lang.pronunciations(word) for phone in variant}
    unseen = {phone for n, phone in enumerate(lang.phones) if phone not in seen and n != lang.pause}
    lang = replace(lang, unseen=frozenset(unseen))
    lang.warn_of_unseen(word for word in lang.words if words and word != lang.unk)
    return lang


def _from_lexicon(lang: Lang, train: DataDir) -> Lang:
    """Put a lexicon in the transcripts' letter case, since hypotheses are scored against their like."""
    given = lang.lexicon
    used = Counter(word for utterance in train.utterances for word in utterance.words or ())
    commonest = {fold_case(word): word for word, _ in reversed(used.most_common())}
    names = {word: commonest.get(fold_case(word), word) for word in given if word not in used}
    names = {word: name for word, name in names.items() if name not in given}
    for case in (str.lower, str.upper):
        if names and all(word == case(word) for word in used):
            names = {word: case(word) for word in given if word not in MARKERS} | names
            break
    lexicon: Lexicon = {}
    for word, variants in given.items():
        add_variants(lexicon, names.get(word, word), variants)
    return replace(lang, lexicon=lexicon)


def _from_letters(train: DataDir) -> Lang:
    sentences = [utterance.words or () for utterance in train.utterances]
    alphabet = subwords.find_alphabet(set().union(*sentences))
    if not 0 < len(alphabet) <= MAX_LETTERS:
        raise InputError(
            f"{train.text}: has {len(alphabet)} different letters, and subword units take from 1 to "
            f"{MAX_LETTERS}: give a lexicon, or write the transcripts in an alphabet"
        )
    pieces, encoded = subwords.learn_pieces(sentences, alphabet)
    lexicon: Lexicon = {piece: (letters,) for piece, letters in pieces.items()}
    return Lang(lexicon, estimate_bigram(encoded, list(pieces)), source=str(train.text), graphemic=True)


def _without_unused(lang: Lang, train: DataDir) -> Lang:
    used = {lang.listed(word) for u in train.utterances for word in lang.for_training(u.words or ())}
    used.update(lang.ngrams.ngrams.vocabulary if lang.ngrams else ())
    kept = replace(lang, lexicon={word: lang.lexicon[word] for word in lang.words if word in used})
    unused = {word: variants for word, variants in lang.lexicon.items() if word not in used}
    return replace(kept, extra=keep_within_phones(unused, kept.phones))
