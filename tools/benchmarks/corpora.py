"""AN4 and Mini-LibriSpeech, with `robust` and Kaldi's tri3 trained on each, once for all the benchmarks."""

import shutil
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from linwave.data.conditions import Condition
from linwave.data.speech import SpeechSet, write_noisy_set
from tools.benchmarks.kaldi import Kaldi
from tools.benchmarks.measure import Cost, measure, once
from tools.benchmarks.results import ROOT
from tools.benchmarks.workspace import Workspace

ROBUST = "--systems=robust", "--snrs=quiet"


@dataclass(frozen=True)
class Corpus:
    recipe: tuple[object, ...]  # its script, and the options that name its inputs
    work: Path  # the recipe's
    kaldi: Kaldi

    @cached_property
    def data(self) -> Path:
        """The folder of the data directories train, dev and test."""
        once(self.work / "stage0.json", lambda: self._run_stages(0, 0))
        return self.work / "data"

    @cached_property
    def model(self) -> Path:
        """The recipe's `robust`, trained and tuned."""
        self.train_robust()
        return self.work / "exp/robust/model"

    def train_robust(self) -> Cost:
        """Make the lexicon, the features, the model and its graph, and tune on dev."""
        tuning = ROOT / "steps/decode.sh", *ROBUST, self.data / "dev", self.work / "exp"

        def train() -> Cost:
            for folder in ("feats", "exp"):  # what a stopped run left would lower the cost
                shutil.rmtree(self.work / folder, ignore_errors=True)
            return self._run_stages(1, 5) + measure(*tuning)

        return once(self.work / "robust.json", train)

    def train_kaldi(self) -> Cost:
        """Make the lexicon, the features, the model and its graph, and decode dev in quiet, to tune on."""
        return self.kaldi.train(self.data / "train") + self.kaldi.decode(self.data / "dev")

    def write_set(self, name: str, condition: Condition) -> Path:
        """Return the data directory of dev or test in a condition, which is the recipe's own copy."""
        if condition.quiet:
            return self.data / name
        return write_noisy_set(SpeechSet.read(self.data / name), condition, self.data, 1)

    def _run_stages(self, first: int, last: int) -> Cost:
        stages = f"--stage={first}", f"--stop-stage={last}"
        return measure(*self.recipe, "--work", self.work, *ROBUST, *stages, cwd=ROOT)


def open_an4(space: Workspace) -> Corpus:
    work = space.ours / "an4"
    kaldi = Kaldi(space.peers / "kaldi-an4", work / "data/local/lexicon.txt")
    return Corpus(("egs/an4/run.sh", "--corpus", space.data / "an4"), work, kaldi)


def open_librispeech(space: Workspace) -> Corpus:
    lexicon, lm = space.data / "english/lexicon.txt.gz", space.data / "english/small.arpa.gz"
    kaldi = Kaldi(
        space.peers / "kaldi-librispeech",
        lexicon,
        lm,
        leaves=2500,
        gaussians=15000,
        lm_weights=(9, 11, 13, 15, 17, 20),
        penalties=(0, 1, 2, 4, 6),
    )
    inputs = "--corpus", space.data / "LibriSpeech", "--parts=train-clean-5", "--lexicon", lexicon, "--lm", lm
    return Corpus(("egs/librispeech/run.sh", *inputs), space.ours / "librispeech", kaldi)
