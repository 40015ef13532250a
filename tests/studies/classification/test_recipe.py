"""classify.sh on the toy language, whose sets take the place of stage 0's."""

import csv
import shutil

import numpy as np
import pytest

from linwave.studies.classification.classifiers import CLASSIFIERS
from linwave.studies.classification.dataset import Dataset
from linwave.studies.classification.results import read_results
from linwave.util.errors import InputError
from tests import toy
from tests.experiment.toy_recipe import step
from tests.recipes.scripts import ROOT, run


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """The phone <b> has one example."""
    data = tmp_path_factory.mktemp("timed") / "data"
    for seed, (name, count) in enumerate({"train": 24, "dev": 6, "test": 8}.items()):
        toy.write_set(data / name, count, seed, timed=True)
    ctm = data / "train/phones.ctm"
    ctm.write_text(ctm.read_text().replace(" a\n", " <b>\n", 1))
    (data / "local").mkdir()
    (data / "local/lexicon.txt").write_text("".join(f"{p} {p}\n" for p in ["sil", "<b>", *toy.RESONANCES]))
    return data


def test_from_labels_to_the_report(data, tmp_path):
    shutil.copytree(data, tmp_path / "data")
    script, options = ROOT / "egs/arctic/classify.sh", ("--work", tmp_path, "--snrs", "quiet,-12")
    result = run(script, *options, "--stage", 1, "--systems", "combined,plp-matched")
    assert "too few training examples" in result.stderr and "<b> (1)" in result.stderr
    with (tmp_path / "classification.tsv").open() as file:
        rows = list(csv.reader(file, delimiter="\t"))
    assert rows[0] == ["system", "classifier", "set", "noise", "snr", "tokens", "error"]
    errors = {(r[0], r[1], r[4]): float(r[6]) for r in rows[1:] if r[2] == "test"}
    assert len(errors) == 4 * len(CLASSIFIERS) * 2
    assert max(errors[name, "full", "quiet"] for name in ("wave", "plp-deltas", "combined")) < 3
    assert errors["wave", "full", "-12"] < errors["plp-deltas", "full", "-12"]
    page = (tmp_path / "classification.html").read_text()
    assert "&lt;b&gt;" in page and "<b>" not in page and "wavelet" in page


def test_the_six_phone_study_shows_the_cost_of_a_wrong_snr(data, tmp_path):
    from linwave.studies.classification.sections import read_sections
    from linwave.studies.classification.six_phones import study

    dataset = Dataset.create(tmp_path, {name: data / name for name in ("train", "dev", "test")})
    study(tmp_path, dataset, dict.fromkeys("aeio", 0.5), 1)
    rates = read_sections(tmp_path / "studies", dataset.key)[0].panels[0].rates
    assert rates["trained in -6 dB"][-6] < rates["trained in quiet"][-6]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [(2, "0.01", "overlaps line 1"), (4, "x", "not a phone"), (3, "9", "past the end")],
)
def test_a_bad_label_is_named_with_its_line(data, tmp_path, column, value, message):
    ctm = shutil.copytree(data / "dev", tmp_path / "dev") / "phones.ctm"
    rows = [line.split() for line in ctm.read_text().splitlines()]
    rows[1][column] = value
    ctm.write_text("".join(" ".join(row) + "\n" for row in rows))
    paths = {
        "train": data / "train",
        "dev": ctm.parent,
        "test": data / "test",
        "lexicon": data / "local/lexicon.txt",
    }
    with pytest.raises(InputError, match=rf"phones\.ctm, line 2: .*{message}"):
        Dataset.create(tmp_path, paths)


def test_the_report_leaves_out_other_audio_and_refuses_what_is_stale(data, tmp_path):
    def classify(system, seed):
        (tmp_path / f"{system}.toml").write_text('extends = "mfcc"\nframes = [1]\ncomponents = 1\n')
        noise = toy.write_set(tmp_path / str(seed), 1, seed) / f"wav/s{seed}0-00.wav"
        options = "--noises", noise.rename(noise.with_name("noise.wav")), "--snrs", "quiet,0", "--nj", 1
        step("classify", "answer", "--systems", tmp_path / f"{system}.toml", *options, tmp_path)

    Dataset.create(tmp_path, {name: data / name for name in ("train", "dev", "test")})
    classify("one", 7)
    classify("two", 8)
    step("classify", "report", "--title", "T", "--systems", "two", tmp_path, tmp_path / "out")
    rows = [line.split("\t") for line in (tmp_path / "out/classification.tsv").read_text().splitlines()[1:]]
    assert {(row[0], row[4]) for row in rows} == {("one", "quiet"), ("two", "quiet"), ("two", "0")}
    assert "over 3 speakers" in (tmp_path / "out/CLASSIFICATION.md").read_text()
    (tmp_path / "two.toml").write_text('extends = "plp"\n')
    with pytest.raises(InputError, match="is older than its system's file"):
        step("classify", "report", "--title", "T", "--systems", "two", tmp_path, tmp_path / "out")
    with pytest.raises(InputError, match="shares audio"):
        Dataset.create(tmp_path, {"train": data / "train", "dev": data / "dev", "test": data / "dev"})


@pytest.mark.parametrize(
    ("joint", "streams", "blocks"), [("lengths", 5, 1 + 3), ("sectors", 2, 5 * 3), ("both", 1, 5 * (1 + 3))]
)
def test_a_joint_model_is_one_density_of_the_concatenated_windows(data, tmp_path, joint, streams, blocks):
    def classify(frames):
        settings = f'frames = {frames}\ncomponents = 1\nshifted_copies = false\njoint = "{joint}"\n'
        (tmp_path / "joint.toml").write_text(f'extends = "wave"\n{settings}')
        options = "--noises", "pink", "--snrs", "0", "--nj", 1
        step("classify", "answer", "--systems", tmp_path / "joint.toml", *options, tmp_path)
        return [np.load(path)["0.variances"].shape[1] for path in tmp_path.glob("models/*/*/densities.npz")]

    dataset = Dataset.create(tmp_path, {name: data / name for name in ("train", "dev", "test")})
    widths = classify([1, 3])
    assert (len(widths), max(widths)) == (streams, blocks * toy.RATE // 100)
    (result,) = read_results(tmp_path / "results", dataset)
    assert dataset.error("test", result.predictions("full", "test")) < 10
    assert set(classify([2, 3])) > set(widths)
