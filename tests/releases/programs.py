"""Running a recipe's scripts with the linwave of a chosen source tree."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def run_with_linwave(tree, home, *command):
    """Run a command in `home`, with the linwave of a source tree on PATH, and check that it succeeds."""
    (program := home / "bin/linwave").parent.mkdir(exist_ok=True)
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -P -m linwave "$@"\n')
    program.chmod(0o755)
    environment = {**os.environ, "PYTHONPATH": str(tree), "PATH": f"{program.parent}:{os.environ['PATH']}"}
    result = subprocess.run(command, env=environment, cwd=home, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
