"""Our densities on another recogniser's states."""

import gzip
import struct

import numpy as np
import pytest

import linwave
from linwave.corpora import an4
from linwave.data.conditions import Condition
from linwave.data.datadir import read_data_dir, write_data_dir
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.frontends import grid
from linwave.io.audio.files import Audio, write_wav
from linwave.io.ctm import read_ctm
from linwave.io.kaldi.tables import read_table
from linwave.io.kaldi.transcripts import write_transcripts
from linwave.util.errors import InputError
from tests import toy
from tests.kaldi_decoding import decode_table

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

    # Digital silence and too short a recording leave the scale of the rest as it is.
    audio, plain = read_data_dir(noisy).utterances[0].load(), next(iter(found.values()))
    for name, samples in {"padded": np.pad(audio.samples, (0, 40_000)), "short": audio.samples[:50]}.items():
        write_wav(tmp_path / f"odd/{name}.wav", Audio(samples, audio.rate))
    linwave.compute_loglikes(tmp_path / "m", tmp_path / "odd", f"ark:{tmp_path}/out.ark")
    padded, short = (matrix for _, matrix in read_table(f"ark:{tmp_path}/out.ark"))
    assert not len(short)
    assert np.ptp(padded[: len(plain) - 2], axis=1).mean() == pytest.approx(
        np.ptp(plain, axis=1).mean(), 0.25
    )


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
    ("system", "message"),
    [
        ("tdnn", "a network"),
        ("wave-nnet", "a network"),
        ("mfcc-matched", "each noise"),
        ("precomputed", "reads features"),
    ],
)
def test_a_system_that_pdfs_cannot_have_is_refused(toy_corpus, tmp_path, system, message):
    with pytest.raises(InputError, match=message):
        linwave.train_pdfs(toy_corpus / "train", tmp_path / "ali", tmp_path / "model", system=system)


def train_on_an4(outside_data, home, system):
    """Train `home/model` on a third of Kaldi's alignments, and return some of the test set at 0 dB."""
    an4.prepare(outside_data / "an4", home)
    write_data_dir(home / "few", read_data_dir(home / "train").utterances[::3])
    write_data_dir(home / "some", read_data_dir(home / "test").utterances[:39])
    (home / "ali").write_bytes(gzip.decompress((outside_data / "kaldi_system/train.pdf.ark.gz").read_bytes()))
    linwave.train_pdfs(home / "few", home / "ali", home / "model", num_pdfs=440, system=system)
    return write_noisy_set(SpeechSet.read(home / "some"), Condition("pink", 0), home, 1)


def test_kaldis_graph_with_our_likelihoods_beats_kaldi_in_noise(outside_data, tmp_path):
    """Kaldi's own tri1 makes over 90 % errors here."""
    noisy = train_on_an4(outside_data, tmp_path, "robust")
    linwave.compute_loglikes(tmp_path / "model", noisy, table := f"ark:{tmp_path}/out")
    write_transcripts(tmp_path / "hyp", decode_table(outside_data / "kaldi_system", table))
    assert linwave.score_files(noisy / "text", tmp_path / "hyp").rate < 65


def test_kaldis_default_scale_suits_a_waveform_system_in_noise(outside_data, tmp_path):
    noisy, table, errors = train_on_an4(outside_data, tmp_path, "wave"), f"ark:{tmp_path}/out", {}
    linwave.compute_loglikes(tmp_path / "model", noisy, table)
    for scale in (0.0125, 0.1, 0.8):
        write_transcripts(tmp_path / "hyp", decode_table(outside_data / "kaldi_system", table, scale))
        errors[scale] = linwave.score_files(noisy / "text", tmp_path / "hyp").rate
    assert min(errors, key=errors.get) == 0.1, errors
