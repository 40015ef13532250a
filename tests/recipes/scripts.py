"""Run the repository's scripts as a user does, and read their results."""

import csv
import os
import subprocess
import sysconfig
from pathlib import Path

ROOT = Path(__file__).parents[2]


def run(script, *arguments, check=True):
    path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
    command = [script, *map(str, arguments)]
    result = subprocess.run(
        command, capture_output=True, text=True, env={**os.environ, "PATH": path}, check=False
    )
    assert not check or result.returncode == 0, result.stderr
    return result


def errors(work):
    with (work / "results.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["set"] == "test"]
    return {(row["system"], row["snr"]): float(row["error"]) for row in rows}
