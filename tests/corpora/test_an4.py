import numpy as np
import pytest
import soundfile

from linwave.corpora import an4
from linwave.data.datadir import check_audio_exists, read_data_dir
from linwave.io.lexicon import read_lexicon
from linwave.util.errors import InputError

LEVELS = (3000 * np.sin(np.arange(800) / 9)).astype(np.int16)
WRITERS = {
    "wav": lambda stem: soundfile.write(stem.with_suffix(".wav"), LEVELS, 16000),
    "sphere": lambda stem: soundfile.write(stem.with_suffix(".sph"), LEVELS, 16000, format="NIST"),
    "big-endian": lambda stem: LEVELS.astype(">i2").tofile(stem.with_suffix(".raw")),
    "little-endian": lambda stem: LEVELS.astype("<i2").tofile(stem.with_suffix(".raw")),
}


def make_corpus(root, form="wav"):
    etc = root / "an4/etc"
    etc.mkdir(parents=True)
    (etc / "an4.dic").write_text("A  AH\nA(2)  EY\n")
    halves = [("train", "an4_clstk", "abcdefghij", "<s> A A </s>"), ("test", "an4test_clstk", "z", "A A")]
    for half, folder, initials, words in halves:
        stems = [f"{folder}/m{initial}/an1-m{initial}-b" for initial in initials]
        (etc / f"an4_{half}.fileids").write_text("\n".join(stems))
        (etc / f"an4_{half}.transcription").write_text("".join(f"{words} ({s[-8:]})\n" for s in stems))
        for stem in stems:
            (root / "an4/wav" / stem).parent.mkdir(parents=True)
            WRITERS[form](root / "an4/wav" / stem)
    return root


@pytest.mark.parametrize("form", WRITERS)
def test_every_published_form_gives_the_same_sets(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    corpus = make_corpus(tmp_path / "corpus", form)
    before = sorted(corpus.rglob("*"))
    an4.prepare(corpus.relative_to(tmp_path), (tmp_path / "out").relative_to(tmp_path))
    assert sorted(corpus.rglob("*")) == before
    assert read_lexicon("out/local/lexicon.txt") == {"A": (("AH",), ("EY",))}
    for name, initials in [("train", "bcdefghj"), ("dev", "ai"), ("test", "z")]:
        utterances = read_data_dir(f"out/{name}").utterances
        assert [u.id for u in utterances] == [f"m{initial}-an1-m{initial}-b" for initial in initials]
        for utterance in utterances:
            audio = utterance.load()
            assert (utterance.words, utterance.source[0], audio.rate) == (("A", "A"), "/", 16000)
            np.testing.assert_array_equal(audio.samples * 32768, LEVELS)


@pytest.mark.parametrize(
    ("name", "message"), [("an1-mc-b.wav", "the audio of an1-mc-b"), ("an4.dic", "etc/an4.dic")]
)
def test_an_incomplete_copy_says_what_is_missing(tmp_path, name, message):
    next(make_corpus(tmp_path / "corpus").rglob(name)).unlink()
    with pytest.raises(InputError, match=f"it lacks {message}"):
        an4.prepare(tmp_path / "corpus", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_real_corpus(outside_data, tmp_path):
    an4.prepare(outside_data / "an4", tmp_path)
    sets = [read_data_dir(tmp_path / name) for name in ("train", "dev", "test")]
    speakers = [{u.speaker for u in data.utterances} for data in sets]
    assert [len(data.utterances) for data in sets] == [824, 124, 130]
    assert (list(map(len, speakers)), len(set().union(*speakers))) == ([64, 10, 10], 84)
    first = sets[2].utterances[0]
    assert (first.id, " ".join(first.words)) == ("fcaw-an406-fcaw-b", "RUBOUT G M E F THREE NINE")
    lexicon = read_lexicon(tmp_path / "local/lexicon.txt")
    for data in sets:
        check_audio_exists(data)
        assert {word for u in data.utterances for word in u.words} <= set(lexicon)
