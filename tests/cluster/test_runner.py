"""Arrays of plain commands, through each kind of --cmd."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from linwave.cluster.runner import Runner
from linwave.util.errors import InputError

STAND_IN = Path(__file__).with_name("stand_in.sh")
ODD = 'it\'s $(touch made) "JOB"'
# Stands in for Grid Engine, under Kaldi's real queue.pl.
QSUB = """#!/bin/bash
echo 'Your job-array 1.1-2:1 ("JOB") has been submitted'
for n in $(seq "$(cut -d: -f2 <<<"${*: -2:1}")"); do
  env -i PATH="$PATH" SGE_TASK_ID="$n" bash "${*: -1}" || true
done
"""


def kaldis(*names):
    return [pytest.param(name, marks=pytest.mark.kaldi_scripts) for name in names]


@pytest.fixture
def find(request):
    """Turn a runner's name into what --cmd takes."""

    def path(name):
        if name.endswith(".pl"):
            return request.getfixturevalue("kaldi_scripts") / "utils" / name
        return STAND_IN if name == "stand-in" else name

    return path


@pytest.fixture(params=["stand-in", "slurm", *kaldis("run.pl", "queue.pl", "slurm.pl")])
def runner(request, find, tmp_path, monkeypatch):
    """A runner, and a place for logs with a name as odd as it can take."""
    monkeypatch.chdir(tmp_path)
    name = request.param
    if name.startswith("slurm"):
        request.getfixturevalue("slurm")
    if name == "queue.pl":
        (tmp_path / "qsub").write_text(QSUB)
        (tmp_path / "conf").mkdir()
        (tmp_path / "conf/queue.conf").write_text(
            f"command bash {tmp_path}/qsub\noption num_threads=* -pe smp $0\n"
        )
    logs = tmp_path / ("log" if name in ("queue.pl", "slurm.pl") else ODD) / "step"
    return Runner.parse(f"{find(name)} --num-threads 2"), logs


def test_jobs_get_their_words_and_a_failure_shows_its_cause_and_log(runner, tmp_path, monkeypatch, caplog):
    runner, logs = runner
    monkeypatch.setenv("LINWAVE_NO_PIPES", "1")
    note = ["bash", "-c", 'echo "$0 $LINWAVE_NO_PIPES" >note; echo "warning: odd" >&2', ODD]
    with pytest.raises(InputError) as failure:
        runner.run([note, ["bash", "-c", "echo 'a.wav: is not audio' >&2; exit 3"]], logs)
    assert str(failure.value) == (
        f"1 of 2 jobs failed. Job 2 ended with status 3\nIts log is {logs}.1/2.log\n  a.wav: is not audio"
    )
    assert (tmp_path / "note").read_text() == f"{ODD} 1\n"
    assert "odd" in caplog.messages
    assert not list(tmp_path.rglob("made"))
    assert runner.threads == 2


def test_a_job_that_slurm_ends_is_reported(slurm, tmp_path):
    commands = [["bash", "-c", "scancel $SLURM_JOB_ID; sleep 30"]]
    with pytest.raises(InputError, match=r"Job 1 did not finish: Slurm's job \d+ is CANCELLED"):
        Runner.parse("slurm").run(commands, tmp_path / "step")


@pytest.mark.parametrize("name", ["stand-in", *kaldis("run.pl")])
def test_a_job_that_is_killed_is_reported(find, name, tmp_path):
    with pytest.raises(InputError, match="Job 1 was killed"):
        Runner.parse(str(find(name))).run([["bash", "-c", "kill -KILL $$"]], tmp_path / "step")


def test_a_runners_refusal_is_passed_on(tmp_path):
    with pytest.raises(InputError, match="Job 1 did not start: the queue is closed"):
        Runner.parse(f"{STAND_IN} --refuse 'the queue is closed'").run([["true"]], tmp_path / "step")


@pytest.mark.parametrize(
    "cmd", ["slurm --partition absent", *kaldis("slurm.pl -p absent --config slurm.conf")]
)
def test_slurms_refusal_is_passed_on(slurm, find, tmp_path, monkeypatch, cmd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "slurm.conf").write_text("command sbatch\n")
    name, options = cmd.split(maxsplit=1)
    with pytest.raises(InputError, match="invalid partition specified: absent"):
        Runner.parse(f"{find(name)} {options}").run([["true"]], tmp_path / "step")


def test_a_path_that_slurm_pl_would_run_is_refused(tmp_path):
    (tmp_path / "slurm.pl").symlink_to(STAND_IN)
    with pytest.raises(InputError, match="unquoted"):
        Runner.parse(str(tmp_path / "slurm.pl")).run([["true"]], tmp_path / ODD / "step")


def test_stopping_a_step_cancels_its_jobs(slurm, tmp_path):
    job = ["job", "--", "bash", "-c", "touch started; sleep 60"]
    step = subprocess.Popen([sys.executable, "-m", "linwave", "step", "--cmd", "slurm", *job], cwd=tmp_path)
    while not (tmp_path / "started").exists() and step.poll() is None:
        time.sleep(0.05)
    step.terminate()
    assert step.wait() == 128 + signal.SIGTERM
    assert not subprocess.check_output(["squeue", "--noheader", "--states", "RUNNING,PENDING"])


@pytest.mark.parametrize(
    ("cmd", "named"),
    [("absent.pl", "absent.pl"), ("bash 'a", "quotes"), ("bash --num-threads all", "number")],
)
def test_a_mistaken_cmd_is_refused(cmd, named):
    with pytest.raises(InputError, match=named):
        Runner.parse(cmd)
