"""Kaldi's half of librispeech.py: its tri3 system on the same data directories, lexicon and trigram."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from kaldi_driver import Kaldi
from measure import Cost

from linwave.data.conditions import Condition

BEAMS = 7, 9, 11  # beside its scripts' own, which is 13


def run_kaldi(directory: Path, data: Path, lexicon: Path, lm: Path, conditions: Sequence[Condition]) -> dict:
    """Return its costs, its errors, and (beam, CPU seconds, error) on dev. A rerun keeps what is done."""
    weights = {"lm_weights": (9, 11, 13, 15, 17, 20), "penalties": (0, 1, 2, 3, 4, 5, 6)}
    kaldi = Kaldi(directory, data, leaves=2500, gaussians=15000, lexicon=lexicon, lm=lm, **weights)

    def once(name: str, step: Callable[[], Cost]) -> Cost:
        if not (kept := directory / f"{name}.cost").exists():
            kept.write_text(json.dumps(asdict(replace(step(), output=""))))
        return Cost(**json.loads(kept.read_text()))

    costs = {
        "lexicon and grammar": once("prepare", kaldi.prepare),
        "training": once("train", partial(kaldi.run, "train", data / "train")),
        "graph": once("graph", partial(kaldi.run, "graph")),
        "decoding dev, to tune": once("dev", partial(kaldi.decode, "dev")),
        "decoding test": once("test", partial(kaldi.decode, "test")),
    }
    errors = {f"test{condition.suffix}": kaldi.error(condition) for condition in conditions}
    errors |= {
        dev: kaldi.score(dev, *kaldi.best_weights(dev)) for dev in (f"dev{c.suffix}" for c in conditions)
    }
    best, curve = kaldi.best_weights("dev"), []
    for narrow in (replace(kaldi, beam=beam) for beam in BEAMS):
        cost = once(f"dev_beam{narrow.beam}", partial(narrow.decode, "dev"))
        curve.append((narrow.beam, cost.cpu, narrow.score("dev", *best)))
    curve.append((13, costs["decoding dev, to tune"].cpu, kaldi.score("dev", *best)))
    return {"costs": costs, "errors": errors, "curve": curve}
