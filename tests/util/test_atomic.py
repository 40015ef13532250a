import errno
import fcntl
import os
import signal
import subprocess
import sys

import pytest

from linwave.util import atomic
from linwave.util.atomic import atomic_directory, atomic_write, scratch_directory
from linwave.util.errors import InputError


def test_file_appears_only_at_the_end_with_ordinary_permissions(tmp_path):
    path = tmp_path / "new" / "file"
    with atomic_write(path) as file:
        file.write("é\n")
        assert not path.exists()
    (tmp_path / "ordinary").touch()
    assert path.read_bytes() == "é\n".encode()
    assert path.stat().st_mode == (tmp_path / "ordinary").stat().st_mode
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space left"), InputError)],
)
def test_failure_keeps_the_old_file_and_leaves_nothing_else(tmp_path, failure, seen):
    path = tmp_path / "file"
    path.write_text("old")
    with pytest.raises(seen), atomic_write(path) as file:
        file.write("new")
        raise failure
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_links_and_named_pipes_are_written_through(tmp_path):
    (tmp_path / "link").symlink_to("file")
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    for name in ("link", "pipe"):
        with atomic_write(tmp_path / name, "wb") as file:
            file.write(b"x")
    assert (tmp_path / "file").read_bytes() == os.read(reader, 9) == b"x"
    os.close(reader)


def test_impossible_targets_are_named(tmp_path):
    (tmp_path / "file").touch()
    for target in (tmp_path, tmp_path / "file" / "below"):
        with pytest.raises(InputError, match=f"{target.name}: cannot be written"), atomic_write(target):
            pass
    with pytest.raises(InputError, match="file: is a file"), atomic_directory(tmp_path / "file"):
        pass


@pytest.mark.parametrize("in_one_step", [True, False])
def test_directory_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch, in_one_step):
    if not in_one_step:
        monkeypatch.setattr(atomic.ctypes, "CDLL", lambda _: None)
    model = tmp_path / "model"
    with atomic_directory(model) as draft:
        (draft / "first").touch()
    with pytest.raises(RuntimeError), atomic_directory(model) as draft:
        (draft / "second").touch()
        raise RuntimeError
    assert sorted(tmp_path.rglob("*")) == [model, model / "first"]
    with atomic_directory(model) as draft:
        (draft / "third").touch()
    assert sorted(tmp_path.rglob("*")) == [model, model / "third"]


WRITER = """
import sys
from linwave.util.atomic import *
with atomic_write("file") as file, atomic_directory("model") as model, scratch_directory("model") as scratch:
    for path in (model / "part", scratch / "part"):
        path.write_text("new")
    print("new", file=file, flush=True)
    print(flush=True)
    sys.stdin.read()
"""


def test_a_kill_keeps_the_old_outputs_and_only_dead_drafts_are_cleared(tmp_path):
    (tmp_path / "model").mkdir()
    for name in ("file", "model/part", ".mine.tmp"):
        (tmp_path / name).write_text("old")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITER], cwd=tmp_path, **pipes) as writer:
        writer.stdout.readline()
        living = set(tmp_path.rglob("*"))
        with scratch_directory(tmp_path / "other"):
            pass
        assert set(tmp_path.rglob("*")) == living
        writer.kill()
    assert writer.returncode == -signal.SIGKILL and len(living) > 4
    with scratch_directory(tmp_path / "other"):
        pass
    assert sorted(path.name for path in tmp_path.rglob("*")) == [".mine.tmp", "file", "model", "part"]
    assert (tmp_path / "file").read_text() == (tmp_path / "model/part").read_text() == "old"


def test_another_machines_draft_is_cleared_only_when_it_is_old(tmp_path):
    fresh, old = (tmp_path / f".linwave-00000000-{digit * 16}.tmp" for digit in "01")
    fresh.touch()
    old.touch()
    os.utime(old, (0, 0))
    with scratch_directory(tmp_path / "other"):
        pass
    assert list(tmp_path.iterdir()) == [fresh]


def test_a_disk_without_locks_still_works(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    with atomic_write(tmp_path / "a") as outer, atomic_write(tmp_path / "b") as inner:
        outer.write("a")
        inner.write("b")
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == ["a", "b"]


def test_a_name_that_is_not_utf_8_gets_a_message(tmp_path):
    with pytest.raises(InputError, match="not UTF-8: rename"), atomic_write(tmp_path / "wav.scp") as file:
        file.write(os.fsdecode(b"a caf\xe9.wav\n"))
