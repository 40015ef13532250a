import json
import shutil

import numpy as np
import pytest

from linwave.data.conditions import Condition
from linwave.io.audio.files import Audio, read_audio, write_wav
from linwave.io.kaldi.tables import read_table, write_table
from linwave.io.kaldi.transcripts import read_transcripts
from tests.files import contents
from tests.toy import assert_refused, linwave


def test_moved_model_transcribes_a_data_directory(toy_corpus, toy_model, tmp_path):
    moved = shutil.copytree(toy_model, tmp_path / "elsewhere")
    assert [name for name, data in contents(moved).items() if bytes(toy_model) in data] == []
    (tmp_path / "hyp").write_text(linwave("transcribe", moved, toy_corpus / "test").stdout)
    assert linwave("score", toy_corpus / "test/text", tmp_path / "hyp").stdout.startswith("%WER 0.00 [ 0 / ")


def test_files_are_transcribed_blind_at_any_rate_and_level(toy_corpus, toy_model, tmp_path):
    name, words = next(iter(read_transcripts(toy_corpus / "test/text").items()))
    audio = read_audio(toy_corpus / f"test/wav/{name}.wav")
    files = {
        "noisy": Condition("pink", 6).applied(name, audio),
        "wide": audio.resampled(44100),
        "faint": Audio(audio.samples / 10, audio.rate),
        "silent": Audio(0 * audio.samples, audio.rate),
        "click": Audio(audio.samples[:10], audio.rate),
    }
    for stem, content in files.items():
        write_wav(tmp_path / f"{stem}.wav", content)
    result = linwave("transcribe", toy_model, *(tmp_path / f"{stem}.wav" for stem in files))
    assert result.stdout.splitlines() == [
        *(" ".join([s, *words]) for s in list(files)[:3]),
        "silent",
        "click",
    ]


def test_train_needs_no_dev_set_and_takes_a_language_model(toy_corpus, tmp_path):
    arpa = tmp_path / "lm.arpa"
    arpa.write_text("\\data\\\nngram 1=4\n\\1-grams:\n-99 <s>\n-1 </s>\n-1 ONE\n-1 TWO\n\\end\\\n")
    options = "--lexicon", toy_corpus / "lexicon.txt", "--system", "mfcc", "--lm", arpa
    assert linwave("train", toy_corpus / "train", tmp_path / "model", *options).returncode == 0
    lines = linwave("transcribe", tmp_path / "model", toy_corpus / "test").stdout.splitlines()
    assert {word for line in lines for word in line.split()[1:]} == {"ONE", "TWO"}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["lm.arpa", "model"]


def test_missing_audio_is_named(toy_corpus, toy_model, tmp_path):
    data = shutil.copytree(toy_corpus / "test", tmp_path / "data")
    (data / "wav.scp").write_text((data / "wav.scp").read_text().replace("-03.wav", "-gone.wav"))
    assert_refused(linwave("validate-data", data), "wav.scp, line", "-gone.wav")
    assert_refused(
        linwave("train", data, tmp_path / "m", "--lexicon", toy_corpus / "lexicon.txt"), "-gone.wav"
    )
    assert_refused(linwave("transcribe", toy_model, tmp_path / "gone.wav"), "gone.wav")


def test_truncated_archive_is_named_and_nothing_is_written(tmp_path):
    write_table(
        f"ark:{tmp_path}/in.ark",
        [("first", np.ones((3, 2), np.float32)), ("second", np.ones((9, 2), np.float32))],
    )
    (tmp_path / "in.ark").write_bytes((tmp_path / "in.ark").read_bytes()[:-5])
    assert_refused(linwave("copy-feats", "ark:in.ark", "ark:out.ark", cwd=tmp_path), "in.ark", "second")
    assert [path.name for path in tmp_path.iterdir()] == ["in.ark"]


def test_train_never_replaces_what_is_not_a_model(toy_corpus, tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    result = linwave("train", toy_corpus / "train", tmp_path, "--lexicon", toy_corpus / "lexicon.txt")
    assert_refused(result, "thesis.tex")
    assert (tmp_path / "thesis.tex").read_text() == "mine"


@pytest.mark.parametrize("fault", ["newer", "truncated", "absent"])
def test_unusable_model_is_named(toy_corpus, toy_model, tmp_path, fault):
    model = shutil.copytree(toy_model, tmp_path / "model")
    path = model / ("stream1.npz" if fault == "truncated" else "model.json")
    if fault == "newer":
        path.write_text(json.dumps({**json.loads(path.read_text()), "format": 99}))
    elif fault == "truncated":
        path.write_bytes(path.read_bytes()[:2000])
    else:
        path.unlink()
    assert_refused(linwave("transcribe", model, toy_corpus / "test"), path.name)


def test_compute_feats_passes_options_on_and_appends_deltas(toy_corpus, tmp_path):
    tables = f"scp:{toy_corpus}/test/wav.scp", f"ark,scp:{tmp_path}/f.ark,{tmp_path}/f.scp"
    assert linwave("compute-feats", "--type", "mfcc", "--num-ceps=10", "--deltas=2", *tables).returncode == 0
    assert [matrix.shape[1] for _, matrix in read_table(f"scp:{tmp_path}/f.scp")] == [30] * 8
    assert_refused(linwave("compute-feats", "--type", "mfcc", "--ceps=10", *tables), "ceps", "num-ceps")


def test_compute_feats_is_near_kaldis(outside_data, tmp_path):
    folder = outside_data / "kaldi_features"
    options = "--type", "mfcc", "--snip-edges=true", "--dither=0"
    linwave("compute-feats", *options, "scp:wav.scp", f"ark:{tmp_path}/f.ark", cwd=folder)
    pairs = zip(read_table(f"ark:{tmp_path}/f.ark"), read_table(f"ark:{folder}/mfcc.ark"), strict=True)
    assert max(np.abs(ours - theirs).max() for (_, ours), (_, theirs) in pairs) < 0.02
