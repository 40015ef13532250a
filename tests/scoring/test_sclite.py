"""`score` against sclite, on random files with all of its syntax."""

import random
import re

import pytest

from linwave.scoring.counts import Counts
from linwave.scoring.files import score_files


def sclite_counts(sclite, files):
    """Return the counts of each utterance."""
    output = sclite(f"{files} -s -D -o pralign stdout")
    scores = re.findall(r"Scores: \(#C #S #D #I\) (\d+) (\d+) (\d+) (\d+)", output)
    return [Counts(int(c) + int(s) + int(d), int(s), int(d), int(i)) for c, s, d, i in scores]


def reference(rng, longest=7, depth=0):
    def item():
        kind, word = rng.random(), rng.choice("abcd")
        if kind < 0.2 and depth < 2:
            return (
                "{ "
                + " / ".join(reference(rng, 2, depth + 1) or "@" for _ in range(rng.randint(2, 3)))
                + " }"
            )
        return f"({word})" if kind < 0.35 else word

    return " ".join(item() for _ in range(rng.randint(0, longest)))


def test_alternatives_and_optional_words(sclite, tmp_path):
    rng, words = random.Random(0), [*"abcdabcd", "(a)"]
    pairs = [(f"{reference(rng)} a", " ".join(rng.choices(words, k=rng.randint(0, 7)))) for _ in range(400)]
    for side, name in enumerate(["ref", "hyp"]):
        (tmp_path / name).write_text("".join(f"{pair[side]} (s-{n})\n" for n, pair in enumerate(pairs)))
    theirs = sclite_counts(sclite, "-r ref trn -h hyp trn -i spu_id")
    for (ref, hyp), expected in zip(pairs, theirs, strict=True):
        (tmp_path / "ref").write_text(f"{ref} (s-1)\n")
        (tmp_path / "hyp").write_text(f"{hyp} (s-1)\n")
        assert score_files(tmp_path / "ref", tmp_path / "hyp") == expected, (ref, hyp)


@pytest.mark.parametrize("seed", range(3))
def test_stm_against_ctm_with_gaps_overlaps_channels_and_unscored_time(sclite, tmp_path, seed):
    rng, stm, ctm = random.Random(seed), [], []
    for source in (f"r{number:02} {channel}" for number in range(30) for channel in "AB"):
        for start in sorted(rng.sample(range(100), 5)):
            text = reference(rng) if rng.random() < 0.8 else "IGNORE_TIME_SEGMENT_IN_SCORING"
            label, end = rng.choice(["", "<o,f0,male>"]), start + rng.randint(1, 30)
            stm.append(f"{source} s{rng.randrange(3)} {start / 10} {end / 10} {label} {text}\n")
        for start in sorted(rng.sample(range(140), 20)):
            ctm.append(f"{source} {start / 10} {rng.randint(1, 4) / 10} {rng.choice('abcd')}\n")
    (tmp_path / "ref").write_text("".join([";; a comment\n", *stm]))
    (tmp_path / "hyp").write_text("".join(ctm))
    expected = sum(sclite_counts(sclite, "-r ref stm -h hyp ctm"), Counts())
    assert score_files(tmp_path / "ref", tmp_path / "hyp") == expected
    (tmp_path / "ref").write_text("".join(reversed(stm)))
    (tmp_path / "hyp").write_text("".join(reversed(ctm)))
    assert score_files(tmp_path / "ref", tmp_path / "hyp") == expected
