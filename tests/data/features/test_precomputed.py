"""The system `precomputed`: training, transcribing and aligning with features, and no audio."""

import math
import shutil
import subprocess

import numpy as np
import pytest
from typer.testing import CliRunner

import linwave
from linwave.cli.main import app
from linwave.data.datadir import read_data_dir
from linwave.io.kaldi.tables import read_table
from linwave.util.errors import InputError
from tests import toy
from tests.feature_dirs import compute_mfccs, write_features

SMALL = "components = 2\niterations = 1\n"


@pytest.fixture(scope="module")
def corpus(toy_corpus, tmp_path_factory, program):
    """The toy corpus as Kaldi's own MFCCs, at its defaults and compressed. The test set's audio is gone."""
    root = tmp_path_factory.mktemp("features")
    for name in ("train", "dev", "test"):
        shutil.copytree(toy_corpus / name, root / name, ignore=shutil.ignore_patterns("wav", "wav.scp"))
        audio = "".join(f"{u.id} {u.source}\n" for u in read_data_dir(toy_corpus / name).utterances)
        compute = [program("compute-mfcc-feats"), "--sample-frequency=8000", "scp:-", "ark:-"]
        archive = subprocess.run(compute, input=audio.encode(), capture_output=True, check=True).stdout
        table = f"ark,scp:{root / name}/feats.ark,{root / name}/feats.scp"
        copy = [program("copy-feats"), "--compress=true", "ark:-", table]
        subprocess.run(copy, input=archive, capture_output=True, check=True)
    (root / "test/wav.scp").write_text("".join(f"{id} fetch {id} |\n" for id in references(root / "test")))
    shutil.copy(toy_corpus / "lexicon.txt", root)
    return root


@pytest.fixture(scope="module")
def model(corpus):
    return linwave.train(
        corpus / "train", corpus / "model", lexicon=corpus / "lexicon.txt", system="precomputed"
    )


def references(directory):
    return {id: tuple(words) for id, *words in map(str.split, (directory / "text").read_text().splitlines())}


def words(transcripts):
    return {transcript.id: transcript.words for transcript in transcripts}


def matrices(directory):
    return dict(read_table(f"scp:{directory}/feats.scp"))


def train_derived(directory, corpus, settings, train=None, dev=None):
    (directory / "derived.toml").write_text(settings)
    options = {"lexicon": corpus / "lexicon.txt", "system": str(directory / "derived.toml"), "jobs": 1}
    return linwave.train(train or corpus / "train", directory / "model", dev=dev or corpus / "dev", **options)


def test_kaldis_own_mfccs_give_the_words_and_the_times_that_the_audio_does(
    corpus, model, toy_corpus, toy_model
):
    found = list(linwave.transcribe(model, corpus / "test"))
    from_audio = list(linwave.transcribe(toy_model, toy_corpus / "test"))
    assert words(found) == words(from_audio) == references(corpus / "test")
    for own, other in zip(found, from_audio, strict=True):
        assert own.duration == pytest.approx(other.duration, abs=0.0051) and math.isnan(own.snr)
        np.testing.assert_allclose(
            [s.start for s in own.segments], [s.start for s in other.segments], atol=0.05
        )


def test_tables_files_and_arrays_give_the_same_words(corpus, model, tmp_path):
    test, expected = corpus / "test", references(corpus / "test")
    for table in (f"scp:{test}/feats.scp", f"ark:cat '{test}/feats.ark' |", test / "feats.ark"):
        assert words(linwave.transcribe(model, table)) == expected
    id, matrix = matrices(test).popitem()
    assert next(linwave.transcribe(model, matrix)).words == expected[id]
    np.save(tmp_path / "a.npy", matrix)
    result = CliRunner().invoke(app, ["transcribe", str(model.directory), str(tmp_path / "a.npy")])
    assert result.stdout.split() == ["a", *expected[id]]


def test_a_long_matrix_is_searched_in_windows(corpus, model):
    joined = np.vstack(list(matrices(corpus / "train").values()))
    (found,) = linwave.transcribe(model, joined)
    assert found.duration > 40 and found.words == sum(references(corpus / "train").values(), ())


def test_no_frames_and_noise_alone_give_no_words(model):
    noise = np.random.default_rng(0).normal(0, 0.1, 3 * toy.RATE)
    inputs = [np.zeros((0, 13)), np.ones((300, 13)), linwave.features("mfcc", noise, rate=toy.RATE)]
    assert [each.words for each in linwave.transcribe(model, inputs)] == [(), (), ()]


