"""Any phones in any order, which stand for any speech: what a transcript or a command is held against."""

import numpy as np

from linwave.decoder.decoder import TRANSITION_SCALE
from linwave.decoder.ergodic import UNSEEN, Ergodic
from linwave.emissions.pooling import Pooling
from linwave.hmm.topology import STATES_PER_PHONE, transition_logprobs
from linwave.model.model import Model


class MonophoneLoop:
    """Its states are the roots of the model's tied states. `pooling` gives their scores."""

    def __init__(self, model: Model) -> None:
        stay, self.roots = model.acoustic.stay.mean(axis=0), model.acoustic.roots
        self.pooling = Pooling(self.roots)
        self.steps = _steps(np.bincount(self.roots, stay) / np.bincount(self.roots))
        self.is_pause = np.arange(len(self.steps)) // STATES_PER_PHONE == model.lang.pause
        sources, targets = np.nonzero(self.steps > UNSEEN)
        self._hmm = Ergodic(sources, targets, self.steps[sources, targets])

    def best_path(self, pooled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the state of each frame, and its score. `pooled` has one frame at least."""
        states = self._hmm.best_states(pooled)
        return states, pooled[np.arange(len(states)), states]


def _steps(stay: np.ndarray) -> np.ndarray:
    """Return the log-probability of each monophone state after each other, if all phones are as likely."""
    staying, leaving = (TRANSITION_SCALE * transition_logprobs(stay)).T
    steps, states = np.full((len(stay), len(stay)), UNSEEN), np.arange(len(stay))
    steps[states, states], steps[states[:-1], states[1:]] = staying, leaving[:-1]
    last = slice(STATES_PER_PHONE - 1, None, STATES_PER_PHONE)
    steps[last, ::STATES_PER_PHONE] = leaving[last, None] - np.log(len(stay) // STATES_PER_PHONE)
    return steps
