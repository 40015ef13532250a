"""Hybrid systems. Training needs the extra nnet; what was trained does not."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.decomposition import PCA

import linwave
from linwave.data.datadir import read_data_dir
from linwave.io.phone_groups import read_phone_groups
from linwave.systems.files import load_system
from linwave.systems.network import NetworkConfig
from linwave.training.nnet.shapes import context_of, path_covariance
from linwave.util.errors import InputError
from tests.toy import assert_refused
from tests.training.without_torch import without_torch

SMALL = "hidden = 32\nband_hidden = 8\nepochs = 3\n"
SYSTEMS = {
    "trap-3band": f'extends = "trap-3band"\n[change.network]\n{SMALL}',
    "trap-simple": f'extends = "trap-simple"\ntuning = "balance"\n[change.network]\n{SMALL}states = 1\n',
    "trap-pca": f'extends = "trap-pca"\n[change.network]\n{SMALL}',
    "lcrc": f'extends = "lcrc"\ngrammar = "loop"\n[change.network]\n{SMALL}',
    "hierarchy": f'extends = "hierarchy-mce"\n[change.network]\n{SMALL}groups = "toy.groups"\n',
    "committee": f'extends = "committee"\n[change.network]\n{SMALL}',
    "wave-nnet": f'extends = "wave-nnet"\n[network]\n{SMALL}',
}


def trained(corpus, home, name, jobs=1):
    pytest.importorskip("torch", reason="needs the extra nnet")
    (home / "small.toml").write_text(SYSTEMS[name])
    (home / "toy.groups").write_text("low a e\nhigh i o u\n")
    options = {"lexicon": corpus / "lexicon.txt", "dev": corpus / "dev", "jobs": jobs}
    return linwave.train(corpus / "train", home / f"model{jobs}", system=str(home / "small.toml"), **options)


@pytest.mark.parametrize(
    "name", ["trap-3band", "trap-simple", "trap-pca", "hierarchy", "committee", "wave-nnet"]
)
def test_a_network_learns_the_toy_language(toy_corpus, tmp_path, name):
    found = [
        each.words for each in linwave.transcribe(trained(toy_corpus, tmp_path, name), toy_corpus / "test")
    ]
    assert found == [utterance.words for utterance in read_data_dir(toy_corpus / "test").utterances]


def test_training_is_seeded_and_its_model_needs_neither_torch_nor_pickle(toy_corpus, tmp_path):
    one, two = (trained(toy_corpus, tmp_path, "lcrc", jobs) for jobs in (1, 2))
    assert one.acoustic.files[0].read_bytes() == two.acoustic.files[0].read_bytes()
    assert all(array.dtype != object for array in np.load(one.acoustic.files[0], allow_pickle=False).values())
    result = without_torch("transcribe", one.directory, toy_corpus / "test")
    assert result.stdout == (toy_corpus / "test/text").read_text()


def test_without_the_extra_a_system_says_how_to_get_it(toy_corpus, tmp_path):
    assert_refused(without_torch("train", toy_corpus / "train", tmp_path / "m", "--system", "trap"), "[nnet]")


def test_nothing_public_imports_torch():
    script = (
        "import sys, linwave; [getattr(linwave, n) for n in linwave.__all__]; print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_each_half_of_a_split_context_sees_only_its_side():
    context = context_of(NetworkConfig(shape="split", context=31, window="triangular", coefficients=11), 4)
    click = np.zeros((61, 4), np.float32)
    click[30] = 1
    left, right = np.abs(context.views(context.padded(click), np.arange(61))).sum(axis=2)
    assert np.flatnonzero(left).tolist() == list(range(30, 46))
    assert np.flatnonzero(right).tolist() == list(range(15, 31))


@pytest.mark.parametrize(("shape", "frames"), [("mlp", slice(0, 9)), ("right", slice(4, 9))])
def test_the_principal_axes_are_those_of_the_windowed_paths(shape, frames):
    features = lfilter([1], [1, -0.9], np.random.default_rng(0).normal([3, -7], size=(5000, 2)), axis=0)[200:]
    config, window = NetworkConfig(shape, 9, "hamming", 3, basis="pca"), np.hamming(9)[frames]
    basis = context_of(config, 2, path_covariance([features], 9)).basis[frames, 0]
    paths = np.lib.stride_tricks.sliding_window_view(features - features.mean(axis=0), 9, axis=0)
    axes = PCA(3).fit(paths.reshape(-1, 9)[:, frames] * window).components_
    np.testing.assert_allclose(np.abs(axes @ (basis / window[:, None])), np.eye(3), atol=0.01)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("context = 30", "odd"),
        ("mce = true", "hierarchy"),
        ("hiden = 3", "hiden"),
        ('basis = "pca"', "needs coefficients"),
    ],
)
def test_a_mistake_in_a_networks_table_is_named(tmp_path, line, message):
    (tmp_path / "bad.toml").write_text(f'extends = "trap"\n[change.network]\n{line}\n')
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        load_system(str(tmp_path / "bad.toml"))


def test_phone_groups(tmp_path):
    (path := tmp_path / "x.groups").write_text("# note\r\nlow: a\r\n\r\nhigh\ti\r\nlow e", "utf-16")
    assert read_phone_groups(path) == {"high": ["i"], "low": ["a", "e"]}
    path.write_text("low a\nhigh a\n")
    with pytest.raises(InputError, match=r'line 2: "a" is in the group "low"'):
        read_phone_groups(path)
