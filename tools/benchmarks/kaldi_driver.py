"""Kaldi's recipe, run through kaldi_recipe.sh in a directory of its own.

Kaldi's programs come from PATH, and its steps/ and utils/ from the checkout that KALDI_ROOT names.
"""

import os
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from measure import Cost, measure

import linwave
from linwave.data.conditions import Condition

SCRIPT = Path(__file__).resolve().with_name("kaldi_recipe.sh")


def require_kaldi() -> Path:
    """Return the checkout, or exit with what is missing."""
    root = Path(os.environ.get("KALDI_ROOT", "")).resolve()
    if not (root / "egs/wsj/s5/steps").is_dir():
        sys.exit("KALDI_ROOT must name a checkout of kaldi-asr/kaldi. It need not be built.")
    if not all(map(shutil.which, ("gmm-est", "fstcompile"))):
        sys.exit("Kaldi's and OpenFst's programs must be on PATH: conda-forge's kaldi package has both.")
    os.environ["KALDI_ROOT"] = str(root)  # the scripts run in other directories
    return root


@dataclass(frozen=True)
class Kaldi:
    """A Kaldi system: mono, tri1, tri3, or mapped, which is tri1's graph with our likelihoods.

    mono is small: 600 Gaussians, trained on 256 utterances. `features` are options of make_feats.sh.
    With none, Kaldi's own make_mfcc.sh runs. A `label` keeps the features and decodes of one model apart.
    """

    directory: Path
    data: Path
    system: str = "tri3"
    features: Sequence[str] = ()
    label: str = ""
    leaves: int = 1800
    gaussians: int = 9000
    beam: int | None = None  # of tri3; by default, that of Kaldi's scripts
    lattice_beam: float | None = None  # likewise. Thin lattices are far quicker to make in noise
    lexicon: Path | None = None  # by default, the recipe's
    lm: Path | None = None  # by default, a word loop
    lm_weights: Sequence[int] = (6, 10, 14, 18, 24)
    penalties: Sequence[float] = (-2, 0, 2, 6)

    def run(self, *arguments: object) -> Cost:
        names = "system", "label", "leaves", "gaussians", "beam", "lattice_beam"
        settings = [f"{name}={getattr(self, name) or ''}" for name in names]
        settings.append("features=" + "\n".join(self.features))
        self.directory.mkdir(parents=True, exist_ok=True)
        return measure("env", *settings, SCRIPT, *arguments, cwd=self.directory)

    def prepare(self) -> Cost:
        return self.run("prepare", self.lexicon or self.data / "local/lexicon.txt", 16000, self.lm or "")

    def train(self, data: Path) -> Cost:
        """Build the graph too, which the cost leaves out."""
        if not (self.directory / "lang/G.fst").exists():
            self.prepare()
        cost = self.run("train", data)
        self.run("graph")
        return cost

    def decode(self, name: str) -> Cost:
        return self.run("decode", self.data / name)

    def error(self, condition: Condition) -> float:
        """Return the test error, with the weights that are best on dev in this very condition."""
        dev, test = f"dev{condition.suffix}", f"test{condition.suffix}"
        kept = self.directory / f"exp/{self.system}/{self._labelled(test)}.error"
        if not kept.exists():
            for name in (dev, test):
                if not (self.directory / f"exp/{self.system}/decode_{self._labelled(name)}").exists():
                    self.decode(name)
            kept.write_text(str(self.score(test, *self.best_weights(dev))))
        return float(kept.read_text())

    def best_weights(self, dev: str) -> tuple[int, float]:
        return min(product(self.lm_weights, self.penalties), key=lambda weights: self.score(dev, *weights))

    def score(self, name: str, weight: int, penalty: float) -> float:
        return linwave.score_files(self.data / name / "text", self.hypotheses(name, weight, penalty)).rate

    def hypotheses(self, name: str, weight: int, penalty: float) -> Path:
        """Write the words of a decoded set at these weights, and return the file."""
        decode = self._labelled(name) + (f"_beam{self.beam}" if self.beam else "")
        path = self.directory / f"exp/{self.system}/decode_{decode}/hyp"
        path.write_text(self.run("words", decode, weight, penalty).output)
        return path

    def _labelled(self, name: str) -> str:
        return f"{name}_{self.label}" if self.label else name
