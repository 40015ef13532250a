"""Arrays of plain commands, through each kind of --cmd."""

import signal
import subprocess
import sys
import time

import pytest

from linwave.cluster.runner import Runner
from linwave.util.errors import InputError

ODD = 'it\'s $(touch made) "JOB"'
# Stands in for Grid Engine, under Kaldi's real queue.pl.
QSUB = """#!/bin/bash
echo 'Your job-array 1.1-2:1 ("JOB") has been submitted'
for n in $(seq "$(cut -d: -f2 <<<"${*: -2:1}")"); do
  env -i PATH="$PATH" SGE_TASK_ID="$n" bash "${*: -1}" || true
done
"""


@pytest.fixture(params=["run.pl", "queue.pl", "slurm.pl", "slurm"])
def runner(request, tmp_path, monkeypatch):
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
    program = request.getfixturevalue("kaldi_runners") / name if name.endswith(".pl") else name
    logs = tmp_path / (ODD if name in ("run.pl", "slurm") else "log") / "step"
    return Runner.parse(f"{program} --num-threads 2"), logs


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


def test_a_job_that_is_killed_is_reported(kaldi_runners, tmp_path):
    with pytest.raises(InputError, match="Job 1 was killed"):
        Runner.parse(str(kaldi_runners / "run.pl")).run([["bash", "-c", "kill -KILL $$"]], tmp_path / "step")


@pytest.mark.parametrize("name", ["slurm --partition absent", "slurm.pl -p absent --config slurm.conf"])
def test_slurms_refusal_is_passed_on(slurm, kaldi_runners, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "slurm.conf").write_text("command sbatch\n")
    with pytest.raises(InputError, match="invalid partition specified: absent"):
        Runner.parse(name.replace("slurm.pl", str(kaldi_runners / "slurm.pl"))).run(
            [["true"]], tmp_path / "step"
        )


def test_a_path_that_slurm_pl_would_run_is_refused(kaldi_runners, tmp_path):
    with pytest.raises(InputError, match="unquoted"):
        Runner.parse(str(kaldi_runners / "slurm.pl")).run([["true"]], tmp_path / ODD / "step")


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
