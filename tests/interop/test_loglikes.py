"""Our densities on another recogniser's states."""

import gzip
import struct
from pathlib import Path

import numpy as np
import pytest

import linwave
from linwave.data.conditions import Condition
from linwave.data.datadir import read_data_dir, write_data_dir
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.frontends import grid
from linwave.io.ctm import read_ctm
from linwave.io.kaldi.tables import read_table
from linwave.util.errors import InputError
from tests import toy

PDFS = ["sil", *toy.RESONANCES]


def pdfs_of(data):
    """Return the phone of each of Kaldi's default frames."""
    labels, found = read_ctm(data / "phones.ctm"), {}
    for u in read_data_dir(data).utterances:
        centres = 0.0125 + 0.01 * np.arange(grid.num_frames(len(u.load().samples), toy.RATE, True))
        phones = np.searchsorted([phone.start for phone in labels[u.id]], centres) - 1
        found[u.id] = np.array([PDFS.index(labels[u.id][n].label) for n in phones])
    return found


def write_alignments(path, pdfs):
    vectors = (
        f"{id} \0B\4".encode() + struct.pack("<i", len(row)) + b"".join(struct.pack("<bi", 4, n) for n in row)
        for id, row in pdfs.items()
    )
    path.write_bytes(b"".join(vectors))
    return path


@pytest.mark.parametrize("system", ["robust", "wave", "awfa"])
def test_the_likeliest_pdf_is_the_true_one_in_noise(tmp_path, system):
    train, test = (
        toy.write_set(tmp_path / name, n, n, timed=True) for name, n in (("train", 30), ("test", 6))
    )
    alignments = write_alignments(tmp_path / "ali", pdfs_of(train))
    linwave.train_pdfs(train, alignments, tmp_path / "m", num_pdfs=7, system=system)
    noisy = write_noisy_set(SpeechSet.read(test), Condition("pink", 0), tmp_path, 1)
    assert linwave.compute_loglikes(tmp_path / "m", noisy, f"ark:{tmp_path}/out.ark") == 6
    found = dict(read_table(f"ark:{tmp_path}/out.ark"))
    for id, pdfs in pdfs_of(test).items():
        assert found[id].shape == (len(pdfs), 7)
        assert np.mean(found[id].argmax(axis=1) == pdfs) > 0.85


@pytest.mark.parametrize(
    ("change", "message"), [(lambda p: p[::3], "subsampling"), (lambda p: p + 5, "ali-to-pdf")]
)
def test_alignments_that_do_not_fit_are_named(tmp_path, change, message):
    train = toy.write_set(tmp_path / "train", 3, 0, timed=True)
    path = write_alignments(tmp_path / "ali", {id: change(pdfs) for id, pdfs in pdfs_of(train).items()})
    with pytest.raises(InputError, match=f"ali: .*{message}"):
        linwave.train_pdfs(train, path, tmp_path / "model", num_pdfs=6)
    assert not (tmp_path / "model").exists()


@pytest.mark.parametrize(
    ("system", "message"), [("tdnn", "a network"), ("wave-nnet", "a network"), ("mfcc-matched", "each noise")]
)
def test_a_system_that_pdfs_cannot_have_is_refused(toy_corpus, tmp_path, system, message):
    with pytest.raises(InputError, match=message):
        linwave.train_pdfs(toy_corpus / "train", tmp_path / "ali", tmp_path / "model", system=system)


def test_kaldis_graph_with_our_likelihoods_beats_kaldi_in_noise(outside_data, tmp_path, monkeypatch):
    """Kaldi's own tri1 makes over 90 % errors here. A third of the training set keeps this quick."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "tools/benchmarks")
    import kaldi_graph

    from linwave.corpora import an4

    system = outside_data / "kaldi_system"
    an4.prepare(outside_data / "an4", tmp_path)
    write_data_dir(tmp_path / "few", read_data_dir(tmp_path / "train").utterances[::3])
    write_data_dir(tmp_path / "some", read_data_dir(tmp_path / "test").utterances[:39])
    (tmp_path / "ali").write_bytes(gzip.decompress((system / "train.pdf.ark.gz").read_bytes()))
    linwave.train_pdfs(tmp_path / "few", tmp_path / "ali", tmp_path / "model", num_pdfs=440)
    noisy = write_noisy_set(SpeechSet.read(tmp_path / "some"), Condition("pink", 0), tmp_path, 1)
    assert kaldi_graph.word_error(system, tmp_path / "model", noisy) < 65
