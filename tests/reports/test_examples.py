from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from linwave.io.audio.files import Audio
from linwave.io.ctm import Segment
from linwave.reports.examples import TimedEdit, choose_examples, mark_errors, time_reference
from linwave.reports.media import SHIFT_SECONDS, cut_excerpt, spectrogram
from linwave.scoring.results import read_results


def timed(labels):
    return [Segment(float(place), 1.0, label) for place, label in enumerate(labels)]


@given(st.text("abc", min_size=1, max_size=8), st.lists(st.text("abc", max_size=8), min_size=1, max_size=3))
def test_every_reference_token_gets_a_span_of_its_own(reference, hypotheses):
    segments = time_reference(list(reference), [timed(each) for each in hypotheses])
    assert "".join(segment.label for segment in segments) == reference
    assert all(segment.duration > 0 for segment in segments)
    assert all(a.end <= b.start + 1e-9 for a, b in pairwise(segments))


def test_the_reference_takes_the_times_of_the_closest_hypothesis():
    assert time_reference(list("abc"), [timed("c"), timed("xabc")]) == timed("xabc")[1:]


@pytest.mark.parametrize(
    ("text", "labels", "starts"),
    [
        ("cl k ix", "cl k ix", [0.02, 0.07, 0.31]),  # folding renames them
        ("q sil k ih", "q sil k ih", [0.07, 0.31, 0.4]),  # and drops one
        ("sil k ih", "x y z", [0, 0.1, 0.2]),  # the times are not those of the transcript
    ],
)
def test_the_reference_has_the_corpus_times_where_there_are_any(decode, tmp_path, text, labels, starts):
    directory = decode("a", "quiet", 0)
    for name in ("ref.txt", "hyp.txt"):
        (directory / name).write_text("u00 sil k ih\n")
    (directory / "utterances.ctm").write_text("u00 1 0 0.1 sil\nu00 1 0.1 0.1 k\nu00 1 0.2 0.1 ih\n")
    (tmp_path / "data/wav.scp").write_text("u00 a.wav\n")
    (tmp_path / "data/text").write_text(f"u00 {text}\n")
    timed_labels = zip([0.02, 0.07, 0.31, 0.4], labels.split(), strict=False)
    (tmp_path / "data/phones.ctm").write_text(
        "".join(f"u00 1 {t} 0.05 {label}\n" for t, label in timed_labels)
    )
    (example,) = choose_examples(read_results(tmp_path / "exp"))
    assert [(s.label, s.start) for s in example.reference] == list(
        zip(["sil", "k", "ih"], starts, strict=True)
    )
    assert example.own_times == (text == labels)


def test_a_deletion_is_placed_where_its_token_was_said():
    assert mark_errors(timed("abc"), timed("acx")) == [
        TimedEdit(0, 1, "a", "a"),
        TimedEdit(1, 2, "b", None),
        TimedEdit(1, 2, "c", "c"),
        TimedEdit(2, 3, None, "x"),
    ]


def test_a_tone_shows_at_its_frequency_and_time():
    time = np.arange(2 * 48000) / 48000
    tone = np.sin(2 * np.pi * 2000 * time) * np.exp(-(((time - 0.25) / 0.02) ** 2))
    picture = spectrogram(cut_excerpt(Audio(tone.astype(np.float32), 48000), seconds=1))
    row, column = np.unravel_index(picture.argmax(), picture.shape)
    assert row / (len(picture) - 1) == 2000 / 8000
    assert column == round(0.25 / SHIFT_SECONDS)
