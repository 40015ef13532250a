import math
import random
import re

from hypothesis import given
from hypothesis import strategies as st

from linwave.scoring.counts import Counts, align, count_errors

transcripts = st.lists(st.sampled_from("abc"), max_size=6)


def test_counts_equal_sclite_on_random_transcripts(sclite, tmp_path):
    rng = random.Random(0)
    pairs = {}
    for number in range(3000):
        vocabulary = "abcdefghij"[: rng.choice([2, 3, 5, 10])]  # few words make many ties
        longest = rng.choice([4, 12, 60])
        pairs[f"s-{number}"] = [rng.choices(vocabulary, k=rng.randint(0, longest)) for _ in range(2)]
    for side, name in enumerate(["ref", "hyp"]):
        (tmp_path / name).write_text(
            "".join(f"{' '.join(pair[side])} ({id})\n" for id, pair in pairs.items())
        )

    output = sclite("-r ref trn -h hyp trn -i spu_id -s -o pralign stdout")
    scores = re.findall(r"id: \((\S+)\)\nScores: \(#C #S #D #I\) (\d+) (\d+) (\d+) (\d+)", output)

    assert len(scores) == len(pairs)
    for id, *numbers in scores:
        correct, substituted, deleted, inserted = map(int, numbers)
        expected = Counts(correct + substituted + deleted, substituted, deleted, inserted)
        assert count_errors(*pairs[id]) == expected, pairs[id]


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
