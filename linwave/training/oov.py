"""Training words that the lexicon lacks. They are guessed, or share Kaldi's model of spoken noise."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from linwave.data.datadir import DataDir
from linwave.io.arpa import UNK
from linwave.io.lexicon import Lexicon
from linwave.lang.lang import SPOKEN_NOISE, Lang
from linwave.lang.pronouncer import Pronouncer
from linwave.lang.subwords import is_tag
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

MAX_OOV_SHARE = 1 / 3  # of the running words. The right lexicon misses a few in a hundred.


def with_spoken_noise(lang: Lang, data: DataDir, *, guess: bool = False) -> Lang:
    """Count the missing words, and give the lexicon <unk> for them, unless it has that word already.

    With `guess`, those that can be get pronunciations of their own.
    """
    missing, total = _count_missing(lang, data), sum(len(u.words or ()) for u in data.utterances)
    if not missing:
        return lang
    share = f"{missing.total():,} of its {total:,} words ({100 * missing.total() / total:.1f} %)"
    if sum(count for word, count in missing.items() if not is_tag(word)) > MAX_OOV_SHARE * total:
        raise _error(lang, data, missing, f"{share} are missing, so check that it is the right lexicon")
    guessed = _guess(lang, missing) if guess else {}
    fate, advice = "trained as spoken noise", ""
    if guessed:
        fate = "guessed" if len(guessed) == len(missing) else f"guessed or {fate}"
        advice = ", and guessed.txt the guesses, to correct and add with --lexicon"
    commonest = ", ".join(f'"{word}"' for word, _ in missing.most_common(3))
    log.warning(
        "%s: %s are not in %s, and are %s: %s. lang/oov.txt lists all %d%s",
        *(data.text, share, lang.source, fate, commonest, len(missing), advice),
    )
    lexicon = {**lang.lexicon, **guessed}
    if len(guessed) < len(missing) and not lang.listed(UNK):
        lexicon[UNK] = ((SPOKEN_NOISE,),)
    return replace(lang, lexicon=lexicon, oov=dict(sorted(missing.items())))


def guessed_words(lang: Lang) -> Lexicon:
    return {word: lang.lexicon[word] for word in lang.oov if word in lang.lexicon}


def _guess(lang: Lang, words: Iterable[str]) -> Lexicon:
    """Guess the words whose letters are all known. Others would teach wrong phones, and tags are unsaid."""
    pronounce = Pronouncer(lang)
    spelt = (word for word in words if not is_tag(word) and pronounce.guesser.knows_letters(word))
    return pronounce.guessed(spelt)


def check_covers(lang: Lang, data: DataDir) -> None:
    """Refuse a set with words that the language lacks, as one made for another set may."""
    if missing := _count_missing(lang, data):
        remedy = "make the language directory from this set, with steps/make_lang.sh"
        raise _error(lang, data, missing, remedy)


def _count_missing(lang: Lang, data: DataDir) -> Counter[str]:
    """Count the words that have no pronunciation, in the order of the file."""
    utterances = sorted(data.utterances, key=lambda utterance: utterance.text_line)
    words = (word for utterance in utterances for word in lang.for_training(utterance.words or ()))
    return Counter(word for word in words if not lang.pronunciations(word))


def _error(lang: Lang, data: DataDir, missing: Counter[str], remedy: str) -> InputError:
    first = next(iter(missing))
    utterance = min((u for u in data.utterances if first in (u.words or ())), key=lambda u: u.text_line)
    return InputError(f"{utterance.text_place}: {lang.unknown(missing)}: {remedy}")
