"""The penalty at which a decoder inserts as many tokens as it deletes."""

from dataclasses import replace

from linwave.cluster.jobs import run_jobs
from linwave.decoder.weights import Weights
from linwave.lang.folding import fold
from linwave.recognition.weight_search import PENALTY_STEP, PENALTY_STEPS, Trial
from linwave.scoring.counts import count_errors

HALVINGS = 10


def balanced(trial: Trial, weights: Weights) -> Weights:
    """Keep the other weights, and bisect: the higher the penalty, the fewer tokens are found."""
    folding = trial.decoder.lang.folding

    def excess(penalty: float) -> int:
        def one(number: int) -> int:
            found = trial.decoder.words(trial.scores[number], replace(weights, penalty=penalty))
            counts = count_errors(fold(trial.references[number], folding), fold(found, folding))
            return counts.insertions - counts.deletions

        return sum(run_jobs(one, range(len(trial.scores)), trial.jobs))

    low, high = PENALTY_STEP * PENALTY_STEPS.start, PENALTY_STEP * PENALTY_STEPS.stop
    tried = {}
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        tried[middle] = excess(middle)
        if not tried[middle]:
            break
        low, high = (middle, high) if tried[middle] > 0 else (low, middle)
    return replace(weights, penalty=min(tried, key=lambda penalty: abs(tried[penalty])))
