"""What a command costs, and how a finished step is kept."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import msgspec

from linwave.util.locks import hold_lock

T = TypeVar("T")


@dataclass(frozen=True)
class Cost:
    cpu: float  # seconds, user and system, children included
    wall: float
    megabytes: float  # the peak of its largest process
    output: str

    def __add__(self, other: "Cost") -> "Cost":
        """Return the cost of one command after the other."""
        peak = max(self.megabytes, other.megabytes)
        return Cost(self.cpu + other.cpu, self.wall + other.wall, peak, self.output + other.output)


# Linux counts a parent's memory in its child's peak, so a process of a few megabytes starts the command.
_LAUNCHER = """
import os, signal, sys
child = os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ, setsigdef=[signal.SIGPIPE])
_, status, usage = os.wait4(child, 0)
with open(sys.argv[1], "w") as file:
    print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss, file=file)
sys.exit(status != 0)
"""


def measure(*command: object, cwd: object = None) -> Cost:
    """Run a command. If it fails, exit with the end of its messages."""
    words = list(map(str, command))
    with tempfile.NamedTemporaryFile("r") as usage:
        launcher, start = [sys.executable, "-S", "-c", _LAUNCHER, usage.name], time.monotonic()
        done = subprocess.run(
            [*launcher, *words],
            capture_output=True,
            text=True,
            errors="replace",
            cwd=cwd and str(cwd),
            check=False,
        )
        wall = time.monotonic() - start
        if done.returncode:
            sys.exit("\n".join([f"{' '.join(words)} failed:", *done.stderr.splitlines()[-10:]]))
        cpu, peak = map(float, usage.read().split())
    return Cost(cpu, wall, peak / (2**20 if sys.platform == "darwin" else 2**10), done.stdout)


def once(path: Path, step: Callable[[], T], kind: type[T] = Cost) -> T:
    """Run a step and keep its result in a file, so that a benchmark goes on from where it was stopped."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with hold_lock(path.with_suffix(".lock")):  # two benchmarks may run at once, and need the same step
        if not path.exists():
            path.write_bytes(msgspec.json.encode(step()))
    return msgspec.json.decode(path.read_bytes(), type=kind)
