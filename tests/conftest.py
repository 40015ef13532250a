"""Outside data and programs. Without them a test skips, or fails if LINWAVE_NO_SKIPS is set, as in CI.

Tests marked `kaldi_scripts` run Kaldi's own steps/ and utils/. They are selected only if KALDI_ROOT is set,
and CI does not set it: there they neither run nor count as skipped.
"""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

import linwave
from linwave.util.locks import hold_lock
from tests.decodes import decode  # noqa: F401
from tests.toy import write_corpus

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.register_profile("long", deadline=None, database=None, max_examples=5000)  # by --hypothesis-profile
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside_data():
    """The folder of real speech, and of files that other programs wrote."""
    if not os.environ.get("LINWAVE_TEST_DATA"):
        pytest.skip("needs outside data: set LINWAVE_TEST_DATA to its folder")
    return Path(os.environ["LINWAVE_TEST_DATA"]).resolve()


@pytest.fixture(scope="session")
def program():
    """Find the first of some programs on PATH."""

    def find(*names):
        found = next(filter(None, map(shutil.which, names)), None)
        return found or pytest.skip(f"needs {' or '.join(names)} on PATH")

    return find


@pytest.fixture
def sclite(program, tmp_path):
    """Run NIST's sclite in tmp_path, with its arguments in one string, and return what it prints."""
    found = program("sclite", "sctk")
    command = [found, "sclite"] if found.endswith("sctk") else [found]
    return lambda arguments: subprocess.check_output([*command, *arguments.split()], cwd=tmp_path, text=True)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty directory, which is the current one."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def kaldi_scripts():
    """The folder of Kaldi's own steps/ and utils/."""
    folder = Path(os.environ["KALDI_ROOT"], "egs/wsj/s5").resolve()
    assert folder.is_dir(), "KALDI_ROOT must name a checkout of kaldi-asr/kaldi"
    return folder


def pytest_collection_modifyitems(config, items):
    if not os.environ.get("KALDI_ROOT"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("kaldi_scripts")])
        items[:] = [item for item in items if not item.get_closest_marker("kaldi_scripts")]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("LINWAVE_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped, but LINWAVE_NO_SKIPS is set: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def make_shared(tmp_path_factory):
    """Return a folder that `make` fills once for all of xdist's workers. Tests must leave it as it is."""
    own = tmp_path_factory.getbasetemp()
    root = own.parent if os.environ.get("PYTEST_XDIST_WORKER") else own

    def share(name, make):
        folder, finished = root / name, root / f"{name}.finished"
        with hold_lock(root / f"{name}.lock"):
            if not finished.exists():
                make(folder)
                finished.touch()
        return folder

    return share


@pytest.fixture(scope="session")
def toy_corpus(make_shared):
    """Data directories train, dev and test, and lexicon.txt."""
    return make_shared("toy corpus", write_corpus)


@pytest.fixture(scope="session")
def toy_model(toy_corpus, make_shared):
    def train(folder):
        options = {"lexicon": toy_corpus / "lexicon.txt", "dev": toy_corpus / "dev"}
        linwave.train(toy_corpus / "train", folder / "model", **options)

    return make_shared("toy model", train) / "model"
