"""Corpora as people have them, through training, noise mixing and decoding."""

import json
import shlex
import shutil
import unicodedata
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import linwave
from linwave.data.conditions import parse_conditions
from linwave.data.datadir import read_data_dir, write_data_dir
from linwave.data.utterance import Utterance
from linwave.experiment.stages import Experiment, write_lang
from linwave.feats.store import FeatureStore
from linwave.io.audio.files import Audio, write_wav
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.jobs.scheduler import Scheduler
from linwave.systems.files import load_systems
from linwave.util import limits
from linwave.util.errors import InputError
from tests import toy

pytestmark = pytest.mark.filterwarnings("error")

HOME = "it's a, b: $(touch ran) [1]"
IDS = ["../../up", "$(touch${IFS}ran)", '"it\'s"', "-x", "a/b", "a%2Fb", ".", "\u044f" * 200]
# The lexicon's spelling, and the transcripts'.
SPELLINGS = {"ONE": ("CAF\xc9", "cafe\u0301"), "TWO": ("DON'T", "don\u2019t")}


def spelt(words):
    return tuple(SPELLINGS[word][1] if word in SPELLINGS else word.lower() for word in words)


def composed(words):
    return tuple(unicodedata.normalize("NFC", word) for word in spelt(words))


def recorded(directory, name, samples, words=(), rate=toy.RATE):
    write_wav(directory / f"{name}.wav", Audio(np.asarray(samples, np.float32), rate))
    return Utterance(name, "odd", str(directory / f"{name}.wav"), tuple(words))


def write_awkward_set(directory, count, seed, case):
    """Ordinary speech under odd ids, and one utterance of each awkward kind."""
    rng = np.random.default_rng(seed)
    usual = read_data_dir(toy.write_set(directory, count, seed)).utterances
    utterances = [replace(u, id=id) for u, id in zip(usual, IDS, strict=False)] + list(usual[len(IDS) :])
    speech = toy.speak(["FOUR", "ONE"], rng)[0]
    wide = Audio(speech, toy.RATE).resampled(44100).samples
    piped = recorded(directory, "piped", np.tile(speech, 2), ["FOUR", "ONE"])
    piped = replace(piped, source=f"cat {shlex.quote(piped.source)} |", scp=directory, recording="tape")
    utterances += [
        recorded(directory, "wordless", toy.speak([], rng)[0]),
        recorded(directory, "silent", np.zeros(4000 + seed)),
        recorded(directory, "click", [0.5] * (10 + seed), ["ONE"]),
        recorded(directory, "hurried", speech[:1000], ["ONE"] * 5),
        recorded(directory, "wide", wide, ["FOUR", "ONE"], 44100),
        replace(piped, id="piped1", end=len(speech) / toy.RATE),
        replace(piped, id="piped2", start=len(speech) / toy.RATE),
    ]
    write_data_dir(directory, [replace(u, words=tuple(map(case, spelt(u.words)))) for u in utterances])
    return directory


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    home = tmp_path_factory.mktemp("edges") / HOME
    write_awkward_set(home / "train", 15, 0, str.lower)
    write_awkward_set(home / "dev", 8, 1, str.upper)
    entries = {SPELLINGS.get(word, [word])[0]: phones for word, phones in toy.LEXICON.items()}
    lines = [f"{word}\t{phones}\r\n" for word, phones in {**entries, "SIX": "x"}.items()]
    (home / "lexicon.txt").write_bytes("".join(lines).encode("latin-1"))
    return home


def test_the_default_system_learns_from_an_awkward_corpus(awkward, toy_corpus, tmp_path, caplog):
    options = {"lexicon": awkward / "lexicon.txt", "dev": awkward / "dev", "jobs": 9}  # for four speakers
    model = linwave.train(awkward / "train", tmp_path / HOME, **options)
    truth = read_transcripts(toy_corpus / "test/text")
    assert [t.words for t in linwave.transcribe(model, toy_corpus / "test")] == [
        *map(composed, truth.values())
    ]
    assert '2 utterances that are too short for their transcripts, such as "click"' in caplog.text
    assert 'phone "x", so "six" cannot be recognised' in caplog.text
    assert [path.name for path in tmp_path.iterdir()] == [HOME]


