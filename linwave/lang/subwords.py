"""A language with no lexicon: letters stand in for phones, and pieces of words for the vocabulary.

A piece that begins a word is written plainly, so a whole word is a piece too. Any other bears a mark.
"""

import io
import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from itertools import count

from linwave.io.ctm import Segment

CONTINUES = "\u203f"  # the undertie, as in "re", "‿play"
MAX_PIECES = 2000
LETTER_SHARE = 0.02  # a mark is a letter if so many of the words use it as one
TRANSLITERATED_SHARE = 0.2  # of the words, with such a mark or with a capital after a small letter

_WORD_START = "\u2581"  # sentencepiece's mark
# A word that itself begins with the undertie gets one of those before it, so as not to continue another.
_ESCAPED = re.compile(f"{_WORD_START}+{CONTINUES}")
_PRIVATE_USE = 0xE000
_NOT_SPEECH = re.compile(r"<(?!<).*>|\[.*\]")
_MARK_BEFORE_LETTER = re.compile(r"[!#$%&+:=>?@\\^|}~](?=[^\W\d_])")  # where prose does not put one
_ASCII_MARKS = frozenset("#$%&'*+/<=>@\\^_`{|}~")  # all but those that end or enclose a phrase
_INNER_CAPITAL = re.compile("[a-z][A-Z]")
_HANGUL = re.compile("[\uac00-\ud7a3]+")


def find_alphabet(words: Iterable[str]) -> frozenset[str]:
    """Return the letters of some words.

    Case and punctuation are not said. But a transliteration, such as Buckwalter's of Arabic, has capitals
    and marks for sounds of their own, and shows it by having them inside many words.
    """
    spoken = {word for word in words if not is_tag(word)}
    characters = set("".join(spoken))
    marks = Counter(mark for word in spoken for mark in set(_MARK_BEFORE_LETTER.findall(word)))
    kept = {mark for mark, count in marks.items() if count >= max(LETTER_SHARE * len(spoken), 2)}
    with_capital = set(filter(_INNER_CAPITAL.search, spoken))
    with_mark = set(filter(_MARK_BEFORE_LETTER.search, spoken))
    if len(with_capital | with_mark) >= max(TRANSLITERATED_SHARE * len(spoken), 2):
        kept |= characters & _ASCII_MARKS
        if with_capital:
            kept.update(filter(str.isupper, characters))
    kept |= characters & {"ß"}  # which is not "ss", although it has that for a capital
    return frozenset(_spell("".join(characters), kept))


def letters(word: str, alphabet: Container[str] = ()) -> tuple[str, ...]:
    """Spell a word, with only the capitals and marks of `alphabet`. A tag such as <noise> has no letters."""
    return () if is_tag(word) else _spell(word, alphabet)


def _spell(text: str, alphabet: Container[str]) -> tuple[str, ...]:
    folded = split_jamo("".join(c if c in alphabet else c.casefold() for c in text))
    return tuple(c for c in folded if c in alphabet or unicodedata.category(c)[0] in "LMN")


def is_tag(word: str) -> bool:
    return bool(_NOT_SPEECH.fullmatch(word))


def split_jamo(word: str) -> str:
    """Take apart Korean syllables: each is one character, made of two or three letters."""
    return _HANGUL.sub(lambda match: unicodedata.normalize("NFD", match[0]), word)


def spell_within(word: str, alphabet: Container[str]) -> tuple[str, ...]:
    """Spell a word within an alphabet: a letter that is not in it loses its accents, or is left out."""
    spelling = (c if c in alphabet else unicodedata.normalize("NFKD", c) for c in letters(word, alphabet))
    return tuple(letter for letter in "".join(spelling) if letter in alphabet)


def learn_pieces(
    sentences: Iterable[Sequence[str]], alphabet: Container[str] = ()
) -> tuple[dict[str, tuple[str, ...]], list[list[str]]]:
    """Return the pieces that byte-pair encoding finds, with their letters, and each sentence in them.

    The pieces include the steps by which longer ones were merged, down to letters: they spell new words.
    """
    import sentencepiece

    spoken = [[word for word in sentence if letters(word, alphabet)] for sentence in sentences]
    # sentencepiece would take its own mark in a word for a space, so an unused character stands in for it.
    characters = {character for sentence in spoken for character in "".join(sentence)}
    stand_in = next(character for character in map(chr, count(_PRIVATE_USE)) if character not in characters)
    spoken = [[word.replace(_WORD_START, stand_in) for word in sentence] for sentence in spoken]
    model = io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=(word for sentence in spoken for word in sentence),
        model_writer=model,
        model_type="bpe",
        vocab_size=MAX_PIECES + len(characters),
        hard_vocab_limit=False,
        character_coverage=1.0,
        normalization_rule_name="identity",
        split_by_unicode_script=False,  # "don't" may be one piece
        max_sentencepiece_length=32,
        num_threads=1,
        minloglevel=2,
    )
    encoder = sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())
    in_pieces = {
        word: _merge_unspoken(encoder.encode(word, out_type=str), stand_in, alphabet)
        for word in set().union(*spoken)
    }
    encoded = [[piece for word in sentence for piece in in_pieces[word]] for sentence in spoken]
    # Punctuation is not heard, so only the transcripts can say where it goes.
    steps = (encoder.id_to_piece(number) for number in range(encoder.get_piece_size()))
    plain = (
        _mark(step)
        for step in steps
        if (text := step.removeprefix(_WORD_START))
        and not is_tag(text)
        and all(_spell(character, alphabet) for character in text)
    )
    pieces = sorted(set(plain).union(*in_pieces.values()))
    return {piece: _spell(piece, alphabet) for piece in pieces}, encoded


def join_pieces(pieces: Iterable[Segment]) -> list[Segment]:
    """Return the words that timed pieces make up."""
    words: list[Segment] = []
    for piece in pieces:
        text = piece.label.removeprefix(CONTINUES)
        if words and text != piece.label:
            words[-1] = Segment(words[-1].start, piece.end - words[-1].start, words[-1].label + text)
        else:
            label = text[1:] if _ESCAPED.match(piece.label) else text
            words.append(Segment(piece.start, piece.duration, label))
    return words


def _merge_unspoken(pieces: Sequence[str], stand_in: str, alphabet: Container[str]) -> list[str]:
    """Mark the pieces of one word our way, and merge any that has no letters into its neighbour."""
    merged = [pieces[0]]
    for piece in pieces[1:]:
        if letters(_mark(piece), alphabet) and letters(_mark(merged[-1]), alphabet):
            merged.append(piece)
        else:
            merged[-1] += piece
    first, *others = (_mark(piece).replace(stand_in, _WORD_START) for piece in merged)
    return [_WORD_START + first if _ESCAPED.match(_WORD_START + first) else first, *others]


def _mark(piece: str) -> str:
    return piece[1:] if piece.startswith(_WORD_START) else CONTINUES + piece
