"""A recipe that an earlier release copied out and ran, and that today's linwave then takes over."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RELEASES = {
    "5dde7d710d056cf5cfe508a3110f98b77f8a1e25": "two,small",
    "cedf9cae688cba84ac690e190a12a182c17ae7cc": "two",
}
ROOT = Path(__file__).parents[2]
SYSTEMS = {
    "two": 'combine = ["mfcc", "wave"]\n[change]\ncomponents = 2\n',
    "small": 'extends = "wave-nnet"\n[change]\ncomponents = 2\n[network]\nhidden = 8\nepochs = 1\n',
}


def with_linwave(tree, home, *command):
    """Run a command with the linwave of a source tree on PATH."""
    (program := home / "bin/linwave").parent.mkdir(exist_ok=True)
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -P -m linwave "$@"\n')
    program.chmod(0o755)
    environment = {**os.environ, "PYTHONPATH": str(tree), "PATH": f"{program.parent}:{os.environ['PATH']}"}
    result = subprocess.run(command, env=environment, cwd=home, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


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
    with_linwave(old, tmp_path, "linwave", "recipe", "an4", "recipe")
    for name, text in SYSTEMS.items():
        (tmp_path / f"recipe/conf/{name}.toml").write_text(text)
    work = tmp_path / "recipe/work"
    shutil.copytree(toy_corpus, work / "data")
    (work / "data/local").mkdir()
    shutil.copy(toy_corpus / "lexicon.txt", work / "data/local")
    run = "recipe/run.sh", "--stage", "1", "--systems", systems, "--snrs", "quiet,-12"

    with_linwave(old, tmp_path, *run)
    results, features = outcome(work), work / "feats/mfcc/train/feats.ark"
    made = features.stat().st_mtime_ns
    with_linwave(ROOT, tmp_path, *run, "--stage", "6")
    assert len(results) >= 4 and outcome(work) == results

    with_linwave(ROOT, tmp_path, *run, "--systems", "two")
    assert features.stat().st_mtime_ns != made
    assert outcome(work) == results
