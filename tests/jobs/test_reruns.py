"""A recipe gives the same results however it is run: killed, twice at once, or on a cluster."""

import os
import random
import shutil
import signal
import subprocess
import sysconfig
import time
from pathlib import Path

import pytest

RUN = Path(__file__).parents[2] / "egs/an4/run.sh"


@pytest.fixture(scope="module")
def recipe(toy_corpus, tmp_path_factory):
    """Return a function that starts the recipe. The first run in a work directory lays out its data."""
    home = tmp_path_factory.mktemp("systems")
    (home / "small.toml").write_text('extends = "mfcc"\n[change]\ncomponents = 2\n')
    path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"

    def start(work, *options):
        if not work.exists():
            shutil.copytree(toy_corpus, work / "data", ignore=shutil.ignore_patterns("wav"))
            (work / "data/local").mkdir()
            shutil.copy(toy_corpus / "lexicon.txt", work / "data/local")
        command = [
            RUN,
            "--work",
            work,
            "--systems",
            home / "small.toml",
            "--snrs",
            -8,
            "--stage",
            1,
            *options,
        ]
        return subprocess.Popen(
            list(map(str, command)), env={**os.environ, "PATH": path}, text=True, start_new_session=True,
            stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
        )  # fmt: skip

    return start


def finish(process):
    messages = process.communicate()[1]
    assert process.returncode == 0, messages
    return messages


def outcome(work):
    names = "results.tsv", "exp/small/model/stream1.npz", "exp/small/decode_test_pink_-8/hyp.ctm"
    return [(work / name).read_bytes() for name in names if (work / name).exists()]


def count_files(work):
    return sum(len(names) for _, _, names in os.walk(work))


@pytest.fixture(scope="module")
def plain(recipe, tmp_path_factory):
    work = tmp_path_factory.mktemp("plain") / "work"
    finish(recipe(work, "--nj", 1))
    assert len(outcome(work)) == 3
    return work


def test_killed_five_times_and_then_run_twice_at_once(recipe, plain, tmp_path):
    """The moments are counted in files written, so that they do not depend on the machine's load."""
    work, stage = tmp_path / "work", 1
    for number, files in enumerate(sorted(random.Random(8).sample(range(20, count_files(plain) - 20), 5))):
        process = recipe(work, "--nj", 1 + number % 3, "--stage", stage)
        while count_files(work) < files and process.poll() is None:
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGKILL)
        stage = max([stage, *(int(part[0]) for part in process.communicate()[1].split("Stage ")[1:])])
        assert process.returncode == -signal.SIGKILL
    for process in [
        recipe(work, "--nj", 3, "--stage", stage),
        recipe(work, "--stage", stage, "--stop-stage", 6),
    ]:
        finish(process)
    assert outcome(work) == outcome(plain)


def test_on_slurm(recipe, plain, slurm, tmp_path):
    work = tmp_path / "it's work"
    messages = finish(recipe(work, "--nj", 2, "--cmd", "slurm --time 10"))
    assert outcome(work) == outcome(plain)
    assert messages.count("Running 2 jobs") == 3  # mixing, features and decoding
    assert "Trained" not in messages  # so the jobs did it
    assert "Running" not in finish(recipe(work, "--cmd", "slurm", "--stage", 5, "--stop-stage", 6))
