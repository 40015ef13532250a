"""Where the benchmarks read, work and leave their results."""

import hashlib
import platform
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from tools.benchmarks.measure import measure
from tools.benchmarks.results import ROOT, Result, Rows, Tally

CODE = "linwave", "steps", "utils", "egs", ":!*.md"  # all that our systems' work depends on


@dataclass(frozen=True)
class Workspace:
    data: Path
    work: Path
    results: Path
    benchmark: str  # the name of the one that is running

    @cached_property
    def ours(self) -> Path:
        """The folder for work that depends on linwave. Each version of the code has its own."""
        code = git("ls-files", "--stage", "--", *CODE) + git("diff", "--", *CODE)
        if untracked := git("ls-files", "--others", "--exclude-standard", "--", *CODE):
            code += untracked + git("hash-object", "--", *untracked.splitlines())
        folder = self.work / f"linwave-{hashlib.sha256(code.encode()).hexdigest()[:8]}"
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    @cached_property
    def peers(self) -> Path:
        """The folder for other programs' work, which is kept when our code changes."""
        folder = self.work / "peers"
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def write(
        self, name: str, about: str, rows: Rows, recipe: Sequence[object] = (), printed: str = "",
        tallies: Mapping[str, Tally] | None = None,
    ) -> None:  # fmt: skip
        """Write a result file. Its command is the benchmark's own, unless a recipe's is given."""
        words = recipe or ("python", "-m", "tools.benchmarks", "DATA", "WORK", self.benchmark)
        command = shlex.join(str(word).replace(str(self.data), "DATA") for word in words)
        path = self.results / f"{name}.json"
        commit, processor = describe_commit(), describe_processor()
        Result(about, command, commit, processor, rows, printed, dict(tallies or {})).write(path)
        print(f"Wrote {path}", flush=True)


def git(*arguments: str) -> str:
    return measure("git", *arguments, cwd=ROOT).output.strip()


def describe_commit() -> str:
    """Return the commit, with "-dirty" if the code or the benchmarks differ from it."""
    changed = git("status", "--porcelain", "--", "tools/benchmarks", *CODE)
    return git("rev-parse", "--short", "HEAD") + ("-dirty" if changed else "")


def describe_processor() -> str:
    if platform.system() == "Darwin":
        return measure("sysctl", "-n", "machdep.cpu.brand_string").output.strip()
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return model[1] if model else platform.machine()
