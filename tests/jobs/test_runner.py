"""Arrays of plain commands, through each kind of --cmd."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from linwave.jobs.runner import Runner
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
# Stands in for ssh, under Kaldi's real ssh.pl: a login with none of our environment, in another directory.
SSH = """#!/bin/bash
[[ $1 == node ]] && cd / && exec env -i PATH=/usr/bin:/bin "${@:2}"
"""
# Our Slurm has no database, and so no --clusters. These show it as the cluster "far" of a site that has.
FAR_SBATCH = """#!/bin/bash
[[ $* == *--clusters=near,far* ]] && id=$({real} "${{@/--clusters=*/--parsable}}") && echo "{answer}"
"""
FAR_OTHERS = """#!/bin/bash
[[ $1 == --clusters=far ]] || {{ echo "Invalid job id specified" >&2; exit 1; }}
echo "CLUSTER: far"
exec {real} "${{@:2}}"
"""


def put_on_path(monkeypatch, directory, **scripts):
    (directory / "bin").mkdir()
    for name, text in scripts.items():
        (directory / "bin" / name).write_text(text)
        (directory / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{directory}/bin:{os.environ['PATH']}")


def put_far_away(monkeypatch, directory, answer="Submitted batch job $id on cluster far"):
    scripts = {"sbatch": FAR_SBATCH, "squeue": FAR_OTHERS, "scancel": FAR_OTHERS}
    filled = {name: text.format(real=shutil.which(name), answer=answer) for name, text in scripts.items()}
    put_on_path(monkeypatch, directory, **filled)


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


@pytest.fixture(params=["stand-in", "slurm", *kaldis("run.pl", "queue.pl", "slurm.pl", "ssh.pl")])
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
    if name == "ssh.pl":
        put_on_path(monkeypatch, tmp_path, ssh=SSH)
        (tmp_path / ".queue").mkdir()
        (tmp_path / ".queue/machines").write_text("node\n")
    logs = tmp_path / ("log" if name in ("queue.pl", "slurm.pl", "ssh.pl") else ODD) / "step"
    return Runner.parse(f"{find(name)} --num-threads 2"), logs


def test_jobs_get_their_words_and_a_failure_shows_its_cause_and_log(runner, tmp_path, monkeypatch, caplog):
    runner, logs = runner
    monkeypatch.setenv("LINWAVE_NO_PIPES", "1")
    (tmp_path / "path.sh").write_text("export MODULE=loaded\n[ -f absent ] && . absent\n")
    note = ["bash", "-c", 'cat; echo "$0 $LINWAVE_NO_PIPES $MODULE" >note; echo "warning: odd" >&2', ODD]
    with pytest.raises(InputError) as failure:
        runner.run([note, ["bash", "-c", "echo 'a.wav: is not audio' >&2; exit 3"]], logs)
    assert str(failure.value) == (
        f"1 of 2 jobs failed. Job 2 ended with status 3\nIts log is {logs}.1/2.log\n  a.wav: is not audio"
    )
    assert (tmp_path / "note").read_text() == f"{ODD} 1 loaded\n"
    assert "odd" in caplog.messages
    assert not list(tmp_path.rglob("made"))
    assert runner.threads == 2


def test_jobs_find_the_files_of_a_recipe_that_is_run_from_elsewhere(tmp_path, monkeypatch):
    recipe = tmp_path / "my recipe"
    (recipe / ".queue").mkdir(parents=True)
    (recipe / ".queue/machines").write_text("node\n")
    (recipe / "path.sh").write_text("export PLACE=$PWD\n")
    monkeypatch.setenv("LINWAVE_RECIPE", str(recipe))
    monkeypatch.chdir(tmp_path)
    put_on_path(
        monkeypatch, tmp_path, runner=f'#!/bin/bash\ngrep node .queue/machines && exec {STAND_IN} "$@"'
    )
    Runner.parse("runner").run([["bash", "-c", 'echo "$PLACE" >note']], tmp_path / "step")
    assert (tmp_path / "note").read_text() == f"{recipe}\n"


def test_a_users_defaults_for_squeue_hide_no_job(slurm, tmp_path, monkeypatch):
    monkeypatch.setenv("SQUEUE_NAMES", "another")
    monkeypatch.setenv("SQUEUE_PARTITION", "another")
    Runner.parse("slurm --parsable --quiet").run(
        [["sh", "-c", f"sleep 1; touch {tmp_path}/ran"]], tmp_path / "step"
    )
    assert (tmp_path / "ran").exists()


@pytest.mark.parametrize("answer", ["Submitted batch job $id on cluster far", "$id;far"])
def test_jobs_are_followed_to_the_cluster_that_took_them(slurm, tmp_path, monkeypatch, answer):
    put_far_away(monkeypatch, tmp_path, answer)
    commands = [["sh", "-c", f"sleep 1; touch {tmp_path}/ran"]]
    Runner.parse("slurm --clusters near,far").run(commands * 2, tmp_path / "step")
    assert (tmp_path / "ran").exists()


def test_a_job_that_slurm_ends_is_reported(slurm, tmp_path):
    commands = [["bash", "-c", "scancel $SLURM_JOB_ID; sleep 30"]]
    with pytest.raises(InputError, match=r"Job 1 did not finish: Slurm's job \d+_1 is CANCELLED"):
        Runner.parse("slurm").run(commands, tmp_path / "step")


@pytest.mark.parametrize("name", ["stand-in", *kaldis("run.pl")])
@pytest.mark.parametrize(("how", "cause"), [("KILL", "was killed"), ("TERM", "did not finish: ")])
def test_a_job_that_is_killed_is_reported(find, name, how, cause, tmp_path):
    with pytest.raises(InputError, match=f"Job 1 {cause}"):
        Runner.parse(str(find(name))).run([["bash", "-c", f"kill -{how} $$"]], tmp_path / "step")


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


@pytest.mark.parametrize("cmd", ["slurm", "slurm --clusters=near,far"])
def test_stopping_a_step_cancels_its_jobs(slurm, tmp_path, monkeypatch, cmd):
    job = ["job", "--", "bash", "-c", "touch started; sleep 60"]
    with monkeypatch.context() as patch:
        patch.setenv("SCANCEL_NAME", "another")
        if "far" in cmd:
            put_far_away(patch, tmp_path)
        step = subprocess.Popen([sys.executable, "-m", "linwave", "step", "--cmd", cmd, *job], cwd=tmp_path)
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


def test_an_option_that_would_replace_our_jobs_is_refused(slurm):
    with pytest.raises(InputError, match="--array would"):
        Runner.parse("slurm --array 1-3")
