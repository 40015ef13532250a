import subprocess
import tempfile
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "tools/slurm.sh"


@pytest.fixture(scope="module")
def slurm(program):
    """A real Slurm of our own, which the commands of the tests find through SLURM_CONF."""
    for name in ("sbatch", "slurmctld", "slurmd", "munged"):
        program(name, f"/usr/sbin/{name}")
    with tempfile.TemporaryDirectory(prefix="slurm") as directory, pytest.MonkeyPatch.context() as patch:
        subprocess.run([SCRIPT, "start", directory], check=True)
        patch.setenv("SLURM_CONF", f"{directory}/slurm.conf")
        try:
            yield
        finally:
            subprocess.run([SCRIPT, "stop", directory], check=True)
