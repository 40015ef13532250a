"""Kaldi's half of librispeech.py: its tri3 system on the same data directories, lexicon and trigram."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from kaldi_driver import Kaldi
from measure import Cost, once

from linwave.data.conditions import Condition

BEAMS = 7, 9, 11  # beside its scripts' own, which is 13


def run_kaldi(directory: Path, data: Path, lexicon: Path, lm: Path, conditions: Sequence[Condition]) -> dict:
    """Return its costs, its errors, and (beam, CPU seconds, error) on dev."""
    weights = {"lm_weights": (9, 11, 13, 15, 17, 20), "penalties": (0, 1, 2, 3, 4, 5, 6)}
    kaldi = Kaldi(directory, data, leaves=2500, gaussians=15000, lexicon=lexicon, lm=lm, **weights)

    def kept(name: str, step: Callable[[], Cost]) -> Cost:
        return once(directory / f"{name}.cost", step)

    costs = {
        "lexicon and grammar": kept("prepare", kaldi.prepare),
        "training": kept("train", partial(kaldi.run, "train", data / "train")),
        "graph": kept("graph", partial(kaldi.run, "graph")),
        "decoding dev, to tune": kept("dev", partial(kaldi.decode, "dev")),
        "decoding test": kept("test", partial(kaldi.decode, "test")),
    }
    errors = {f"test{condition.suffix}": kaldi.error(condition) for condition in conditions}
    best, curve = kaldi.best_weights("dev"), []
    for narrow in (replace(kaldi, beam=beam) for beam in BEAMS):
        cost = kept(f"dev_beam{narrow.beam}", partial(narrow.decode, "dev"))
        curve.append((narrow.beam, cost.cpu, narrow.score("dev", *best)))
    curve.append((13, costs["decoding dev, to tune"].cpu, kaldi.score("dev", *best)))
    errors["dev"] = curve[-1][-1]
    return {"costs": costs, "errors": errors, "curve": curve}
