"""One stream, trained by several jobs of --cmd."""

import os
import subprocess
from pathlib import Path

from linwave.experiment.stages import write_lang

ROOT = Path(__file__).parents[2]
# The toy corpus is far too small to be worth sharing, so every process is told otherwise.
SMALL_SHARDS = """
from linwave.jobs import scheduler
from linwave.training.gmm import aligned_set
scheduler.SHARE_SECONDS, aligned_set.BATCH_FRAMES = 10, 500
"""
SIDE_BY_SIDE = '#!/bin/bash\nfor n in $(seq "${1##*:}"); do bash "$n.sh" >"$n.log" 2>&1 & done\nwait\n'


def test_the_model_is_that_of_one_process(toy_corpus, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SMALL_SHARDS)
    (tmp_path / "small.toml").write_text(
        'extends = "mfcc-sat"\n[change]\ncomponents = 2\nmmi_iterations = 1\n'
    )
    write_lang(
        toy_corpus / "lexicon.txt", toy_corpus / "train", tmp_path / "lang", "loop", "word", True, None
    )
    (tmp_path / "runner").write_text(SIDE_BY_SIDE)
    (tmp_path / "runner").chmod(0o755)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}

    def train(name, *options):
        system, exp = tmp_path / "small.toml", tmp_path / name / "exp"
        command = (
            ROOT / "steps/train_hmms.sh",
            "--systems",
            system,
            *options,
            toy_corpus / "train",
            tmp_path / "lang",
            exp,
        )
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return (exp / "small/model/stream1.npz").read_bytes()

    assert train("shared", "--nj", "2", "--cmd", tmp_path / "runner") == train("alone")
    jobs = [path.read_text() for path in tmp_path.glob("shared/exp/log/*/*.sh")]
    assert sum("-triphones-" in job for job in jobs) == 2
