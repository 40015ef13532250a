"""The shell recipes, as a user runs them."""

import shutil

import pytest

from tests.recipes.scripts import ROOT, errors, run
from tests.toy import assert_refused, linwave

CEPSTRAL = "plp,mfcc-vts,mfcc-afe,mfcc-matched,mfcc-multi"


def models(work):
    return {path: path.stat().st_mtime_ns for path in work.glob("exp/shared/streams/*/stream.npz")}


@pytest.fixture(scope="module")
def toy_run(toy_corpus, tmp_path_factory):
    """A copy of the AN4 recipe that has run on the toy corpus, and a function that runs it again."""
    recipe = tmp_path_factory.mktemp("recipe") / "it's a copy"
    assert linwave("recipe", "an4", recipe).returncode == 0
    work = recipe / "work"
    shutil.copytree(toy_corpus, work / "data")
    (work / "data/local").mkdir()
    shutil.copy(toy_corpus / "lexicon.txt", work / "data/local")

    def again(systems, *more):
        return run(recipe / "run.sh", "--stage", 1, "--systems", systems, "--snrs", "quiet,-15", *more)

    return work, again, again("mfcc,awfa")


def test_adapted_waveform_models_beat_cepstra_in_noise(toy_run):
    work, _, result = toy_run
    found = errors(work)
    assert found["mfcc", "quiet"] == found["awfa", "quiet"] == 0
    assert found["awfa", "-15"] < found["mfcc", "-15"]
    assert "awfa" in result.stdout
    assert str(work / "results.png") in result.stdout
    for name in (
        "data/test_pink_-15/wav.scp",
        "feats/mfcc/train/feats.scp",
        "exp/awfa/init/model.json",
        "report.html",
    ):
        assert (work / name).is_file()


def test_adding_systems_trains_only_what_is_new(toy_run):
    work, again, _ = toy_run
    before, earlier = models(work), errors(work)
    again(CEPSTRAL)
    trained = models(work)
    assert before.items() < trained.items()
    again("wave,awfa-afe,awfa-afe-blind")
    assert models(work) == trained
    found = errors(work)
    assert earlier.items() < found.items()
    assert max(found["mfcc-vts", "-15"], found["mfcc-afe", "-15"]) < found["mfcc", "-15"]
    assert (work / "exp/mfcc-matched/model_pink_-15/model.json").is_file()
    assert max(error for (_, snr), error in found.items() if snr == "quiet") < 10


def test_rerun_of_robust_changes_nothing(toy_run):
    work, again, _ = toy_run
    again("robust")
    before = models(work), (work / "results.tsv").read_bytes()
    assert "Trained" not in again("robust").stderr
    assert (models(work), (work / "results.tsv").read_bytes()) == before
    assert errors(work)["robust", "quiet"] == 0


def test_tuning_again_from_nothing_with_other_jobs_gives_the_same_results(toy_run):
    work, again, _ = toy_run
    before = (work / "results.tsv").read_bytes()
    for directory in (
        work / "exp/shared/tuning",
        work / "exp/shared/scores",
        *work.glob("exp/awfa/decode_*"),
    ):
        shutil.rmtree(directory)
    again("awfa", "--stage", 6, "--nj", 3)
    assert (work / "results.tsv").read_bytes() == before


def test_studies_draw_the_four_figures(toy_run):
    work, _, _ = toy_run
    options = (
        "--stage",
        1,
        "--snrs",
        "quiet,-15",
        "--components",
        "1,2",
        "--start-frames",
        "1",
        "--frames",
        "1,5",
    )
    run(ROOT / "egs/an4/studies.sh", "--work", work, *options)
    assert sorted(path.name for path in work.glob("studies/*.png")) == [
        f"figure{n}.png" for n in (6, 7, 8, 9)
    ]
    assert "forced zero" in (work / "studies/STUDIES.md").read_text()


def test_companion_studies_follow_the_size_of_the_training_set(toy_run):
    pytest.importorskip("torch", reason="needs the extra nnet")
    work, _, _ = toy_run
    run(ROOT / "egs/an4/companions.sh", "--work", work, "--stage", 3, "--snrs", "quiet", "--studies", "sizes")
    assert (work / "companions/sizes.png").is_file()
    assert "| 1 | 5 | 0 (0.0 %) | 0.0 % |" in (work / "companions/STUDIES.md").read_text()
    assert [len((work / f"data/train_{n}/spk2utt").read_text().splitlines()) for n in (25, 50, 100)] == [
        1,
        2,
        3,
    ]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--systems", "mfc"], "mfc"),
        (["--snrs", "loud"], "loud"),
        (["--noises", "absent.wav"], "absent.wav"),
        (["--rooms", "absent.wav"], "no such room"),
        (["--stage", "9"], "--stage"),
        (["--colour", "red"], "--colour"),
        (["--nj"], "--nj"),
        (["--cmd", "absent.pl"], "absent.pl"),
    ],
)
def test_mistaken_option_is_refused_before_any_work(tmp_path, arguments, named):
    assert_refused(
        run(ROOT / "egs/prompts/run.sh", "--work", tmp_path / "work", *arguments, check=False), named
    )
    assert not (tmp_path / "work").exists()


def test_timit_sample_from_start_to_end(outside_data, tmp_path):
    options = "--corpus", outside_data / "timit_sample", "--work", tmp_path, "--snrs", "quiet,0"
    run(ROOT / "egs/timit/run.sh", *options, "--systems", "mfcc,awfa,robust")
    found = errors(tmp_path)
    assert found["mfcc", "quiet"] < 55
    assert max(found["awfa", "0"], found["robust", "0"]) < found["mfcc", "0"]
    assert "A sample of TIMIT, with 80 training sentences" in (tmp_path / "RESULTS.md").read_text()
