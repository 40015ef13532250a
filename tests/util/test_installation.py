"""Places that are hard to run in: a container with nowhere to write but /tmp, and Windows."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import linwave
from linwave.util import caches
from tests.toy import assert_refused

KERNEL = """
from linwave.util.compiled import kernel

@kernel
def double(x):
    return 2 * x
"""


def test_a_read_only_install_with_no_home_caches_among_the_temporary_files(tmp_path):
    """Files stand where the caches would go, since permissions do not stop root."""
    (tmp_path / "library.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()
    (tmp_path / "tmp").mkdir()
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_", "MPL"))}
    environment |= {"HOME": os.devnull, "TMPDIR": str(tmp_path / "tmp")}
    environment["PYTHONPATH"] = str(Path(linwave.__file__).parents[1])

    def run(code):
        command = [sys.executable, "-c", code]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.split()

    use = "from library import double; print(double(2), len(double.stats.cache_hits))"
    assert [run(use), run(use)] == [["4", "0"], ["4", "1"]]
    plot = "import atexit; from linwave.cli.main import main; atexit.register(__import__, 'matplotlib')"
    run(f"{plot}; import sys; sys.argv[1:] = ['--version']; main()")

    (cache,) = (tmp_path / "tmp").iterdir()
    shutil.rmtree(cache)
    cache.touch()
    assert run(use) == ["4", "0"]


def test_a_cache_that_others_could_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(caches.tempfile, "tempdir", str(tmp_path))
    caches.find_fallback_cache().chmod(0o777)
    assert caches.find_fallback_cache() is None


def test_windows_gets_one_line():
    code = "import runpy, sys; sys.modules['fcntl'] = None; runpy.run_module('linwave')"
    assert_refused(
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False), "WSL"
    )
