"""Scoring one transcript file against another."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import cast

from linwave.data.transcript_lists import UNSPACED, TranscriptList, read_transcript_list
from linwave.io.nist import Alternatives, OptionalWord, Transcript, has_syntax, parse_words
from linwave.lang import folding
from linwave.scoring.counts import Counts, Pair, sum_errors
from linwave.scoring.normalisation import normalise_words
from linwave.scoring.pairs import Entry, pair_up
from linwave.util import limits
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

HINT_SHARE = 0.1  # of the error rate, that case and punctuation must account for
_SAMPLE_PAIRS = 1000  # from which it is told whether they can
_SPLIT = "split the utterance"

_Files = tuple[TranscriptList, TranscriptList]


@dataclass(frozen=True)
class _Tokeniser:
    """What `score_files` does to words before it counts them."""

    mapping: Mapping[str, str | None]
    ignore_case: bool
    normalise: bool
    unit: str

    def split(self, text: str) -> Sequence[str]:
        if self.mapping:
            text = " ".join(
                folding.fold((text.casefold() if self.ignore_case else text).split(), self.mapping)
            )
        if self.normalise:
            text = " ".join(normalise_words(text))
        words = (text.casefold() if self.normalise or self.ignore_case else text).split()
        return "".join(words) if self.unit == "char" else words


def score_files(
    ref: Path,
    hyp: Path,
    *,
    fold: Path | None = None,
    ignore_case: bool = False,
    normalise: bool = False,
    unit: str = "word",
    ids: bool | None = None,
) -> Counts:
    """Return the errors of `hyp` against `ref`: `<id> <tokens>` lines, trn, STM, CTM, MLF, or a table.

    `fold` names a folding file, which is applied to both. `ignore_case` covers it too, but not the ids.
    `normalise` then removes case, punctuation, tags and silence. The `unit` "char" counts characters other
    than spaces. `ids` says whether plain lines start with an id. If they do not, they are paired in order.
    """
    if unit not in ("word", "char"):
        raise InputError(f'there is no unit "{unit}": choose from word, char')
    mapping = folding.read_folding(fold) if fold else {}
    if ignore_case:
        mapping = {token.casefold(): folded and folded.casefold() for token, folded in mapping.items()}
    files = read_transcript_list(Path(ref), ids), read_transcript_list(Path(hyp), ids)
    references, hypotheses = pair_up(*files, ids=ids)
    pairs = [(references[id], hypotheses[id]) for id in references]
    tokeniser = _Tokeniser(mapping, ignore_case, normalise, unit)
    counts = _count(files, pairs, tokeniser)
    if counts.tokens == 0:
        cause = f"every token is dropped by {fold or '--normalise'}" if fold or normalise else "has no tokens"
        raise InputError(f"{ref}: {cause}, so there is nothing to score")
    if not normalise and not fold and 0 < HINT_SHARE * counts.errors <= 2 * _count_irregular(pairs, unit):
        plain = _count(files, pairs, replace(tokeniser, normalise=True))
        if plain.tokens and plain.rate <= (1 - HINT_SHARE) * counts.rate:
            log.warning("Case, punctuation or tags count as errors: --normalise gives %.2f %%", plain.rate)
    if counts.errors and unit == "word" and _is_unspaced(" ".join(text for _, text in references.values())):
        log.warning("%s: its script puts no spaces between words: --unit char counts characters", ref)
    return counts


def _count(files: _Files, pairs: Sequence[tuple[Entry, Entry]], tokeniser: _Tokeniser) -> Counts:
    """Count the pairs that have sclite's alternatives or optional words one by one, and the rest together."""
    ref_marked, hyp_marked = (file.form != "text" for file in files)
    marked = []

    def split_plain() -> Iterator[Pair]:
        what = "tokens in a reference and its hypothesis"
        for said, heard in pairs:
            if (ref_marked and has_syntax(said[1])) or (hyp_marked and has_syntax(heard[1])):
                marked.append((said, heard))
                continue
            ref, hyp = tokeniser.split(said[1]), tokeniser.split(heard[1])
            limits.check_limit(files[0].path, len(ref) + len(hyp), limits.SCORED_TOKENS, what, _SPLIT)
            yield ref, hyp

    plain = sum_errors(split_plain())
    return sum((_count_marked(files, said, heard, tokeniser) for said, heard in marked), plain)


def _count_marked(files: _Files, said: Entry, heard: Entry, tokeniser: _Tokeniser) -> Counts:
    from linwave.scoring.alternatives import count_with_alternatives  # which loads numba

    ref, hyp = (
        list(_convert(text.split() if file.form == "text" else parse_words(text, file.path, line), tokeniser))
        for file, (line, text) in zip(files, (said, heard), strict=True)
    )
    if any(isinstance(item, Alternatives) for item in hyp):
        raise InputError(f"{files[1].path}: has alternatives in braces, which only a reference may have")
    what = "tokens of a reference with alternatives, times those of its hypothesis"
    limits.check_limit(files[0].path, len(ref) * len(hyp), limits.EDIT_CELLS, what, _SPLIT)
    return count_with_alternatives(ref, hyp)


def _convert(items: Transcript, tokeniser: _Tokeniser) -> Iterator[str | OptionalWord | Alternatives]:
    """Convert each run of words, also inside alternatives."""
    for is_plain, run in groupby(items, lambda item: isinstance(item, str)):
        if is_plain:
            yield from tokeniser.split(" ".join(cast(Iterator[str], run)))
            continue
        for item in run:
            if isinstance(item, OptionalWord):
                yield from map(OptionalWord, tokeniser.split(item.word))
            elif isinstance(item, Alternatives):
                yield Alternatives(tuple(list(_convert(choice, tokeniser)) for choice in item.choices))


def _count_irregular(pairs: Sequence[tuple[Entry, Entry]], unit: str) -> int:
    """Estimate how many tokens normalising would change, beyond giving the whole text another letter case.

    It mends about an error for each, at most. So clean transcripts need not be scored again for the hint.
    """
    wrong = [f"{said} {heard}" for (_, said), (_, heard) in pairs if said != heard]
    step = len(wrong) // _SAMPLE_PAIRS + 1
    not_lower = not_upper = 0
    for word, times in Counter(" ".join(wrong[::step]).split()).items():
        plain = " ".join(normalise_words(word))
        tokens = times * (len(word) if unit == "char" else plain.count(" ") + 1)
        not_lower += tokens * (word != plain.casefold())
        not_upper += tokens * (word != plain.upper())
    return step * min(not_lower, not_upper)


def _is_unspaced(text: str) -> bool:
    if text.isascii():
        return False
    tokens = text.split()
    length = sum(map(len, tokens))
    return length > len(tokens) and 2 * len(UNSPACED.findall(text)) > length
