"""Scoring one transcript file against another."""

import logging
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import cast

from linwave.data.transcript_lists import UNSPACED, TranscriptList, read_transcript_list
from linwave.io.nist import Alternatives, OptionalWord, Transcript, parse_words
from linwave.lang import folding
from linwave.scoring.counts import Counts, count_errors, count_with_alternatives
from linwave.scoring.normalisation import normalise_words
from linwave.scoring.pairs import pair_up
from linwave.util import limits
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

HINT_SHARE = 0.1  # of the error rate, that case and punctuation must account for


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
    pairs = [(_parse(files[0], *references[id]), _parse(files[1], *hypotheses[id])) for id in references]

    def total(*, normalise: bool) -> Counts:
        def scored(words: Sequence[str]) -> Sequence[str]:
            if mapping:
                words = folding.fold(map(str.casefold, words) if ignore_case else words, mapping)
            if normalise:
                words = normalise_words(" ".join(words))
            if normalise or ignore_case:
                words = [word.casefold() for word in words]
            return "".join(words) if unit == "char" else words

        converted = ((list(_convert(said, scored)), list(_convert(heard, scored))) for said, heard in pairs)
        return sum((_count(said, heard, ref, hyp) for said, heard in converted), Counts())

    counts = total(normalise=normalise)
    if counts.tokens == 0:
        cause = f"every token is dropped by {fold or '--normalise'}" if fold or normalise else "has no tokens"
        raise InputError(f"{ref}: {cause}, so there is nothing to score")
    if counts.errors and not normalise and not fold:
        plain = total(normalise=True)
        if plain.tokens and plain.rate <= (1 - HINT_SHARE) * counts.rate:
            log.warning("Case, punctuation or tags count as errors: --normalise gives %.2f %%", plain.rate)
    if counts.errors and unit == "word" and _is_unspaced(" ".join(text for _, text in references.values())):
        log.warning("%s: its script puts no spaces between words: --unit char counts characters", ref)
    return counts


def _parse(file: TranscriptList, line: int, text: str) -> Transcript:
    return text.split() if file.form == "text" else parse_words(text, file.path, line)


def _convert(
    items: Transcript, convert: Callable[[Sequence[str]], Sequence[str]]
) -> Iterator[str | OptionalWord | Alternatives]:
    """Convert each run of words, also inside alternatives."""
    for is_plain, run in groupby(items, lambda item: isinstance(item, str)):
        if is_plain:
            yield from convert(cast(list[str], list(run)))
            continue
        for item in run:
            if isinstance(item, OptionalWord):
                yield from map(OptionalWord, convert([item.word]))
            elif isinstance(item, Alternatives):
                yield Alternatives(tuple(list(_convert(choice, convert)) for choice in item.choices))


def _count(ref: Transcript, hyp: Transcript, ref_path: Path, hyp_path: Path) -> Counts:
    what = "tokens of a reference times those of its hypothesis"
    limits.check_limit(ref_path, len(ref) * len(hyp), limits.EDIT_CELLS, what, "split the utterance")
    if {*map(type, ref), *map(type, hyp)} <= {str}:
        return count_errors(cast(list[str], ref), cast(list[str], hyp))
    if any(isinstance(item, Alternatives) for item in hyp):
        raise InputError(f"{hyp_path}: has alternatives in braces, which only a reference may have")
    return count_with_alternatives(ref, cast(list[str | OptionalWord], hyp))


def _is_unspaced(text: str) -> bool:
    tokens = text.split()
    length = sum(map(len, tokens))
    return length > len(tokens) and 2 * len(UNSPACED.findall(text)) > length
