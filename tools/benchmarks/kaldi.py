"""Kaldi's GMM recipe, run through kaldi_recipe.sh. Each finished step is kept.

Kaldi's programs come from PATH, and its steps/ and utils/ from the checkout that KALDI_ROOT names.
"""

import os
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import linwave
from tools.benchmarks.measure import Cost, measure, once

SCRIPT = Path(__file__).resolve().with_name("kaldi_recipe.sh")


def find_kaldi() -> Path:
    """Return the checkout, or exit with what is missing."""
    root = Path(os.environ.get("KALDI_ROOT", "")).resolve()
    if not (root / "egs/wsj/s5/steps").is_dir():
        sys.exit("KALDI_ROOT must name a checkout of kaldi-asr/kaldi. It need not be built.")
    if not all(map(shutil.which, ("gmm-est", "fstcompile"))):
        sys.exit("Kaldi's and OpenFst's programs must be on PATH: conda-forge's kaldi package has both.")
    return root


@dataclass(frozen=True)
class Kaldi:
    """Speaker-adapted triphones, tri3; or mono, which has 600 Gaussians and trains on 256 utterances."""

    directory: Path
    lexicon: Path
    lm: Path | None = None  # by default, a word loop
    system: str = "tri3"
    leaves: int = 1800
    gaussians: int = 9000
    lattice_beam: float = 6  # as in Kaldi's scripts
    lm_weights: Sequence[int] = (6, 10, 14, 18, 24)
    penalties: Sequence[float] = (-2, 0, 2, 6)

    def train(self, data: Path) -> Cost:
        """Make the lexicon, the features, the model and its graph."""
        arguments = "train", data, self.leaves, self.gaussians, self.lexicon, self.lm or ""
        return once(self._exp / "train.json", lambda: self._run(*arguments))

    def decode(self, data: Path, *features: str) -> Cost:
        """Make a set's lattices. `features` are options of our make_feats.sh, to replace Kaldi's MFCCs."""
        arguments = "decode", data, self.lattice_beam, *features
        return once(self._exp / f"decode_{data.name}.json", lambda: self._run(*arguments))

    def tune(self, dev: Path) -> tuple[int, float]:
        """Return the weight of the language model and the word penalty that give the fewest errors."""

        def count_errors(weights: tuple[int, float]) -> float:
            return linwave.score_files(dev / "text", self.transcribe(dev, *weights)).rate

        grid = product(self.lm_weights, self.penalties)
        return once(self._exp / f"tune_{dev.name}.json", lambda: min(grid, key=count_errors), tuple)

    def transcribe(self, data: Path, weight: int, penalty: float) -> Path:
        """Write a set's words at these weights, and return the file."""
        self.decode(data)
        path = self._exp / f"decode_{data.name}/hyp.txt"
        path.write_text(self._run("words", data, weight, penalty).output)
        return path

    @property
    def _exp(self) -> Path:
        return self.directory / "exp" / self.system

    def _run(self, *arguments: object) -> Cost:
        self.directory.mkdir(parents=True, exist_ok=True)
        checkout = f"KALDI_ROOT={find_kaldi()}"
        return measure("env", checkout, SCRIPT, self.system, *arguments, cwd=self.directory)
