"""Take out of a transcript what is not said: letter case, punctuation, tags, and the words for silence."""

import re
import unicodedata
from functools import lru_cache
from itertools import chain

_PLAIN = str.maketrans("\u2018\u2019\u02bc`\u00b4\u2212", "'''''-")
# Tags, and the number of a pronunciation, as in Sphinx's "the(2)".
_TAG = re.compile(r"\[[^\[\]]*+\]|<[^<>\s]*+>|\{[^{}\s]*+\}|\([^\W\d]++\)|(?<=\w)\(\d\)")
# Kaldi's !SIL, Sphinx's ++NOISE++ and +NSN+, and HTK's sil, sp, !ENTER and SENT-START.
_SILENCE = re.compile(
    r"(?<!\S)(![A-Z_]++|!sil|\++\w++\++|sil|SIL|spn?|SPN|SENT[-_](START|END)|sent[-_](start|end))(?!\S)"
)
# An apostrophe in a word, the marks in a number, a minus sign, and signs that are read aloud.
_SPOKEN_MARK = r"(?<=\w)'(?=\w)|(?<=\d)[.,:/](?=\d)|(?<!\S)[-.](?=\d)|[%&@#]"
_MARK = re.compile(rf"(?!{_SPOKEN_MARK})(?:[^\w\s]|_)")


def normalise_words(text: str) -> list[str]:
    """Return the words that are said, in lower case."""
    text = unicodedata.normalize("NFKC", text.translate(_PLAIN))
    pieces = [text] if "[" in text else text.split()  # only a tag in brackets can span several words
    return list(chain.from_iterable(map(_normalise, pieces)))


@lru_cache(1 << 16)
def _normalise(text: str) -> list[str]:
    text = _TAG.sub(" ", _SILENCE.sub(" ", text)).lower()
    return _MARK.sub(lambda mark: " " if unicodedata.category(mark[0])[0] == "P" else mark[0], text).split()
