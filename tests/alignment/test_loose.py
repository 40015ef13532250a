"""`align`, on transcripts that are loose, are prose, or have words that the lexicon lacks."""

import csv
import json
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from praatio import textgrid
from scipy.signal import lfilter

import linwave
from linwave.alignment.boundaries import find_boundary_shifts
from linwave.alignment.chain import CONTINUITY, find_best_chain
from linwave.alignment.graph import Placed
from linwave.io.audio.files import Audio, write_wav
from linwave.io.ctm import read_ctm
from linwave.lang.lang import Lang
from linwave.recognition.windows import Span
from tests import toy


@pytest.fixture(scope="module")
def model(toy_model):
    return linwave.load_model(toy_model)


def sentence(length, seed, vocabulary=tuple(toy.LEXICON)):
    rng = np.random.default_rng(seed)
    words = rng.choice(vocabulary, length).tolist()
    return toy.speak(words, rng)[0], words


def unspoken(length, seed, **options):
    return np.zeros(0, np.float32), sentence(length, seed, **options)[1]


def stray(length, seed, **options):
    return sentence(length, seed, **options)[0], []


def aligned(model, *pieces, **options):
    """Check that each word is in its piece, or else not found. Return the result and the pieces' edges."""
    text = " ".join(word for _, words in pieces for word in words)
    (result,) = linwave.align(model, np.concatenate([s for s, _ in pieces]), text, rate=toy.RATE, **options)
    edges = np.cumsum([0, *(len(samples) for samples, _ in pieces)]) / toy.RATE
    homes = [edges[n : n + 2] for n, (_, words) in enumerate(pieces) for _ in words]
    for token, (start, end) in zip(result.tokens, homes, strict=True):
        assert token.status == "not found" if start == end else start < token.start < token.end < end
    times = [time for phone in result.phones for time in (phone.start, phone.end)]
    assert np.diff([0, *times, result.duration])[::2] == pytest.approx(0, abs=1e-6)
    return result, edges


# With five words, stray speech could as well be the text beside it, unless the two share none.
SAID, OTHER = {"vocabulary": ("ONE", "TWO", "THREE")}, {"vocabulary": ("FOUR", "FIVE")}


def test_an_exact_transcript_is_not_suspect_and_another_recordings_is(model):
    samples, words = sentence(12, 0)
    right, _ = aligned(model, (samples, words))
    (wrong,) = linwave.align(model, samples, " ".join(sentence(12, 1)[1]), rate=toy.RATE)
    assert not right.suspect and min(token.score for token in right.tokens) > 0.5
    assert wrong.suspect and wrong.score < right.score / 2


@pytest.mark.parametrize("place", [0, 1, 2])
def test_speech_that_the_transcript_lacks_is_named_and_moves_no_word(model, place):
    pieces = [sentence(6, 2, **SAID), sentence(6, 3, **SAID)]
    pieces.insert(place, stray(8, 4, **OTHER))
    result, edges = aligned(model, *pieces)
    (doubt,) = result.doubts
    assert (doubt.kind, doubt.words) == ("stray", ())
    assert [doubt.start, doubt.end] == pytest.approx(edges[place : place + 2], abs=0.25)


@pytest.mark.parametrize("place", [0, 1, 2])
def test_words_that_nobody_said_are_not_found(model, place):
    pieces = [sentence(6, 2, **SAID), sentence(6, 3, **SAID)]
    pieces.insert(place, unspoken(7, 4, **OTHER))
    result, _ = aligned(model, *pieces)
    assert [(doubt.kind, list(doubt.words)) for doubt in result.doubts] == [("missing", pieces[place][1])]
    assert len(result.words) == 12


def test_the_place_is_found_again_after_a_window_of_stray_speech_and_pages_of_unspoken_text(model):
    pieces = (
        sentence(20, 5, **SAID),
        stray(50, 6, vocabulary=["FOUR"]),
        unspoken(400, 7, vocabulary=["FIVE"]),
        sentence(50, 8, **SAID),
    )
    result, _ = aligned(model, *pieces)
    assert {doubt.kind for doubt in result.doubts} == {"stray", "missing"}


def test_stray_speech_that_repeats_a_later_passage_is_dropped(model):
    first, middle, later = sentence(30, 9, **SAID), sentence(70, 10, **SAID), sentence(30, 11, **OTHER)
    aligned(model, first, (later[0], []), middle, later)


def test_exact_places_every_word_and_still_doubts(model):
    samples, words = sentence(10, 12, **SAID)
    text = " ".join([*words[:5], "FOUR", "FIVE", "FOUR", *words[5:]])
    (result,) = linwave.align(model, samples, text, rate=toy.RATE, exact=True)
    assert len(result.words) == 13 and [doubt.kind for doubt in result.doubts] == ["mismatch"]


