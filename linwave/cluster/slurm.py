"""Run an array of scripts on Slurm, through submitit."""

import os
import re
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

import submitit
from submitit.core.utils import FailedJobError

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


class _Executor(submitit.SlurmExecutor):
    """Keeps the cluster that sbatch chose under --clusters, since squeue and scancel must be told of it."""

    where: tuple[str, ...] = ()

    def _get_job_id_from_submission_command(self, string: bytes | str) -> str:  # type: ignore[override]
        # The second form is that of --parsable, which a site's wrapper may add.
        answer = r"^(?:Submitted batch job )?(\d+)(?:(?: on cluster |;)(\S+))?$"
        if not (match := re.search(answer, output := os.fsdecode(string), re.MULTILINE)):
            raise FailedJobError(f'sbatch gave no job id in "{output}"')
        self.where = (f"--clusters={match[2]}",) if match[2] else ()
        return match[1]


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
    if refused := [name for name in _REFUSED if name in options]:
        raise InputError(f"--cmd: --{refused[0]} would keep the step's own jobs from running: remove it")
    return {name: value for name, value in options.items() if name not in _IGNORED}


def run_array(options: Sequence[str], directory: Path, jobs: int) -> list[str]:
    """Run 1.sh, 2.sh and so on, and return the final state of each. If we are stopped, so are they."""
    executor = _Executor(directory / "submitit")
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
    array_id = array[0].job_id.partition("_")[0]
    try:
        states = _wait(array_id, executor.where)
    except BaseException:
        _call("scancel", *executor.where, array_id)
        raise
    return [
        f"Slurm's job {j.job_id} is {states.get(j.job_id, 'gone')}. {_last_line(j.paths.stdout)}".strip()
        for j in array
    ]


def _wait(array_id: str, where: Sequence[str]) -> dict[str, str]:
    """submitit asks sacct, and so waits for ever after a killed job where Slurm keeps no accounts."""
    options = [*where, "--noheader", "--array", "--states=all", "--format=%i %T", "--jobs", array_id]
    pause = 0.1
    while True:
        time.sleep(pause := min(1.2 * pause, MAX_POLL_SECONDS))
        answer = _call("squeue", *options)
        states = dict(re.findall(r"^(\d\S*) (\S+)", answer.stdout, re.MULTILINE))
        # Any other error is that of a busy controller, and will pass.
        if (not answer.returncode or "Invalid job id" in answer.stderr) and set(states.values()) <= _ENDED:
            return states


def _call(program: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    """Run squeue or scancel without the user's defaults, such as SQUEUE_PARTITION, which hide jobs."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(f"{program.upper()}_")}
    return subprocess.run([program, *arguments], env=environment, capture_output=True, text=True, check=False)


def _last_line(path: Path) -> str:
    """Return what Slurm or Python wrote last around a script."""
    lines = path.read_text(errors="replace").splitlines() if path.is_file() else []
    return next((line for line in reversed(lines) if line.strip() and not line.startswith("submitit ")), "")
