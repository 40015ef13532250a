import math
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from linwave.scoring.counts import Counts, align, count_errors, sum_errors

transcripts = st.lists(st.sampled_from("abc"), max_size=6)


def sclite_alignments(sclite, directory, pairs):
    """Return sclite's alignment of each pair, in the form that `align` gives."""
    for side, name in enumerate(["ref", "hyp"]):
        lines = (f"{' '.join(pair[side])} (s-{number})\n" for number, pair in enumerate(pairs))
        (directory / name).write_text("".join(lines))
    output = sclite("-r ref trn -h hyp trn -i spu_id -s -o sgml stdout")
    paths = re.findall(r"<PATH.*?>(.*?)</PATH>", output, re.DOTALL)
    steps = (re.findall(r'[CSDI],(?:"(\w+)")?,(?:"(\w+)")?', path) for path in paths)
    return [[(said or None, heard or None) for said, heard in each] for each in steps]


def counts_of(alignment):
    deleted, inserted = (sum(pair[side] is None for pair in alignment) for side in (1, 0))
    wrong = sum(said != heard for said, heard in alignment)
    return Counts(len(alignment) - inserted, wrong - deleted - inserted, deleted, inserted)


def assert_as_sclite(sclite, directory, pairs):
    alignments = sclite_alignments(sclite, directory, pairs)
    for pair, expected in zip(pairs, alignments, strict=True):
        assert align(*pair) == expected
        assert count_errors(*pair) == counts_of(expected)
    assert sum_errors(pairs) == sum(map(counts_of, alignments), Counts())


def test_counts_equal_sclite_on_random_transcripts(sclite, tmp_path):
    rng, pairs = random.Random(0), []
    for _ in range(3000):
        vocabulary = "abcdefghij"[: rng.choice([2, 3, 5, 10])]  # few words make many ties
        longest = rng.choice([4, 12, 60])
        pairs.append([rng.choices(vocabulary, k=rng.randint(0, longest)) for _ in range(2)])
    assert_as_sclite(sclite, tmp_path, pairs)


@pytest.mark.parametrize("words", [3, 300])
def test_long_transcripts_are_aligned_as_by_sclite(sclite, tmp_path, words):
    rng, vocabulary = random.Random(words), [f"w{number}" for number in range(words)]

    def misheard(ref, rate):
        wrong = (rng.choices(vocabulary, k=rng.randrange(3)) if rng.random() < rate else [w] for w in ref)
        return [word for each in wrong for word in each]

    ref = rng.choices(vocabulary, k=1100)
    gap = misheard(ref[:200] + ref[800:], 0.2)
    pairs = [
        (ref, misheard(ref, 0.05)),
        (ref, misheard(ref, 0.6)),
        (ref, gap),
        (gap, ref),
        (ref, ref[:3]),
        ([], ref),
    ]
    # The longest that are counted together, and tables that end where an anti-diagonal is kept.
    pairs += [
        (rng.choices(vocabulary, k=n), rng.choices(vocabulary, k=500)) for n in (500, 501, 12, 13, 14, 15)
    ]
    assert_as_sclite(sclite, tmp_path, pairs)


def cheapest(ref, hyp):
    if not ref or not hyp:
        return 3 * (len(ref) + len(hyp))
    return min(
        cheapest(ref[1:], hyp[1:]) + 4 * (ref[0] != hyp[0]),
        cheapest(ref[1:], hyp) + 3,
        cheapest(ref, hyp[1:]) + 3,
    )


@given(transcripts, transcripts)
def test_no_alignment_is_cheaper(ref, hyp):
    counts = count_errors(ref, hyp)
    assert 4 * counts.substitutions + 3 * (counts.deletions + counts.insertions) == cheapest(ref, hyp)


@given(transcripts, transcripts)
def test_the_alignment_holds_both_transcripts_and_the_counted_errors(ref, hyp):
    pairs = align(ref, hyp)
    assert [said for said, _ in pairs if said] == ref
    assert [heard for _, heard in pairs if heard] == hyp
    assert sum(said != heard for said, heard in pairs) == count_errors(ref, hyp).errors


def test_counts_add_and_print_as_kaldi_prints_them():
    assert str(Counts(10, 1, 2, 0) + Counts(20, 0, 0, 4)) == "%WER 23.33 [ 7 / 30, 4 ins, 2 del, 1 sub ]"


def test_the_rate_without_a_reference():
    assert count_errors([], []).rate == 0
    assert count_errors([], ["a"]).rate == math.inf
