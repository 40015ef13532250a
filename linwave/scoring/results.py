"""Every decode of an experiment, scored, and the paired tests between its systems."""

import hashlib
import re
import statistics
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from pathlib import Path

import numpy as np

from linwave.lang.folding import fold
from linwave.scoring.counts import Counts, align
from linwave.scoring.decodes import QUIET, Decode, DecodeInfo, read_decodes, read_speakers
from linwave.scoring.pairs import read_pair
from linwave.scoring.significance import confidence_interval, holm, permutation_test, sampling_units, t_test
from linwave.util.errors import InputError

Confusions = Counter[tuple[str | None, str | None]]  # by reference and hypothesis; None is no token


@dataclass(frozen=True, eq=False)
class ScoredDecode(Decode):
    """One decode, with what the statistics need and none of its transcripts."""

    ids: tuple[str, ...]  # sorted
    speakers: tuple[str, ...]  # of each utterance, or none if they are not known
    edits: np.ndarray  # (utterances, 4): the fields of `Counts`
    confusions: Confusions  # right tokens too
    reference_digest: bytes

    @cached_property
    def counts(self) -> Counts:
        return Counts(*self.edits.sum(axis=0).tolist())

    def count_by(self, groups: Sequence[str]) -> dict[str, Counts]:
        """Sum the counts of each group, given the group of each utterance."""
        names, numbers = np.unique(groups, return_inverse=True)
        sums = np.zeros((len(names), 4), int)
        np.add.at(sums, numbers, self.edits)
        return {name: Counts(*row) for name, row in zip(names.tolist(), sums.tolist(), strict=True)}


@dataclass(frozen=True, eq=False)
class Result:
    """One system on one set in one condition: a decode for each seed. Rates are in percent."""

    decodes: tuple[ScoredDecode, ...]

    @property
    def first(self) -> ScoredDecode:
        return self.decodes[0]

    @property
    def info(self) -> DecodeInfo:
        return self.first.info

    @cached_property
    def counts(self) -> Counts:
        """The sum over seeds."""
        return sum((decode.counts for decode in self.decodes), Counts())

    @property
    def rate(self) -> float:
        """The mean over seeds."""
        return self.counts.rate

    @property
    def spread(self) -> float | None:
        return spread_of([decode.counts.rate for decode in self.decodes])

    @cached_property
    def tokens(self) -> np.ndarray:
        """(seeds, utterances)"""
        return np.array([decode.edits[:, 0] for decode in self.decodes])

    @cached_property
    def errors(self) -> np.ndarray:
        """(seeds, utterances)"""
        return np.array([decode.edits[:, 1:].sum(axis=1) for decode in self.decodes])

    @cached_property
    def units(self) -> np.ndarray:
        return sampling_units(self.first.speakers)

    @cached_property
    def interval(self) -> tuple[float, float] | None:
        """The 95 % interval, if the speakers are known."""
        return confidence_interval(self.errors, self.tokens, self.units) if self.first.speakers else None

    def p_value(self, other: "Result") -> float | None:
        """Return that of the paired test, unless the two differ in references or seeds, or lack speakers."""
        own, others = ([(d.info.seed, d.reference_digest) for d in each.decodes] for each in (self, other))
        if own != others or not (self.first.speakers and other.first.speakers):
            return None
        if len(self.decodes) > 1:
            return t_test(self.errors - other.errors, self.tokens, self.units)
        return permutation_test(self.errors[0], other.errors[0], self.units)


@dataclass(frozen=True)
class PairedTest:
    p: float
    adjusted: float  # by Holm's method, over all the pairs in one condition


PairedTests = Mapping[tuple[Result, Result], PairedTest]


def spread_of(values: Sequence[float]) -> float | None:
    """Return the sample standard deviation over seeds, if there are several."""
    return statistics.stdev(values) if len(values) > 1 else None


