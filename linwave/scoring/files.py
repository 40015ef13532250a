"""Scoring one transcript file against another."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from linwave.io.kaldi.transcripts import read_transcripts
from linwave.io.text import read_keyed
from linwave.lang import folding
from linwave.scoring.counts import Counts, count_errors
from linwave.util.errors import InputError

logger = logging.getLogger(__name__)

Transcripts = Mapping[str, Sequence[str]]


def score_files(ref: Path, hyp: Path, *, fold: Path | None = None, ignore_case: bool = False) -> Counts:
    """Return the errors of `hyp` against `ref`. Both files have an `<id> <tokens>` line an utterance.

    `fold` names a folding file, which is applied to both. `ignore_case` covers it too, but not the ids.
    """
    mapping = folding.read_folding(fold) if fold else {}
    if ignore_case:
        mapping = {token.casefold(): folded and folded.casefold() for token, folded in mapping.items()}

    def scored(tokens: Sequence[str]) -> Sequence[str]:
        return folding.fold(map(str.casefold, tokens) if ignore_case else tokens, mapping)

    references, hypotheses = read_pair(ref, hyp)
    counts = sum(
        (count_errors(scored(references[id]), scored(hypotheses[id])) for id in references), Counts()
    )
    if counts.tokens == 0:
        raise InputError(f"{ref}: every token is dropped by {fold}, so there is nothing to score")
    return counts


def read_pair(ref: Path, hyp: Path) -> tuple[Transcripts, Transcripts]:
    """Return the references and the hypotheses, with the same ids. A missing hypothesis is empty."""
    references, hypotheses = read_transcripts(ref), read_transcripts(hyp)
    if not any(references.values()):
        raise InputError(f"{ref}: has no tokens to score against; each line should read `<id> <tokens>`")
    if strays := [id for id in hypotheses if id not in references]:
        line = read_keyed(hyp)[strays[0]][0]
        others = f" (nor are {len(strays) - 1} more)" if len(strays) > 1 else ""
        raise InputError.at(
            hyp, line, f'utterance "{strays[0]}" is not in {ref}{others}; are both files of the same set?'
        )
    if missing := [id for id in references if id not in hypotheses]:
        logger.warning(
            '%s lacks %d of the %d utterances in %s, starting with "%s"; their tokens count as deleted',
            *(hyp, len(missing), len(references), ref, missing[0]),
        )
    return references, {id: hypotheses.get(id, ()) for id in references}
