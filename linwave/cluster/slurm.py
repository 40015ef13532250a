"""Run an array of scripts on Slurm, through submitit."""

import re
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import submitit
from submitit.core.utils import FailedJobError

from linwave.util.errors import InputError

MAX_POLL_SECONDS = 10.0  # between two calls of squeue
# A job in any other state may still run.
_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
}


def sbatch_options(words: Sequence[str]) -> dict[str, str | bool]:
    """Read "--name value", "--name=value" and "--switch". Kaldi's --num-threads is --cpus-per-task."""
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
    return options


def run_array(options: Sequence[str], directory: Path, jobs: int) -> list[str]:
    """Run 1.sh, 2.sh and so on, and return the final state of each. If we are stopped, so are they."""
    executor = submitit.SlurmExecutor(directory / "submitit")
    # submitit would set a limit of five minutes, and a key for accounting that a site may refuse.
    executor.update_parameters(
        job_name=f"linwave-{directory.name}",
        time=None,
        wckey=None,
        use_srun=False,
        stderr_to_stdout=True,
        additional_parameters=sbatch_options(options),
    )
    numbers = range(1, jobs + 1)
    shell = ["bash", "-c", 'exec bash "$0.sh" >>"$0.log" 2>&1']
    try:
        array = executor.map_array(subprocess.call, [[*shell, str(directory / str(n))] for n in numbers])
    except FailedJobError as error:
        raise InputError(f"Slurm refused the jobs: {' '.join(str(error).split())}") from None
    try:
        states = _wait(array)
    except BaseException:
        subprocess.run(["scancel", _array_id(array)], check=False)
        raise
    return [
        f"Slurm's job {j.job_id} is {states.get(j.job_id, 'gone')}. {_last_line(j.paths.stdout)}".strip()
        for j in array
    ]


def _wait(array: Sequence[submitit.Job[Any]]) -> dict[str, str]:
    """submitit asks sacct, and so waits for ever after a killed job where Slurm keeps no accounts."""
    squeue = ["squeue", "--noheader", "--array", "--states=all", "--format=%i %T", "--jobs"]
    pause = 0.1
    while True:
        time.sleep(pause := min(1.2 * pause, MAX_POLL_SECONDS))
        answer = subprocess.run([*squeue, _array_id(array)], capture_output=True, text=True, check=False)
        states = dict(re.findall(r"(\S+) (\S+)", answer.stdout))
        # Any other error is that of a busy controller, and will pass.
        if (not answer.returncode or "Invalid job id" in answer.stderr) and set(states.values()) <= _ENDED:
            return states


def _array_id(array: Sequence[submitit.Job[Any]]) -> str:
    return array[0].job_id.partition("_")[0]


def _last_line(path: Path) -> str:
    """Return what Slurm or Python wrote last around a script."""
    lines = path.read_text(errors="replace").splitlines() if path.is_file() else []
    return next((line for line in reversed(lines) if line.strip() and not line.startswith("submitit ")), "")