def compare_all(results: Iterable[Result]) -> PairedTests:
    """Test each pair of systems on each set in each condition. A pair is there in both orders."""
    conditions: dict[tuple[str, str, float], list[Result]] = {}
    for result in results:
        conditions.setdefault((result.info.set, result.info.noise, result.info.level), []).append(result)
    comparisons = {}
    for group in conditions.values():
        tested = {(a, b): p for a, b in combinations(group, 2) if (p := a.p_value(b)) is not None}
        for ((a, b), p), adjusted in zip(tested.items(), holm(np.array([*tested.values()])), strict=True):
            comparisons[a, b] = comparisons[b, a] = PairedTest(p, float(adjusted))
    return comparisons


def score_decode(decode: Decode, folding: Mapping[str, str] | None = None) -> ScoredDecode:
    references, hypotheses = read_pair(decode.directory / "ref.txt", decode.directory / "hyp.txt", ids=True)
    if folding:
        references, hypotheses = ({id: fold(x[id], folding) for id in x} for x in (references, hypotheses))
    ids, speakers = sorted(map(sys.intern, references)), read_speakers(decode)
    confusions: Confusions = Counter()
    edits = []
    for id in ids:
        ref, hyp = ([*map(sys.intern, text[id])] for text in (references, hypotheses))  # decodes share tokens
        confusions.update(pairs := align(ref, hyp))
        deletions, insertions = len(pairs) - len(hyp), len(pairs) - len(ref)
        errors = sum(said != heard for said, heard in pairs)
        edits.append((len(ref), errors - deletions - insertions, deletions, insertions))
    text = "\n".join(" ".join([id, *references[id]]) for id in ids)
    return ScoredDecode(
        decode.directory,
        decode.info,
        ids=tuple(ids),
        speakers=tuple(sys.intern(speakers[id]) for id in ids) if speakers.keys() >= set(ids) else (),
        edits=np.array(edits),
        confusions=confusions,
        reference_digest=hashlib.sha256(text.encode()).digest(),
    )


def read_results(
    exp_dir: Path, systems: Sequence[str] = (), without: Collection[Path] = (), seeds: Collection[int] = ()
) -> list[Result]:
    """Score the decodes under `exp_dir`, but for the directories in `without`. No `seeds` means seed 0.

    The order is by system (`systems` first, then the rest by name), by set, and then quiet and each
    noise from its highest SNR down.
    """
    decodes: dict[tuple, dict[int, Decode]] = {}
    for decode in read_decodes(exp_dir):
        info = decode.info
        if decode.directory in without or info.seed not in (seeds or [0]):
            continue
        rank = systems.index(info.system) if info.system in systems else len(systems)
        name = re.sub(r"\d+", lambda digits: digits[0].zfill(9), info.system)  # f5 before f13
        key = (rank, name, info.system, info.set, info.snr != QUIET, info.noise, -info.level)
        if (other := decodes.setdefault(key, {}).setdefault(info.seed, decode)) is not decode:
            raise InputError(
                f"{other.directory} and {decode.directory} hold the same system in the same "
                f"condition; move one of them out of {exp_dir}"
            )
    if not decodes:
        raise InputError(f"{exp_dir}: holds no <system>/decode_*/decode.json; decode something first")
    results = [
        Result(tuple(score_decode(decodes[key][seed]) for seed in sorted(decodes[key])))
        for key in sorted(decodes)
    ]
    for in_set in group_by_set(results).values():
        first, *others = (decode for result in in_set for decode in result.decodes)
        if differing := next((each for each in others if each.ids != first.ids), None):
            raise InputError(
                f"{first.directory} and {differing.directory} have different utterances, so no table can "
                f"compare them: decode one again, or move it out of {exp_dir}"
            )
    return results


def group_by_set(results: Iterable[Result]) -> dict[str, list[Result]]:
    """Group the results by set: test first, and dev last."""
    sets: dict[str, list[Result]] = {}
    for result in sorted(results, key=lambda r: (r.info.set != "test", r.info.set == "dev", r.info.set)):
        sets.setdefault(result.info.set, []).append(result)
    return sets
