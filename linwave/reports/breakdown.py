"""Each decode's recognition rate and accuracy, in all and for each gender or broad phone class."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from linwave.io.kaldi.genders import GENDERS
from linwave.io.phone_groups import read_phone_groups
from linwave.scoring.counts import Counts
from linwave.scoring.decodes import Decode, read_decoded
from linwave.scoring.results import Result, ScoredDecode, score_decode
from linwave.util.errors import InputError

ALL = "all"

Breakdown = Mapping[Result, Sequence[Mapping[str, Counts]]]  # for each seed, the counts of each group


def count_by_gender(results: Sequence[Result]) -> Breakdown:
    """Count each gender's errors, if the data directory that was decoded is still there and has genders."""

    @cache
    def read_genders(data: str) -> dict[str, str]:
        try:
            return {each.id: GENDERS[each.gender] for each in read_decoded(data).utterances if each.gender}
        except InputError:
            return {}

    def count(decode: ScoredDecode, genders: Mapping[str, str]) -> dict[str, Counts]:
        found = {ALL: decode.counts} | decode.count_by([genders.get(id, "") for id in decode.ids])
        return {name: counts for name, counts in found.items() if name and counts.tokens}

    return {r: [count(decode, read_genders(r.info.data)) for decode in r.decodes] for r in results}


def count_by_class(results: Sequence[Result], path: Path) -> Breakdown:
    """Score again, with each phone replaced by its class in the file `path`. The keys are the new results.

    An insertion counts against the class that was inserted, and any other error against the reference's.
    """
    classes = {phone: name for name, phones in read_phone_groups(path).items() for phone in phones}
    if ALL in classes.values():
        raise InputError(f'{path}: "{ALL}" stands for the total, so no class can have that name: rename it')
    breakdown = {}
    for result in results:
        decodes = tuple(_score_by_class(decode, classes, path) for decode in result.decodes)
        breakdown[Result(decodes)] = [_count_tokens(decode) for decode in decodes]
    return breakdown


def _score_by_class(decode: ScoredDecode, classes: Mapping[str, str], path: Path) -> ScoredDecode:
    if unknown := {phone for pair in decode.confusions for phone in pair if phone} - set(classes):
        raise InputError(f'{path}: no class has "{min(unknown)}", which is in {decode.directory}: add it')
    return score_decode(Decode(decode.directory, replace(decode.info, unit="broad class")), classes)


def _count_tokens(decode: ScoredDecode) -> dict[str, Counts]:
    """Return the counts of all the tokens, and of each one."""
    counts: dict[str, Counts] = {}
    for (ref, hyp), count in decode.confusions.items():
        if ref is None:
            more = Counts(insertions=count)
        elif hyp is None:
            more = Counts(count, deletions=count)
        else:
            more = Counts(count, substitutions=count if ref != hyp else 0)
        name = ref or hyp or ""
        counts[name] = counts.get(name, Counts()) + more
    return {ALL: decode.counts} | dict(sorted(counts.items()))
