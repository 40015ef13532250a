"""What a command costs."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path


@dataclass(frozen=True)
class Cost:
    cpu: float  # seconds, user and system, children included
    wall: float
    megabytes: float  # the peak of its largest process
    output: str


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


def once(path: Path, step: Callable[[], Cost]) -> Cost:
    """Keep a step's cost in a file, so that a long benchmark goes on from where it was stopped."""
    if not path.exists():
        cost = step()
        path.write_text(json.dumps(asdict(cost)))
    return Cost(**json.loads(path.read_text()))
