"""Every decode of an experiment, scored."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linwave.jobs.keys import fingerprint
from linwave.lang.folding import fold
from linwave.scoring.counts import Counts, align
from linwave.scoring.decodes import QUIET, Decode, DecodeInfo, read_decodes, read_speakers
from linwave.scoring.pairs import read_pair
from linwave.util.errors import InputError


@dataclass(frozen=True, eq=False)
class Result:
    """One decode, with what the statistics need and none of its transcripts."""

    directory: Path
    info: DecodeInfo
    counts: Counts
    tokens: np.ndarray  # (utterances,) in the order of their ids
    errors: np.ndarray  # (utterances,)
    speakers: tuple[str, ...]  # of each utterance, or none if they are not known
    utterances_key: str  # stands for their ids
    reference_digest: bytes  # two results can be paired by utterance only if this is equal
    confusions: tuple[tuple[str | None, str | None, int], ...]  # ref, hyp, count; the commonest first


def score_decode(decode: Decode, folding: Mapping[str, str] | None = None) -> Result:
    references, hypotheses = read_pair(decode.directory / "ref.txt", decode.directory / "hyp.txt", ids=True)
    if folding:
        references, hypotheses = ({id: fold(x[id], folding) for id in x} for x in (references, hypotheses))
    ids, speakers = sorted(references), read_speakers(decode)
    confusions: Counter[tuple[str | None, str | None]] = Counter()
    errors = []
    for id in ids:
        wrong = [pair for pair in align(references[id], hypotheses[id]) if pair[0] != pair[1]]
        confusions.update(wrong)
        errors.append(len(wrong))
    tokens = [len(references[id]) for id in ids]
    deletions = sum(times for (_, hyp), times in confusions.items() if hyp is None)
    insertions = sum(times for (ref, _), times in confusions.items() if ref is None)
    return Result(
        decode.directory,
        decode.info,
        Counts(sum(tokens), sum(errors) - deletions - insertions, deletions, insertions),
        np.array(tokens),
        np.array(errors),
        tuple(speakers[id] for id in ids) if speakers.keys() >= set(ids) else (),
        fingerprint(ids),
        hashlib.sha256("\n".join(" ".join([id, *references[id]]) for id in ids).encode()).digest(),
        tuple((*pair, times) for pair, times in confusions.most_common()),
    )


def read_results(exp_dir: Path, systems: Sequence[str] = (), without: Collection[Path] = ()) -> list[Result]:
    """Score every decode under `exp_dir`, but for the directories in `without`.

    The order is by system (`systems` first, then the rest by name), by set, and then quiet and each
    noise from its highest SNR down.
    """
    decodes: dict[tuple, Decode] = {}
    for decode in read_decodes(exp_dir):
        if decode.directory in without:
            continue
        info = decode.info
        rank = systems.index(info.system) if info.system in systems else len(systems)
        name = re.sub(r"\d+", lambda digits: digits[0].zfill(9), info.system)  # f5 before f13
        key = (rank, name, info.system, info.set, info.snr != QUIET, info.noise, -info.level)
        if key in decodes:
            raise InputError(
                f"{decodes[key].directory} and {decode.directory} hold the same system in the same "
                f"condition; move one of them out of {exp_dir}"
            )
        decodes[key] = decode
    if not decodes:
        raise InputError(f"{exp_dir}: holds no <system>/decode_*/decode.json; decode something first")
    results = [score_decode(decodes[key]) for key in sorted(decodes)]
    for first, *others in group_by_set(results).values():
        if other := next((each for each in others if each.utterances_key != first.utterances_key), None):
            raise InputError(
                f"{first.directory} and {other.directory} have different utterances, so no table can "
                f"compare them: decode one again, or move it out of {exp_dir}"
            )
    return results


def group_by_set(results: Iterable[Result]) -> dict[str, list[Result]]:
    """Group the results by set, test first."""
    sets: dict[str, list[Result]] = {}
    for result in sorted(results, key=lambda result: (result.info.set != "test", result.info.set)):
        sets.setdefault(result.info.set, []).append(result)
    return sets
