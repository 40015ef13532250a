import os
import subprocess
import sys
import threading

import pytest

from linwave.io.documents import write_document
from linwave.jobs.directories import discard
from linwave.jobs.stamps import FORMAT, STAMP
from linwave.jobs.tasks import Task
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError

HOLDER = """
import sys
from pathlib import Path
from linwave.jobs.tasks import Task

def make(directory):
    (directory / "checkpoint").touch()
    print(flush=True)
    sys.stdin.read()

Task(Path(sys.argv[1]), "key", make).run()
"""


def writing(*names):
    def make(directory):
        for name in names:
            with atomic_write(directory / name) as file:
                file.write("ours")

    return make


def run(directory, settings, make):
    return Task(directory, settings, make).run()


def never(_):
    pytest.fail("made again")


def listing(directory):
    return sorted(str(path.relative_to(directory)) for path in directory.rglob("*") if path.name != STAMP)


def test_only_a_new_key_or_a_lost_file_makes_it_again(tmp_path):
    run(tmp_path, "one", writing("a", "wav/b"))
    run(tmp_path, "one", never)
    (tmp_path / "wav/b").unlink()
    run(tmp_path, "one", writing("a", "wav/b"))
    assert listing(tmp_path) == ["a", "wav", "wav/b"]
    run(tmp_path, "two", writing("c"))
    assert listing(tmp_path) == ["c"]
    (tmp_path / STAMP).write_bytes(b"")
    run(tmp_path, "two", writing("d"))
    assert "d" in listing(tmp_path)


def test_no_rerun_deletes_what_it_did_not_make(tmp_path):
    def make(directory):
        writing("a", "edited")(directory)
        (directory / "notes").write_text("a user's, added meanwhile")

    run(tmp_path, "one", make)
    os.utime(tmp_path / STAMP, (0, 0))  # so all the files seem to have been touched since
    (tmp_path / "edited").write_text("mine")
    for _ in range(2):
        with pytest.raises(InputError, match=r"edited: .* move it away"):
            run(tmp_path, "two", writing("edited"))
    run(tmp_path, "two", writing("b"))
    assert listing(tmp_path) == ["b", "edited", "notes"]
    discard(tmp_path)
    assert listing(tmp_path) == ["edited", "notes"]
    discard(run(tmp_path / "all ours", "one", writing("a")))
    assert listing(tmp_path) == ["edited", "notes"]


def test_what_names_no_code_is_made_again(tmp_path):
    (tmp_path / "a").write_text("from the first release")
    write_document(tmp_path / STAMP, FORMAT, {"key": "one", "files": ["a"]})
    run(tmp_path, "one", writing("a"))
    assert (tmp_path / "a").read_text() == "ours"


def test_a_stamp_cannot_reach_outside_its_directory(tmp_path):
    (tmp_path / "thesis").touch()
    write_document(tmp_path / "out" / STAMP, FORMAT, {"files": ["../thesis", str(tmp_path / "thesis")]})
    discard(tmp_path / "out")
    assert listing(tmp_path) == ["thesis"]


def test_a_directory_of_someone_elses_is_refused(tmp_path):
    (tmp_path / "thesis").touch()
    with pytest.raises(InputError, match="holds files that linwave did not make"):
        run(tmp_path, "key", never)
    discard(tmp_path)
    assert list(tmp_path.iterdir()) == [tmp_path / "thesis"]


@pytest.mark.parametrize("killed", [False, True])
def test_a_second_run_waits_and_takes_over_only_from_a_killed_one(tmp_path, killed):
    second = threading.Thread(target=run, args=[tmp_path, "key", writing("second")], daemon=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, tmp_path], **pipes) as first:
        first.stdout.readline()
        second.start()
        second.join(0.2)
        assert second.is_alive() and "second" not in listing(tmp_path)
        if killed:
            first.kill()
    second.join(60)
    assert listing(tmp_path) == ["checkpoint", *["second"] * killed]
    run(tmp_path, "key", never)
