"""What a user sees of a long stage: on a terminal, through a recipe's `logged`, and in a log."""

import logging
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from linwave.jobs import progress
from linwave.jobs.scheduler import Scheduler, TaskBatch
from linwave.jobs.tasks import Task
from linwave.jobs.threads import run_jobs

STEP = Path(__file__).parents[2] / "utils/step.sh"
# The second task waits until the test has seen its bars.
STAGE = """
import logging, pathlib, sys, time
from linwave.jobs.threads import run_jobs
from linwave.jobs.scheduler import TaskBatch, Scheduler
from linwave.jobs.tasks import Task
logging.getLogger("linwave").setLevel(logging.INFO)

def work(directory):
    number = int(directory.name)
    for _ in run_jobs(abs, range(4), 1, "Scoring [b]dev"):
        deadline = time.monotonic() + 30
        while number == 1 and not pathlib.Path("seen").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
    print(f"Wrote [b]model {number}", file=sys.stderr)

Scheduler().run(TaskBatch([Task(pathlib.Path(str(n)), n, work)], later=2 - n) for n in range(3))
sys.exit("the end")
"""
MESSAGES = [*(f"Wrote [b]model {number}" for number in range(3)), "the end"]
BARS = r"Tasks of this stage .* 1/3 +about \d+:\d\d left\s+Scoring \[b\]dev .* 1/4"
ESCAPE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


def command(directory, logged):
    (directory / "stage.py").write_text(STAGE)
    script = f'set -o pipefail; . "$0"; {"logged stage.log" * logged} "{sys.executable}" stage.py'
    return ["bash", "-c", script, STEP]


@pytest.mark.parametrize("logged", [False, True])
def test_a_terminal_gets_bars_and_the_log_only_messages(tmp_path, logged):
    ours, theirs = pty.openpty()
    environment, screen = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}, b""
    with subprocess.Popen(command(tmp_path, logged), cwd=tmp_path, stderr=theirs, env=environment) as stage:
        os.close(theirs)
        with suppress(OSError):  # Linux's way to say that the other end is closed
            while block := os.read(ours, 4096):
                screen += block
                if re.search(BARS, ESCAPE.sub("", screen.decode(errors="replace"))):
                    (tmp_path / "seen").touch()
    os.close(ours)
    assert (tmp_path / "seen").exists() and stage.returncode == 1
    assert [screen.decode().count(message) for message in MESSAGES] == [1] * 4
    assert screen.rindex(b"\x1b[?25h") > screen.rindex(b"\x1b[?25l")  # the cursor is back
    if logged:
        assert (tmp_path / "stage.log").read_text().splitlines()[1:] == MESSAGES


def test_without_a_terminal_there_is_no_bar(tmp_path):
    (tmp_path / "seen").touch()
    done = subprocess.run(command(tmp_path, True), cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.stderr.splitlines() == (tmp_path / "stage.log").read_text().splitlines()[1:] == MESSAGES


def test_a_log_gets_few_lines_and_finished_tasks_do_not_flatter_the_pace(tmp_path, monkeypatch, caplog):
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    caplog.set_level(logging.INFO, "linwave")

    def minute(_):
        for _ in run_jobs(abs, range(60), 1, "Scoring"):
            now[0] += 1

    old = [Task(tmp_path / f"old {n}", n, str) for n in range(50)]
    Scheduler().run([TaskBatch(old)])
    Scheduler().run([TaskBatch([*old, *(Task(tmp_path / str(n), n, minute) for n in range(60))])])
    assert 10 < len(caplog.messages) < 25
    assert caplog.messages[0] == "Tasks of this stage: 0 of 60 (Scoring: 31 of 60)"
    assert "Tasks of this stage: 2 of 60, about 58:00 left" in caplog.messages