def test_the_audio_chooses_how_a_number_was_read(model, tmp_path):
    (tmp_path / "more").write_text("twelve u e o u\n")
    rng = np.random.default_rng(0)
    samples = [toy.speak(words, rng)[0] for words in (["ONE", "TWO"], ["THREE", "FOUR"])]
    found = linwave.align(model, samples, ["12", "12"], rate=toy.RATE, lexicon=tmp_path / "more")
    assert [each.tokens[0].spoken for each in found] == [("one", "two"), ("twelve",)]


def test_a_tag_or_a_word_with_no_known_letter_takes_the_sound_in_its_place(model):
    samples = toy.speak(["ONE", "FOUR", "FIVE", "FOUR", "TWO"], np.random.default_rng(1))[0]
    letters = replace(model, lang=Lang({p: ((p,),) for p in model.lang.phones}, graphemic=True))
    for own, text in [(model, "ONE [someone laughs] TWO"), (model, "ONE 日本 TWO"), (letters, "ae ßж ioaß")]:
        (result,) = linwave.align(own, samples, text, rate=toy.RATE)
        assert not result.suspect and result.tokens[1].end - result.tokens[1].start > 0.8


def test_the_files_keep_the_spelling_and_corrected_guesses_come_back(toy_model, model, tmp_path):
    source, out = tmp_path / "talk.wav", tmp_path / "out"
    samples = toy.speak(["ONE", "TWO", "THREE", "FOUR", "FIVE"], np.random.default_rng(2))[0]
    write_wav(source, Audio(np.append(samples, stray(4, 3)[0]), toy.RATE))
    written = ["=“One-two", "—", "3,”", "fourr", "five."]
    source.with_suffix(".txt").write_text(" ".join(written))

    result = toy.linwave("align", toy_model, source, out, "--format", "json")
    content = json.loads((out / "talk.json").read_text())
    assert result.returncode == 0 and [word["word"] for word in content["words"]] == written
    assert (
        f"talk: {content['doubts'][0]['start']:.2f} to " in result.stderr and "guessed.txt" in result.stderr
    )
    header, row = csv.reader((out / "scores.tsv").read_text().splitlines(), delimiter="\t")
    assert header[:3] == ["id", "score", "suspect"] and row[:3] == ["talk", f"{content['score']:.3f}", "yes"]
    assert "\t'=“One-two\t" in (out / "word_scores.tsv").read_text()
    assert (out / "guessed.txt").read_text().startswith("fourr ")

    (out / "guessed.txt").write_text("fourr o u\n")
    (again,) = linwave.align(model, source, lexicon=out / "guessed.txt")
    for format in ("ctm", "textgrid"):
        linwave.write_aligned([again], out, format)
    assert not again.guessed and (out / "guessed.txt").read_text() == "fourr o u\n"
    assert [w.label for w in read_ctm(out / "words.ctm")["talk"]] == ["One", "two", "three", "fourr", "five"]
    grid = textgrid.openTextgrid(str(out / "talk.TextGrid"), includeEmptyIntervals=False)
    assert [entry.label for entry in grid.getTier("words").entries] == [w for w in written if w != "—"]


@pytest.mark.parametrize("change", [1530, 1675])
def test_a_boundary_moves_to_where_the_spectrum_changes(change):
    noise = np.random.default_rng(0).normal(size=3200)
    samples = np.append(lfilter([1], [1, -0.9], noise[:change]), lfilter([1], [1, 0.9], noise[change:]))
    assert find_boundary_shifts(samples, 16000, [0, 10, 20]) == pytest.approx(
        [0, change / 16000 - 0.1, 0], abs=0.001
    )
    assert np.isfinite(find_boundary_shifts(0 * samples, 16000, [0, 10, 20])).all()


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(-5, 30)), max_size=7))
@settings(max_examples=200)
def test_the_chain_is_the_best_of_all_that_are_in_order(found):
    placed = [Placed(index, (Span(n, n + 1, "w"),), (), fit) for n, (index, fit) in enumerate(found)]

    def worth(chain):
        if any(a.index >= b.index for a, b in pairwise(chain)):
            return -1
        follow = sum((b.index - a.index, b.start - a.start) == (1, 1) for a, b in pairwise(chain))
        return sum(max(each.gain, 0) + 1 for each in chain) + CONTINUITY * follow

    chains = (chain for size in range(len(placed) + 1) for chain in combinations(placed, size))
    assert worth(find_best_chain(placed)) == pytest.approx(max(map(worth, chains)))