def test_frames_20_ms_apart_are_aligned_at_the_true_times(model, tmp_path):
    samples, phones = toy.speak(["TWO", "FOUR", "ONE"], np.random.default_rng(5))
    write_features(tmp_path, {"a": linwave.features("mfcc", samples, rate=toy.RATE, snip_edges=True)[::2]})
    (tmp_path / "frame_shift").write_text("0.02\n")
    (tmp_path / "text").write_text("a TWO FOUR ONE\n")
    (aligned,) = linwave.align(model, tmp_path)
    found, true = ([p.start for p in own if p.label.lower() != "sil"] for own in (aligned.phones, phones))
    np.testing.assert_allclose(found, true, atol=0.04)


@pytest.mark.parametrize(
    "settings",
    [
        f'extends = "mfcc-sat"\n[change]\nfrontend = "precomputed"\n{SMALL}',
        f'extends = "precomputed"\n[change]\ncmvn = "none"\n{SMALL}',
        'extends = "mfcc-mlp"\n[change]\nfrontend = "precomputed"\n',
    ],
    ids=["sat", "no cmvn", "network"],
)
def test_derived_systems_train_on_timed_phones_despite_a_constant_column(corpus, tmp_path, settings):
    for seed, name in enumerate(["train", "dev", "test"]):
        audio = toy.write_set(tmp_path / name, 8 if seed else 30, seed, timed=True)
        found = compute_mfccs(audio)
        write_features(audio, {id: np.insert(each, 3, 57.3, axis=1) for id, each in found.items()})
        shutil.rmtree(audio / "wav")
    derived = train_derived(tmp_path, corpus, settings, tmp_path / "train", tmp_path / "dev")
    assert words(linwave.transcribe(derived, tmp_path / "test")) == references(tmp_path / "test")


def test_an_empty_matrix_is_left_out_of_training(corpus, tmp_path):
    given = matrices(corpus / "train")
    train = write_features(tmp_path / "train", given | {min(given): np.zeros((0, 13))}, like=corpus / "train")
    derived = train_derived(tmp_path, corpus, f'extends = "precomputed"\n[change]\n{SMALL}', train)
    assert words(linwave.transcribe(derived, corpus / "test")) == references(corpus / "test")


def test_timed_phones_show_a_wrong_frame_shift(corpus, tmp_path):
    train = toy.write_set(tmp_path / "train", 10, 0, timed=True)
    write_features(train, {id: matrix[::2] for id, matrix in compute_mfccs(train).items()})
    shutil.rmtree(train / "wav")
    with pytest.raises(InputError, match="frame_shift"):
        train_derived(tmp_path, corpus, 'extends = "precomputed"', train)


def test_features_of_another_size_are_refused_at_once(corpus, model, tmp_path):
    fewer = {id: matrix[:, :12] for id, matrix in matrices(corpus / "dev").items()}
    dev = write_features(tmp_path / "dev", fewer, like=corpus / "dev")
    with pytest.raises(InputError, match="has 12 features a frame, and the model has 13"):
        linwave.transcribe(model, dev, on_error=pytest.fail)
    with pytest.raises(InputError, match="has 12 features a frame, and the training set has 13"):
        train_derived(tmp_path, corpus, 'extends = "precomputed"', dev=dev)


def test_one_bad_matrix_loses_only_its_own_utterance(corpus, model, tmp_path):
    given, errors = matrices(corpus / "test"), []
    given[min(given)][0, 0] = np.inf
    found = words(linwave.transcribe(model, write_features(tmp_path, given), on_error=errors.append))
    assert len(errors) == 1 and found.keys() == given.keys() - {min(given)}


def test_a_model_of_features_refuses_audio(model, toy_corpus):
    with pytest.raises(InputError, match=r"has no feats\.scp"):
        linwave.transcribe(model, toy_corpus / "test")
    with pytest.raises(InputError, match="is audio, and this system reads features"):
        linwave.transcribe(model, next((toy_corpus / "test/wav").iterdir()))


def test_work_that_needs_audio_says_so_once(corpus, toy_model, tmp_path):
    for work in (
        lambda: linwave.transcribe(toy_model, corpus / "dev", on_error=pytest.fail),
        lambda: linwave.train(corpus / "train", tmp_path / "model", system="mfcc"),
        lambda: linwave.compute_feats("mfcc", corpus / "dev", f"ark:{tmp_path}/a.ark"),
    ):
        with pytest.raises(InputError, match=r"has features but no wav\.scp, and this needs audio"):
            work()
    assert not list(tmp_path.iterdir())
