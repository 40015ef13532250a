"""--force: make a stage's results again, whatever their stamps say, but only once in a run."""

import os

# The scripts set this to a name for the run. It is in the environment so that it reaches a cluster's jobs.
VARIABLE = "LINWAVE_FORCE"

_stages: set[str] = set()


def entering(stage: str) -> None:
    """Say which stage this process runs. The results of other stages that it calls on are not forced."""
    _stages.add(stage)


def forced_run(stage: str | None) -> str:
    """Return the run's name if results of `stage` must be made again. None stands for any stage."""
    return os.environ.get(VARIABLE, "") if stage is None or stage in _stages else ""
