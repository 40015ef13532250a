"""Kaldi's recipe, run through kaldi_recipe.sh in a directory of its own.

Kaldi's programs come from PATH, and its steps/ and utils/ from the checkout that KALDI_ROOT names.
"""

import os
import shutil
import sys
from itertools import product
from pathlib import Path

from measure import Cost, measure

import linwave
from linwave.data.conditions import Condition

SCRIPT = Path(__file__).resolve().with_name("kaldi_recipe.sh")
LM_WEIGHTS, PENALTIES = (6, 10, 14, 18, 24), (-2, 0, 2, 6)


def require_kaldi() -> Path:
    """Return the checkout, or exit with what is missing."""
    root = Path(os.environ.get("KALDI_ROOT", "")).resolve()
    if not (root / "egs/wsj/s5/steps").is_dir():
        sys.exit("KALDI_ROOT must name a checkout of kaldi-asr/kaldi. It need not be built.")
    if not all(map(shutil.which, ("gmm-est", "fstcompile"))):
        sys.exit("Kaldi's and OpenFst's programs must be on PATH: conda-forge's kaldi package has both.")
    os.environ["KALDI_ROOT"] = str(root)  # the scripts run in other directories
    return root


class Kaldi:
    """`system` is tri1, tri3, or mapped: tri1's graph with our likelihoods.

    With a `denoiser`, which is a linwave model, the features are its denoised cepstra.
    """

    def __init__(
        self, directory: Path, data: Path, system: str = "tri3", denoiser: Path | None = None
    ) -> None:
        self.directory, self.data, self.system, self.denoiser = directory, data, system, denoiser
        directory.mkdir(parents=True, exist_ok=True)
        if not (directory / "lang/G.fst").exists():
            self.run("prepare", data / "local/lexicon.txt", 16000)

    def run(self, *arguments: object) -> Cost:
        settings = f"system={self.system}", f"denoiser={self.denoiser or ''}"
        return measure("env", *settings, SCRIPT, *arguments, cwd=self.directory)

    def train(self, data: Path) -> Cost:
        cost = self.run("train", data)
        self.run("graph")
        return cost

    def decode(self, name: str) -> Cost:
        return self.run("decode", self.data / name)

    def error(self, condition: Condition) -> float:
        """Return the test error, with the weights that are best on dev in this very condition."""
        dev, test = f"dev{condition.suffix}", f"test{condition.suffix}"
        kept = self.directory / f"exp/{self.system}/{test}.error"
        if not kept.exists():
            for name in (dev, test):
                if not (self.directory / f"exp/{self.system}/decode_{name}").exists():
                    self.decode(name)
            best = min(product(LM_WEIGHTS, PENALTIES), key=lambda weights: self._score(dev, *weights))
            kept.write_text(str(self._score(test, *best)))
        return float(kept.read_text())

    def _score(self, name: str, weight: int, penalty: int) -> float:
        (self.directory / "hyp").write_text(self.run("words", name, weight, penalty).output)
        return linwave.score_files(self.data / name / "text", self.directory / "hyp").rate
