"""Run linwave where torch cannot be imported."""

import subprocess
import sys

WITHOUT_TORCH = "import sys; sys.modules['torch'] = None; from linwave.cli.main import main; main()"


def without_torch(*arguments):
    command = [sys.executable, "-c", WITHOUT_TORCH, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)
