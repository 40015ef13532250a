"""The scores of digital silence, which no density has seen."""

import numpy as np

from linwave.emissions.lazy import Matrix
from linwave.frontends.dsp.silence import insert_silence, long_runs

MIN_PAUSE_FRAMES = 10  # anything shorter may be a lost packet, in the middle of a word


def with_silent_frames(scores: Matrix, silent: np.ndarray, pause: np.ndarray) -> Matrix:
    """Extend the (frames, states) of the sounding frames to all. `pause` tells the states of silence.

    A short gap favours no state. In a longer one, the pause leads by as much as states usually differ.
    """
    if not silent.any():
        return scores
    scores = np.asarray(scores)
    lead = np.median(scores.max(axis=1) - scores.min(axis=1)) if len(scores) else 1.0
    whole = insert_silence(scores, silent)
    whole[np.ix_(long_runs(silent, MIN_PAUSE_FRAMES), ~pause)] = -lead * pause.any()
    return whole
