"""Run an array of scripts on Slurm."""

import os
import re
import shlex
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

from linwave.util.errors import InputError

MAX_POLL_SECONDS = 10.0  # between two calls of squeue
# A job in any other state may still run.
_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
}
# These only change what sbatch prints, or when it returns, and we need its plain answer at once.
_IGNORED = ("parsable", "quiet", "wait")
# With these, something other than our jobs would run, or nothing.
_REFUSED = ("array", "wrap", "test-only")
# The second form is that of --parsable, which a site's wrapper may add.
_SUBMITTED = re.compile(r"^(?:Submitted batch job )?(\d+)(?:(?: on cluster |;)(\S+))?$", re.MULTILINE)


def sbatch_options(words: Sequence[str]) -> list[str]:
    """Spell each "--name value", "--name=value" and "--switch" as one argument of sbatch.

    Kaldi's --num-threads is --cpus-per-task.
    """
    options: dict[str, str | bool] = {}
    name = ""
    for word in words:
        if match := re.fullmatch(r"--([a-z][a-z-]*)(=(.*))?", word):
            name = "cpus-per-task" if match[1] == "num-threads" else match[1]
            options[name] = match[3] if match[2] else True
        elif options.get(name) is True and not word.startswith("-"):
            options[name] = word
        else:
            raise InputError(f'--cmd: "{word}" is not a long option of sbatch: write, say, --partition cpu')
    if refused := [name for name in _REFUSED if name in options]:
        raise InputError(f"--cmd: --{refused[0]} would keep the step's own jobs from running: remove it")
    kept = (name for name in options if name not in _IGNORED)
    return [f"--{name}" if options[name] is True else f"--{name}={options[name]}" for name in kept]


def run_array(options: Sequence[str], directory: Path, jobs: int) -> list[str]:
    """Run 1.sh, 2.sh and so on, and return the final state of each. If we are stopped, so are they."""
    array_id, where = _submit(options, directory, jobs)
    try:
        states = _wait(array_id, where)
    except BaseException:
        _call("scancel", *where, array_id)
        raise
    ends = []
    for number in range(1, jobs + 1):
        job, last_line = f"{array_id}_{number}", _last_line(directory / f"{number}.slurm")
        ends.append(f"Slurm's job {job} is {states.get(job, 'gone')}. {last_line}".strip())
    return ends


def _submit(options: Sequence[str], directory: Path, jobs: int) -> tuple[str, list[str]]:
    """Return the array's id, and the option that squeue and scancel need if another cluster took it.

    All settings are arguments, since the user's SBATCH_* variables would overrule the lines of a script.
    """
    stem = f'{shlex.quote(str(directory))}/"$SLURM_ARRAY_TASK_ID"'
    output = f"{str(directory).replace('%', '%%')}/%a.slurm"
    defaults = [f"--job-name=linwave-{directory.name}", f"--output={output}", f"--error={output}"]
    array = [f"--array=1-{jobs}", f"--wrap=exec bash {stem}.sh >>{stem}.log 2>&1"]
    answer = _call("sbatch", *defaults, *sbatch_options(options), *array, without="SBATCH_WAIT$")
    if answer.returncode or not (match := _SUBMITTED.search(answer.stdout)):
        cause = answer.stderr or f'sbatch gave no job id in "{answer.stdout}"'
        raise InputError(f"Slurm refused the jobs: {' '.join(cause.split())}")
    return match[1], [f"--clusters={match[2]}"] if match[2] else []


def _wait(array_id: str, where: Sequence[str]) -> dict[str, str]:
    """Ask squeue until all the jobs have ended. sacct would not do: a site may keep no accounts."""
    options = [*where, "--noheader", "--array", "--states=all", "--format=%i %T", "--jobs", array_id]
    pause = 0.1
    while True:
        time.sleep(pause := min(1.2 * pause, MAX_POLL_SECONDS))
        answer = _call("squeue", *options)
        states = dict(re.findall(r"^(\d\S*) (\S+)", answer.stdout, re.MULTILINE))
        # Any other error is that of a busy controller, and will pass.
        if (not answer.returncode or "Invalid job id" in answer.stderr) and set(states.values()) <= _ENDED:
            return states


def _call(*command: str, without: str = "SQUEUE_|SCANCEL_") -> subprocess.CompletedProcess[str]:
    """Run a program of Slurm's `without` some of the user's defaults. SQUEUE_PARTITION, say, hides jobs."""
    environment = {name: value for name, value in os.environ.items() if not re.match(without, name)}
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, errors="replace", check=False
    )


def _last_line(path: Path) -> str:
    """Return what Slurm wrote last about a job."""
    text = path.read_text(errors="replace") if path.is_file() else ""
    return text.strip().rpartition("\n")[2]
