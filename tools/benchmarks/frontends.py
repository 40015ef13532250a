"""How many times faster than real time each front end runs, on one core.

Usage: python tools/benchmarks/frontends.py DATA_DIR
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
from dataclasses import replace
from pathlib import Path

from linwave.data.speech import SpeechSet
from linwave.frontends import registry
from linwave.frontends.base import FrontEndWithPrior
from linwave.training.gmm.priors import fit_prior

RATES = (8000, 16000)


def speed(name: str, speech: SpeechSet, rate: int) -> float:
    frontend = registry.create(name)
    if isinstance(frontend, FrontEndWithPrior):
        frontend = replace(frontend, prior=fit_prior(frontend, speech.utterances, rate))
    signals = [utterance.load(rate).samples for utterance in speech.utterances[:40]]
    frontend(signals[0], rate)
    start = time.process_time()
    for samples in signals:
        frontend(samples, rate)
    return sum(map(len, signals)) / rate / (time.process_time() - start)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    speech = SpeechSet.read(Path(sys.argv[1]))
    print("front end", *(f"{rate} Hz" for rate in RATES), sep="\t")
    for name in registry.names():
        print(name, *(round(speed(name, speech, rate)) for rate in RATES), sep="\t")
