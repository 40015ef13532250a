import numpy as np
import pytest
import soundfile

import linwave
from linwave.cli import recognisers
from linwave.data.folders import read_input
from linwave.data.inputs import make_utterance, select_channels
from linwave.data.utterance import Utterance
from linwave.io.ctm import Segment
from linwave.io.textgrid import write_textgrid
from linwave.util.errors import InputError
from tests.toy import RATE, speak

RNG = np.random.default_rng(0)
WORDS = ("ONE", "TWO", "FIVE"), ("FOUR", "THREE", "FOUR")
LENGTH = 3 * RATE


def track(words, start):
    samples = RNG.normal(0, 0.001, LENGTH)
    speech = speak(words, RNG)[0]
    samples[start : start + len(speech)] = speech
    return samples


FIRST, SECOND = track(WORDS[0], 0), track(WORDS[1], RATE)


def stereo(path, left, right):
    soundfile.write(path, np.column_stack([left, right]), RATE)
    return path


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (FIRST, SECOND),
        (FIRST[:RATE], SECOND[RATE : 2 * RATE]),
        (FIRST + 0.2 * SECOND, 0.1 * (SECOND + 0.2 * FIRST)),
        (np.append(FIRST, 0 * FIRST), np.append(0 * SECOND, 0.05 * SECOND)),
    ],
    ids=["a call", "one second of both", "crosstalk", "turns, one of them faint"],
)
def test_different_speakers_are_mixed_only_on_request(tmp_path, left, right):
    utterance = Utterance("a", "a", str(stereo(tmp_path / "a.wav", left, right)))
    array = make_utterance(np.column_stack([left, right]), RATE, "a")
    for read in (utterance.load, utterance.open, array.open):
        with pytest.raises(InputError, match=r"hold different speakers.* --channels each.* --channels mix"):
            read()
    np.testing.assert_allclose(
        select_channels([utterance], "mix")[0].load().samples, (left + right) / 2, atol=1e-4
    )


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (FIRST + SECOND, 0.1 * np.roll(FIRST + SECOND, 40)),
        (FIRST, RNG.normal(0, 0.02, LENGTH)),
        (FIRST, 0 * FIRST),
        (np.append(FIRST, 0 * FIRST), np.append(0 * SECOND, SECOND)),
    ],
    ids=["two microphones", "noise on one", "one is dead", "clean turns"],
)
def test_ordinary_stereo_is_mixed(tmp_path, left, right):
    audio = Utterance("a", "a", str(stereo(tmp_path / "a.wav", left, right))).load()
    np.testing.assert_allclose(audio.samples, (left + right) / 2, atol=1e-4)


def test_a_call_is_not_aligned_or_trained_on_unless_its_segments_name_the_channels(
    toy_model, toy_corpus, tmp_path
):
    stereo(tmp_path / "call.wav", FIRST, SECOND)
    (tmp_path / "wav.scp").write_text("call call.wav\n")
    (tmp_path / "text").write_text(
        "".join(f"{id} {' '.join(w)}\n" for id, w in zip("ab", WORDS, strict=True))
    )
    (tmp_path / "segments").write_text("a call 0 -1\nb call 0 -1\n")
    for recognise in (linwave.transcribe, linwave.align):
        with pytest.raises(InputError, match="hold different speakers"):
            list(recognise(toy_model, tmp_path))
        assert len(list(recognise(toy_model, tmp_path, channels="mix"))) == 2
    with pytest.raises(InputError, match="hold different speakers"):
        linwave.train(tmp_path, tmp_path / "model", lexicon=toy_corpus / "lexicon.txt", dev=tmp_path)
    (tmp_path / "segments").write_text("a call 0 -1 0\nb call 0 -1 1\n")
    assert tuple(each.words for each in linwave.transcribe(toy_model, tmp_path)) == WORDS


def test_each_channel_has_its_own_words(toy_model, tmp_path, caplog):
    inputs = [stereo(tmp_path / "call.wav", FIRST, SECOND), np.column_stack([SECOND, FIRST])]
    found = {t.id: t.words for t in linwave.transcribe(toy_model, inputs, rate=RATE, channels="each")}
    assert found == {"call-1": WORDS[0], "call-2": WORDS[1], "1-1": WORDS[1], "1-2": WORDS[0]}
    assert not caplog.text


def test_a_tier_gets_the_channel_that_it_is_heard_on(tmp_path):
    stereo(tmp_path / "call.wav", FIRST, SECOND)
    write_textgrid(tmp_path / "call.TextGrid", {"A": [Segment(1, 2, "b")], "B": [Segment(0, 2, "a")]}, 3)
    assert {u.speaker: u.channel for u in read_input(tmp_path).utterances} == {"A": 1, "B": 0}


@pytest.mark.parametrize("suffix", ["wav", "flac"])
def test_enhance_keeps_the_channels_apart(toy_model, tmp_path, suffix):
    source = stereo(tmp_path / "call.wav", *(x + RNG.normal(0, 0.02, LENGTH) for x in (FIRST, SECOND)))
    linwave.enhance_files(toy_model, source, tmp_path / f"clean.{suffix}")
    alone = [linwave.enhance(toy_model, channel, rate=RATE) for channel in soundfile.read(source)[0].T]
    assert np.allclose(soundfile.read(tmp_path / f"clean.{suffix}")[0].T, alone, atol=1e-4)
    assert np.array_equal(linwave.enhance(toy_model, source, channels="each").T, alone)


def sclite_errors(sclite, directory, stm, ctm):
    """Return the numbers of words and of errors."""
    (directory / "ref.stm").write_text(stm)
    (directory / "hyp.ctm").write_text(ctm)
    report = sclite("-r ref.stm stm -h hyp.ctm ctm -o rsum stdout")
    fields = next(line for line in report.splitlines() if "| Sum" in line).replace("|", " ").split()
    return int(fields[2]), int(fields[7])


def stm_of(file):
    return "".join(f"{file} {n} s{n} 0 3 {' '.join(words)}\n" for n, words in enumerate(WORDS, 1))


def test_sclite_reads_the_ctm_of_each_channel_of_files_in_any_order(toy_model, tmp_path, sclite, capsys):
    inputs = [stereo(tmp_path / name, FIRST, SECOND) for name in ("b.wav", "a.wav")]
    recognisers.transcribe(toy_model, inputs, format="ctm", channels="each")
    assert sclite_errors(sclite, tmp_path, stm_of("a") + stm_of("b"), capsys.readouterr().out) == (12, 0)


def test_sclite_finds_each_tiers_words_on_its_channel(toy_model, tmp_path, sclite):
    source = stereo(tmp_path / "call.wav", FIRST, SECOND)
    tiers = {"A": [Segment(1, 2, " ".join(WORDS[1]))], "B": [Segment(0, 2, " ".join(WORDS[0]))]}
    write_textgrid(tmp_path / "call.TextGrid", tiers, 3)
    recognisers.align(toy_model, source, tmp_path / "out")
    assert sclite_errors(sclite, tmp_path, stm_of("call"), (tmp_path / "out/words.ctm").read_text()) == (
        6,
        0,
    )