def test_a_recipes_stages_take_it_into_noise_and_write_nowhere_else(awkward, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    work = tmp_path / HOME
    dev = shutil.copytree(awkward / "dev", work / "dev", ignore=shutil.ignore_patterns("wav", "*.wav"))
    store = FeatureStore(work / "feats", 9)
    experiment = Experiment(load_systems("mfcc,wave"), parse_conditions("pink", "quiet,24"), store)
    write_lang(awkward / "lexicon.txt", awkward / "train", work / "lang", "loop", "word", True, None)
    for step in (
        lambda: experiment.add_noise([dev], work),
        lambda: experiment.train(awkward / "train", work / "lang", work / "exp"),
        lambda: experiment.decode(dev, [], work / "exp"),
    ):
        Scheduler().run(step())

    truth = {id: tuple(map(str.lower, words)) for id, words in read_transcripts(dev / "text").items()}
    noisy = work / "dev_pink_24"
    assert len(list((noisy / "wav").iterdir())) == len(truth) == len(IDS) + 7
    for decode in ("mfcc/decode_dev", "wave/decode_dev", "wave/decode_dev_pink_24"):
        found, scored = (read_transcripts(work / "exp" / decode / name) for name in ("hyp.txt", "ref.txt"))
        assert scored == truth
        assert found | {"hurried": ()} == truth | {"hurried": (), "click": ()}, decode
    assert list(tmp_path.iterdir()) == [work]
    assert {path.name for path in work.iterdir()} == {"dev", noisy.name, "lang", "feats", "exp"}


def test_a_word_whose_phone_had_no_frames_is_never_heard_but_can_be_aligned(toy_corpus, tmp_path, caplog):
    (tmp_path / "lexicon.txt").write_text((toy_corpus / "lexicon.txt").read_text() + "SIX x\n")
    train = toy.write_set(tmp_path / "train", 6, 0)
    wordless = recorded(tmp_path, "a", np.zeros(800))  # the first in order, but no use for tuning
    write_data_dir(train, [wordless, *read_data_dir(train).utterances])
    model = linwave.train(train, tmp_path / "model", lexicon=tmp_path / "lexicon.txt", system="mfcc")
    tone = recorded(tmp_path, "tone", np.sin(np.arange(8000) ** 2 / 9000) / 2, ["SIX"])
    write_data_dir(tmp_path / "test", [tone, *read_data_dir(toy_corpus / "test").utterances])
    assert "SIX" not in {word for t in linwave.transcribe(model, tmp_path / "test") for word in t.words}
    assert [word.label for word in list(linwave.align(model, tmp_path / "test"))[-1].words] == ["SIX"]
    caplog.clear()
    (tmp_path / "words").write_text("ONE\nSIX\n")
    list(linwave.transcribe(model, tone.source, words=tmp_path / "words"))
    assert '"SIX" cannot be recognised' in caplog.text


NOISE = np.random.default_rng(0).uniform(-0.5, 0.5, 8000)


@pytest.mark.parametrize(
    ("samples", "words", "message"),
    [
        (None, [], r"wav\.scp: is empty"),
        (NOISE, [], "text: has no words"),
        (0 * NOISE, ["ONE"], "every utterance with words is silent"),
        (NOISE[:10], ["ONE"], "every utterance with words is silent, or shorter"),
    ],
)
@pytest.mark.parametrize("role", ["data_dir", "dev"])
def test_a_set_with_nothing_to_learn_from_is_named(toy_corpus, tmp_path, role, samples, words, message):
    write_data_dir(tmp_path / "bad", [] if samples is None else [recorded(tmp_path, "a", samples, words)])
    sets = {"data_dir": toy_corpus / "train", "dev": toy_corpus / "dev", role: tmp_path / "bad"}
    with pytest.raises(InputError, match=f"bad.*{message}"):
        linwave.train(**sets, model_dir=tmp_path / "out/model", lexicon=toy_corpus / "lexicon.txt")
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"words": ("ONE",) * 50}, 'wav.scp, line 1: utterance "a": is too short for its transcript'),
        ({"words": ("ONE",) * 2001}, "text, line 1: is past the limit of 2,000 words"),
        ({"source": "long.wav"}, 'line 1: utterance "a": lasts 3 s, which is past the limit of 2 s'),
        ({"source": "long.wav", "start": 0.1, "end": 2.9}, "lasts 3 s"),
        ({"source": "cat long.wav |", "scp": "wav.scp"}, "lasts 3 s"),
    ],
)
def test_an_utterance_past_a_limit_of_training_is_named(toy_corpus, tmp_path, monkeypatch, change, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(limits, "TRAINING_SECONDS", 2)
    recorded(tmp_path, "long", np.tile(NOISE, 3))
    write_data_dir("data", [replace(recorded(tmp_path, "a", NOISE, ["ONE"]), **change)])
    with pytest.raises(InputError, match=message):
        linwave.train(
            "data", "model", lexicon=toy_corpus / "lexicon.txt", dev=toy_corpus / "dev", system="mfcc"
        )


def test_hours_of_audio_are_refused_by_their_header(toy_corpus, tmp_path, monkeypatch):
    utterance = recorded(tmp_path, "a", NOISE, ["ONE"])
    with (tmp_path / "a.wav").open("r+b") as file:
        file.seek(40)
        file.write((3 * 3600 * 16000).to_bytes(4, "little"))
        file.truncate(44 + 3 * 3600 * 16000)
    write_data_dir(tmp_path / "data", [utterance])
    monkeypatch.setattr(limits, "SAMPLES_IN_MEMORY", 100_000)  # to read it would give another message
    with pytest.raises(InputError, match="lasts 10800 s, which is past the limit of 120 s"):
        linwave.train(
            tmp_path / "data", tmp_path / "m", lexicon=toy_corpus / "lexicon.txt", dev=toy_corpus / "dev"
        )


def test_the_same_speech_in_any_ordinary_file_gives_the_same_words(toy_corpus, toy_model, tmp_path):
    utterance = read_data_dir(toy_corpus / "test").utterances[0]
    forms = [
        ("WAV", "PCM_24", 96000, [1]),
        ("WAV", "FLOAT", 22050, [1e-4]),
        ("WAV", "FLOAT", 8000, [32768]),
        ("WAV", "PCM_16", 44100, [0, 1]),
        ("WAV", "PCM_16", 11025, [1, -1]),
        ("WAVEX", "PCM_32", 48000, [1, 0.5, 1, 0, 0.2, 0.2]),
        ("NIST", "ULAW", 8000, [2]),
        ("FLAC", "PCM_16", 16000, [1]),
        ("AIFF", "PCM_16", 32000, [1, 1]),
        ("MP3", "MPEG_LAYER_III", 44100, [1, 1]),
        ("OGG", "VORBIS", 22050, [1]),
        ("OGG", "OPUS", 48000, [1]),
    ]
    paths = [tmp_path / f"{number}.wav" for number in range(len(forms))]
    for path, (container, subtype, rate, gains) in zip(paths, forms, strict=True):
        soundfile.write(path, np.outer(utterance.load(rate).samples, gains), rate, subtype, format=container)
    assert [t.words for t in linwave.transcribe(toy_model, paths)] == [utterance.words] * len(forms)


def test_audio_below_the_models_rate_gets_one_warning(toy_model, tmp_path, caplog):
    paths = [recorded(tmp_path, name, NOISE, rate=5555).source for name in "ab"]
    assert len(list(linwave.transcribe(toy_model, paths, jobs=1))) == 2
    assert caplog.text.count("Audio at 5555 Hz lacks the upper band") == 1


def test_hopeless_files_fail_alone_and_silence_gives_no_words(toy_corpus, toy_model, tmp_path):
    utterance = read_data_dir(toy_corpus / "test").utterances[0]
    for name in ("a", "b"):
        (tmp_path / name).mkdir()
        shutil.copy(utterance.source, tmp_path / name / "take.wav")
    for name, samples in {"none": [], "nan": [np.nan] * 999, "silence": [0.0] * 9999}.items():
        soundfile.write(tmp_path / f"{name}.wav", np.array(samples), 8000, "FLOAT")
    (tmp_path / "text.wav").write_text("not audio at all")
    bad = ["none.wav", "nan.wav", "text.wav"]
    result = toy.linwave(
        "transcribe", toy_model, "a/take.wav", *bad, "silence.wav", "b/take.wav", cwd=tmp_path
    )
    words = " ".join(utterance.words)
    assert result.stdout.splitlines() == [f"a/take {words}", "silence", f"b/take {words}"]
    failures = [line for line in result.stderr.splitlines() if line.startswith("linwave: ")]
    assert result.returncode == 1 and all(name in line for name, line in zip(bad, failures, strict=True))


def test_the_switch_stops_a_command_from_running(tmp_path):
    (tmp_path / "wav.scp").write_text("a touch ran |\n")
    toy.assert_refused(toy.linwave("validate-data", "--no-pipes", ".", cwd=tmp_path), "line 1", "--no-pipes")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("fault", ["cut", "empty", "absent", "newer"])
def test_any_damaged_file_of_a_model_is_named(toy_corpus, toy_model, tmp_path, fault):
    model = shutil.copytree(toy_model, tmp_path / "model")
    paths = list(model.rglob("*.json" if fault == "newer" else "[!.]*.*"))
    assert len(paths) >= 3
    for path in paths:
        data = path.read_bytes()
        path.unlink()
        if fault == "newer":
            path.write_text(json.dumps({**json.loads(data), "format": 99}))
        elif fault != "absent":
            path.write_bytes(data[: -3 if fault == "cut" else 0])
        with pytest.raises(InputError, match=path.name):
            list(linwave.transcribe(model, toy_corpus / "test"))
        path.write_bytes(data)


def test_a_model_whose_text_passed_through_windows_gives_the_same_words(toy_corpus, toy_model, tmp_path):
    model = shutil.copytree(toy_model, tmp_path / "model")
    for path in [*model.rglob("*.json"), *model.rglob("*.txt")]:
        path.write_text(path.read_text(), "utf-8-sig", newline="\r\n")
    utterance = read_data_dir(toy_corpus / "test").utterances[0]
    assert next(linwave.transcribe(model, utterance.source)).words == utterance.words
