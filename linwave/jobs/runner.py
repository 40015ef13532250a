"""Run an array of commands through --cmd, and say why one failed.

Each command goes into a script of its own, so no runner ever has to quote what the user wrote.
"""

import logging
import os
import re
import shlex
import shutil
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from linwave.jobs.progress import poll_progress
from linwave.jobs.slurm import run_array, sbatch_options
from linwave.util.atomic import atomic_write, explain_errors
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

SLURM = "slurm"
RECIPE_VARIABLE = "LINWAVE_RECIPE"  # the directory of path.sh, where that is not the current one
POLL_SECONDS = 2.0
LOG_LINES = 12  # of a failed job, on the terminal
# Kaldi's runners pass on PATH alone. The rest of the environment may hold secrets, and stays off the disk.
_EXPORTED = re.compile(r"PATH|PYTHONPATH|LD_LIBRARY_PATH|(LINWAVE|NUMBA|OMP|OPENBLAS)_\w+")


@dataclass(frozen=True)
class Runner:
    """A --cmd: "slurm" and options for sbatch, or else a program that is called like Kaldi's run.pl."""

    words: tuple[str, ...]
    threads: int  # of each job

    @classmethod
    def parse(cls, cmd: str) -> "Runner":
        try:
            program, *options = shlex.split(cmd)
        except ValueError:
            raise InputError(f'--cmd "{cmd}": is not a command: check its quotes') from None
        needed = "sbatch" if program == SLURM else program
        if not (found := shutil.which(needed)):
            raise InputError(f'--cmd "{cmd}": {needed} is not on PATH: give its path, or add it in path.sh')
        threads = re.search(r"--num-threads[ =](\S*)", " ".join(options))
        if threads and not re.fullmatch(r"[1-9][0-9]{0,3}", threads[1]):
            raise InputError(f'--cmd "{cmd}": --num-threads takes a number, such as 8')
        if program == SLURM:
            sbatch_options(options)
        else:  # it will run in the directory of its jobs
            program = str(Path(found).absolute())
            options = [str(Path(word).absolute()) if Path(word).is_file() else word for word in options]
        return cls((program, *options), int(threads[1]) if threads else 1)

    def run(self, commands: Sequence[Sequence[str]], logs: Path) -> None:
        """Run the commands side by side, and wait. Job N writes `<logs>.<number>/N.log`."""
        directory = _new_directory(logs)
        numbers = range(1, len(commands) + 1)
        for number, command in zip(numbers, commands, strict=True):
            _write_script(directory / f"{number}.sh", command)
        log.info("Running %d job%s, with logs in %s", len(commands), "s" * (len(commands) > 1), directory)
        # The directory is listed, since NFS would remember that a file which we asked for was absent.
        with poll_progress("Jobs", len(commands), lambda: len([*directory.glob("*.status")]), POLL_SECONDS):
            if self.words[0] == SLURM:
                reports = run_array(self.words[1:], directory, len(commands))
            else:
                reports = [self._run_array(directory, len(commands))] * len(commands)
        lines = [line for number in numbers for line in _messages(directory / f"{number}.log")]
        for line in dict.fromkeys(line for line in lines if line.startswith("warning: ")):
            log.warning("%s", line.removeprefix("warning: "))
        if failed := [n for n in numbers if _status(directory / f"{n}.status") != 0]:
            share = f"{len(failed)} of {len(commands)} jobs failed"
            raise InputError(f"{share}. {_failure(directory, failed[0], reports[failed[0] - 1])}")

    def _run_array(self, directory: Path, jobs: int) -> str:
        """Run the jobs, and return the runner's output. It works in `directory`, as it splits at spaces."""
        name = Path(self.words[0]).name
        if name.endswith(".pl") and name != "run.pl" and shlex.quote(str(directory)) != str(directory):
            raise InputError(
                f"{directory}: {name} puts this path into shell commands unquoted: "
                f'choose one without spaces and punctuation, or use --cmd "{SLURM}"'
            )
        with explain_errors(directory):
            (directory / "path.sh").touch()  # its jobs source this, and our scripts then source the real one
            (directory / "q").mkdir()  # or it sleeps after making it
            for name in ("conf", ".queue"):  # where it looks for queue.conf, slurm.conf and ssh.pl's machines
                if found := next(filter(Path.is_dir, [Path.cwd() / name, _recipe() / name]), None):
                    (directory / name).symlink_to(found)
        command = [*self.words, f"JOB=1:{jobs}", "JOB.log", "bash", "JOB.sh"]
        with subprocess.Popen(
            command, cwd=directory, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
        ) as process:
            try:
                output = process.communicate()[0].strip()
            finally:
                process.terminate()  # if we are stopped, it cancels its jobs
        return output or f"{name} ended with status {process.returncode}"


def _recipe() -> Path:
    return Path(os.environ.get(RECIPE_VARIABLE, "")).absolute()


def _new_directory(logs: Path) -> Path:
    """Create `<logs>.<number>`. Earlier logs stay, and two runs never share a directory."""
    with explain_errors(logs):
        logs.parent.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            with suppress(FileExistsError):
                (directory := Path(f"{logs.absolute()}.{number}")).mkdir()
                break
    return directory


def _write_script(path: Path, command: Sequence[str]) -> None:
    """Write a job's script. It fails with status 1 only, since Kaldi's runners wait for minutes after 137."""
    exports = (
        f"export {k}={shlex.quote(v)}" for k, v in sorted(os.environ.items()) if _EXPORTED.fullmatch(k)
    )
    lines = [
        "#!/usr/bin/env bash",
        *exports,
        "(",
        f"  cd {shlex.quote(str(_recipe()))} && [[ -f path.sh ]] && . ./path.sh",
        f"  cd {shlex.quote(str(Path.cwd()))} && exec {shlex.join(command)}",
        ") </dev/null",  # under ssh.pl, standard input holds the rest of the runner's own commands
        "status=$?",
        f'echo "$status" >{shlex.quote(str(path.with_suffix(".status")))}',
        "((status == 0))\n",
    ]
    with atomic_write(path, "wb") as file:
        file.write(os.fsencode("\n".join(lines)))


def _status(path: Path) -> int | None:
    try:
        return int(path.read_text())
    except (OSError, ValueError):
        return None


def _messages(path: Path) -> list[str]:
    """Return a log's lines, less the comments that Kaldi's runners add."""
    lines = path.read_text(errors="replace").splitlines() if path.is_file() else []
    return [line for line in lines if line.strip() and not line.startswith("#")]


def _failure(directory: Path, number: int, report: str) -> str:
    status, path = _status(directory / f"{number}.status"), directory / f"{number}.log"
    if status in (None, 128 + signal.SIGTERM):  # a scheduler's signal may reach the command before its script
        cause = f"did not {'finish' if path.exists() else 'start'}: {report}"
    elif status == 128 + signal.SIGKILL:
        cause = "was killed, perhaps for lack of memory"
    else:
        cause = f"ended with status {status}"
    ending = "".join(f"\n  {line}" for line in _messages(path)[-LOG_LINES:])
    return f"Job {number} {cause}" + (f"\nIts log is {path}{ending}" if path.exists() else "")
