"""The user's own test sets: their transcripts, as references in the tokens that a model gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from pathlib import Path
from unicodedata import category

from linwave.data.datadir import check_audio_exists, check_files_exist
from linwave.data.folders import read_input
from linwave.data.speech import SpeechSet
from linwave.lang.english import Cmudict
from linwave.lang.lang import NOT_SPEECH, Lang, fold_case
from linwave.lang.pronouncer import Pronouncer
from linwave.lang.prose import ProseReader
from linwave.lang.subwords import letters
from linwave.util.errors import InputError

MIN_SHARED_PHONES = 0.9  # of those in the references, which a model of English has at the least

Texts = list[list[str]]  # the tokens of each utterance


@dataclass(frozen=True, eq=False)
class ExtraTest:
    """A set with its references. The `unscored` tokens leave the hypotheses, and the `note` says why."""

    speech: SpeechSet
    note: str = ""
    unscored: tuple[str, ...] = ()


def read_extra_test(path: Path, features: bool) -> SpeechSet:
    """Read a data directory or a folder of recordings, of whose noise nothing is taken to be known."""
    data = read_input(path, need_text=True, features=features)
    (check_files_exist if features else check_audio_exists)(data)
    if not any(utterance.words for utterance in data.utterances):
        raise InputError(f"{data.text}: every transcript is empty, so there is nothing to score")
    return SpeechSet(data, data.name)


def make_references(speech: SpeechSet, lang: Lang) -> ExtraTest:
    """Read a set's transcripts as prose. For a model of phones they may be its phones, or English words."""
    written = [list(utterance.words or ()) for utterance in speech.utterances]
    if lang.unit == "phone":
        return _make_phone_references(speech, written, lang)
    words = _read_prose(written, lang)
    if lang.graphemic:
        return ExtraTest(_with_texts(speech, _spell_like_pieces(words, lang)))
    unknown = [word for word in chain(*words) if not lang.listed(word)]
    note = _count_words(unknown, "outside the lexicon, which count as errors")
    return ExtraTest(_with_texts(speech, words), note)


def _make_phone_references(speech: SpeechSet, written: Texts, lang: Lang) -> ExtraTest:
    """Take a set to be in phones if most of its tokens are, and otherwise in words."""
    spellings = {fold_case(phone): phone for phone in [*lang.folding, *lang.words]}
    tokens = list(chain(*written))
    notes: list[str] = []
    strangers = [token for token in tokens if fold_case(token) not in spellings]
    if len(strangers) > len(tokens) / 2:
        written, notes = _pronounce(speech, written)
        tokens = list(chain(*written))
        if sum(fold_case(phone) in spellings for phone in tokens) < MIN_SHARED_PHONES * len(tokens):
            cause = "has words, and the models give phones that are not CMUdict's"
            raise InputError(f"{speech.data.text}: {cause}: write it in their phones, as in lang/lexicon.txt")
    elif strangers:
        place = next(u.text_place for u in speech.utterances if strangers[0] in (u.words or ()))
        raise InputError(f'{place}: "{strangers[0]}" is none of the phones of lang/lexicon.txt: correct it')
    phones = [[spellings.get(fold_case(token), token) for token in text] for text in written]
    silences = tuple(sorted(NOT_SPEECH.intersection(lang.words)))
    if silences and not lang.pauses and NOT_SPEECH.isdisjoint(lang.folding.get(p, p) for p in chain(*phones)):
        note = " ".join([*notes, "Silence is not scored, since the references mark none."])
        return ExtraTest(_with_texts(speech, phones), note, silences)
    return ExtraTest(_with_texts(speech, phones), " ".join(notes))


def _read_prose(written: Texts, lang: Lang) -> Texts:
    """Return the likeliest words of each text, without punctuation or tags such as [cough]."""
    read = ProseReader(lang, transcripts=written)
    tokens = map(read, written)
    return [[word for token in text if not token.is_note for word in token.readings[0]] for text in tokens]


def _spell_like_pieces(texts: Texts, lang: Lang) -> Texts:
    """Drop the capitals and the punctuation that a model of subwords never writes."""
    pieces = "".join(lang.words)
    case = str.upper if pieces.isupper() else str.lower if pieces.islower() else str
    marks = {c for word in chain(*texts) for c in word if category(c)[0] == "P"}.difference(pieces)
    return [[case(word.strip("".join(marks))) for word in text if letters(word)] for text in texts]


def _pronounce(speech: SpeechSet, written: Texts) -> tuple[Texts, list[str]]:
    """Return the phones of English texts, from each word's first pronunciation, and notes that say so."""
    pronounce = _load_english()
    texts = _read_prose(written, pronounce.lang)
    for utterance, words in zip(speech.utterances, texts, strict=True):
        if unsaid := [word for word in words if not pronounce(word)]:
            cause = "cannot be pronounced as English: write the transcripts in the models' phones"
            raise InputError(f'{utterance.text_place}: "{unsaid[0]}" {cause}')
    guessed = [word for word in chain(*texts) if not pronounce.lang.listed(word)]
    notes = [
        "The references are CMUdict's phones for the words of the transcripts.",
        _count_words(guessed, "outside CMUdict, whose phones are guessed"),
    ]
    phones = [[phone for word in words for phone in pronounce(word)[0]] for words in texts]
    return phones, list(filter(None, notes))


@cache
def _load_english() -> Pronouncer:
    return Pronouncer(Lang({}, source="CMUdict", extra=Cmudict()))


def _count_words(words: Sequence[str], kind: str) -> str:
    return f'Words {kind}: {len(words):,}, such as "{words[0]}".' if words else ""


def _with_texts(speech: SpeechSet, texts: Texts) -> SpeechSet:
    utterances = (replace(u, words=tuple(text)) for u, text in zip(speech.utterances, texts, strict=True))
    return replace(speech, data=replace(speech.data, utterances=tuple(utterances)))
