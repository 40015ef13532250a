"""Give a noisy copy the frames of its clean utterance, whose alignment it shares.

Training counts only the frames outside digital silence, and noise or an echo fills that silence.
"""

import numpy as np

from linwave.data.utterance import Utterance
from linwave.frontends.base import FrontEnd
from linwave.frontends.dsp.silence import sounding_frames


def clean_rows(utterance: Utterance, silent: np.ndarray, frontend: FrontEnd, rate: int) -> np.ndarray | slice:
    """Return the rows of a copy's features that the clean `utterance` has too.

    `silent` is the copy's own digital silence. Where only the copy is silent, a neighbour stands in.
    """
    sounding = sounding_frames(utterance.load(rate).samples, rate, frontend.snip_edges)
    if silent.all() or np.array_equal(sounding, ~silent):
        return slice(None)
    return np.maximum(np.cumsum(~silent) - 1, 0)[sounding]
