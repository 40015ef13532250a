"""A recipe that an earlier release copied out and ran, and that today's linwave then takes over in place.

A set's key holds its audio's paths and times. So only a work directory that has not moved can go on from
--stage 6, and these are made afresh, by the release's code from the repository's history.
"""

import shutil
import subprocess

import pytest

from tests.releases.programs import ROOT, run_with_linwave

RELEASES = {
    "5dde7d710d056cf5cfe508a3110f98b77f8a1e25": "two,small",
    "cedf9cae688cba84ac690e190a12a182c17ae7cc": "two",
}
SYSTEMS = {
    "two": 'combine = ["mfcc", "wave"]\n[change]\ncomponents = 2\n',
    "small": 'extends = "wave-nnet"\n[change]\ncomponents = 2\n[network]\nhidden = 8\nepochs = 1\n',
}


def outcome(work):
    """The first release tuned blind triphones, as in `small`, to other weights in noise."""
    decodes = [*work.glob("exp/two/decode_*/hyp.txt"), *work.glob("exp/small/decode_test/hyp.txt")]
    return {path: path.read_bytes() for path in decodes}


@pytest.mark.parametrize(("release", "systems"), RELEASES.items(), ids=lambda value: value[:7])
def test_its_models_still_decode_and_its_features_are_made_again(toy_corpus, tmp_path, release, systems):
    pytest.importorskip("torch", reason="needs the extra nnet")
    archive = subprocess.run(["git", "-C", ROOT, "archive", release], capture_output=True, check=False)
    if archive.returncode:
        pytest.skip("needs a clone with its history")
    (old := tmp_path / "old").mkdir()
    subprocess.run(["tar", "-xC", old], input=archive.stdout, check=True)
    run_with_linwave(old, tmp_path, "linwave", "recipe", "an4", "recipe")
    for name, text in SYSTEMS.items():
        (tmp_path / f"recipe/conf/{name}.toml").write_text(text)
    work = tmp_path / "recipe/work"
    shutil.copytree(toy_corpus, work / "data")
    (work / "data/local").mkdir()
    shutil.copy(toy_corpus / "lexicon.txt", work / "data/local")
    run = "recipe/run.sh", "--stage", "1", "--systems", systems, "--snrs", "quiet,-12"

    run_with_linwave(old, tmp_path, *run)
    results, features = outcome(work), work / "feats/mfcc/train/feats.ark"
    made = features.stat().st_mtime_ns
    run_with_linwave(ROOT, tmp_path, *run, "--stage", "6")
    assert len(results) >= 4 and outcome(work) == results

    run_with_linwave(ROOT, tmp_path, *run, "--systems", "two")
    assert features.stat().st_mtime_ns != made
    assert outcome(work) == results
