"""--store-feats, read by Kaldi's own programs."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

import linwave
from linwave.data.datadir import read_data_dir, write_data_dir
from linwave.data.speech import SpeechSet
from linwave.feats.store import FeatureStore
from linwave.frontends.mfcc import Mfcc
from linwave.interop.work_export import KaldiExport
from linwave.io.audio.files import Audio, write_wav
from linwave.io.ctm import read_ctm
from linwave.io.kaldi.tables import read_integer_table, read_table
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.systems.config import StreamConfig
from tests import toy
from tests.experiment.toy_recipe import ToyRecipe
from tests.recipes.scripts import ROOT, run

SETS = ["train", "dev", "test", "dev_pink_0", "test_pink_0"]
BLOCKS = (
    '[[streams]]\nfrontend = "dct"\nemission = "zero-mean"\ncomponents = 1\nstart = "split"\niterations = 1\n'
)


def list_results(work):
    return {path: path.stat().st_mtime_ns for kind in ("npz", "ark") for path in work.rglob(f"*.{kind}")}


@pytest.fixture(scope="module")
def work(toy_corpus, tmp_path_factory):
    """A finished work directory, to which the option has then been added, and its files before that."""
    recipe = ToyRecipe.create(toy_corpus, tmp_path_factory.mktemp("store") / "my work")
    recipe.define("one", iterations=4)
    (recipe.work / "conf/two.toml").write_text(BLOCKS)
    systems = ",".join(f"{recipe.work}/conf/{name}.toml" for name in ("one", "two"))
    recipe.run(systems=systems, snrs="quiet,0")
    assert not (recipe.work / "kaldi").exists()
    before = list_results(recipe.work)
    chosen = "--work", recipe.work, "--systems", systems, "--snrs", "quiet,0", "--nj", 1
    run(ROOT / "egs/an4/run.sh", *chosen, "--stage", 3, "--stop-stage", 6, "--store-feats")
    return recipe.work, before


@pytest.fixture
def odd(toy_corpus, tmp_path):
    """An exported set whose ids do not sort by speaker, with open segments and digital silence."""
    first, second, *_ = read_data_dir(toy_corpus / "test").utterances
    write_wav(tmp_path / "gap.wav", Audio(np.pad(first.load().samples, (4000, 0)), toy.RATE))
    utterances = [
        replace(first, id="a", speaker="zoe", source=str(tmp_path / "gap.wav"), start=0.0, gender="f"),
        replace(second, id="b", speaker="al", start=0.1),
        replace(second, id="c", speaker="al", start=0.1, end=0.101),
    ]
    write_data_dir(tmp_path / "odd", utterances)
    export = KaldiExport(tmp_path / "kaldi", FeatureStore(tmp_path / "feats", 1))
    export.write_data_dir(StreamConfig(), Mfcc(), toy.RATE, SpeechSet.read(tmp_path / "odd"))
    return tmp_path / "kaldi/data/mfcc/odd"


def test_adding_the_option_makes_nothing_again(work):
    work, before = work
    assert before and before.items() < list_results(work).items()


@pytest.mark.parametrize(("name", "options"), [("mfcc", {"use_energy": False}), ("dct", {})])
def test_kaldi_normalises_the_features_of_every_set(work, program, tmp_path, name, options):
    for set_name in SETS:
        data = work[0] / "kaldi/data" / name / set_name
        tables = f"--utt2spk=ark:{data}/utt2spk", f"scp:{data}/cmvn.scp", f"scp:{data}/feats.scp"
        subprocess.run(
            [program("apply-cmvn"), *tables, f"ark:{tmp_path}/out"], check=True, capture_output=True
        )
        utterances = read_data_dir(work[0] / "data" / set_name).utterances
        own = {u.id: linwave.features(name, u.source, **options) for u in utterances if u.speaker[-1] == "0"}
        found, mean = dict(read_table(f"ark:{tmp_path}/out")), np.vstack(list(own.values())).mean(axis=0)
        assert list(found) == [u.id for u in utterances]
        for id, matrix in own.items():
            np.testing.assert_allclose(found[id], matrix - mean, atol=1e-3)


def test_kaldi_reads_alignments_that_have_the_true_phones(work, program, tmp_path):
    ali, truth = (
        work[0] / "kaldi/ali/one",
        read_ctm(toy.write_set(tmp_path, 40, 0, timed=True) / "phones.ctm"),
    )
    for name in ("pdfs", "phones"):
        tables = f"ark:{ali}/{name}.ark", f"ark:{tmp_path}/{name}"
        subprocess.run([program("copy-int-vector"), *tables], check=True, capture_output=True)
    pdfs, phones = (dict(read_integer_table(f"ark:{tmp_path}/{name}")) for name in ("pdfs", "phones"))
    counts = read_transcripts(work[0] / "kaldi/data/dct/train/utt2num_frames")
    assert {id: (str(len(row)),) for id, row in pdfs.items()} == counts
    assert max(map(max, pdfs.values())) + 1 == int((ali / "num_pdfs").read_text())
    names = {int(number): name.lower() for name, (number,) in read_transcripts(ali / "phones.txt").items()}
    middles = [(id, phone.label, phone.start + phone.duration / 2) for id in truth for phone in truth[id]]
    assert np.mean([names[phones[id][int(100 * time)]] == label for id, label, time in middles]) > 0.9
    assert (work[0] / "kaldi/ali/two/pdfs.ark").is_file()


def test_an_odd_set_is_written_as_kaldi_wants_it(odd, tmp_path):
    assert (odd / "utt2spk").read_text() == "al-b al\nzoe-a zoe\n"
    durations = {id: float(seconds) for id, (seconds,) in read_transcripts(odd / "utt2dur").items()}
    for utterance in read_data_dir(odd).utterances:
        assert durations[utterance.id] == pytest.approx(utterance.load().duration, abs=0.0051)
    assert all(float(end) > 1 for _, _, end in read_transcripts(odd / "segments").values())
    assert not (odd / "spk2gender").exists()
    gap = dict(read_table(f"scp:{odd}/feats.scp"))["zoe-a"]
    np.testing.assert_array_equal(gap, linwave.features("mfcc", tmp_path / "gap.wav"))


@pytest.mark.kaldi_scripts
def test_kaldi_validates_every_data_directory(work, odd, kaldi_scripts, tmp_path):
    (tmp_path / "utils").symlink_to(kaldi_scripts / "utils")
    (tmp_path / "path.sh").write_text("export LC_ALL=C\n")
    (tmp_path / "sets").symlink_to(work[0] / "kaldi/data")  # Kaldi's script takes no path with a space
    for data in [odd, *(f"sets/{name}/{each}" for name in ("mfcc", "dct") for each in SETS)]:
        subprocess.run(["utils/validate_data_dir.sh", data], cwd=tmp_path, check=True)
