"""Scores relative to a loop of all phones, which stands for any speech.

A right transcript fits better than the loop, and a wrong one worse. How far depends on the model
and the noise, so the scores are first scaled to one contrast between the best state and a middling one.
Every cost and threshold of the aligner is in the nats of that scale.
"""

from dataclasses import dataclass

import numpy as np

from linwave.decoder.decoder import TRANSITION_SCALE
from linwave.hmm.topology import transition_logprobs
from linwave.model.model import Model
from linwave.recognition.monophone_loop import MonophoneLoop

CONTRAST = 4.0  # which triphones of cepstra have at the decoder's usual scale
MIN_SPEECH_FRAMES, MAX_MEASURED_FRAMES = 20, 300  # to measure it on
# What the filler pays for a frame, beyond the loop. A pause costs a little, so that the filler ends at one.
SPEECH_COST = 0.2
PAUSE_COST = 0.1
EDGE_COST = 8.0  # for stray speech that starts or ends inside a sound, and not at a pause
CLEAR_SOUND = 1.5  # by so much the loop beats the pause, in a frame that is surely no pause


@dataclass(frozen=True, eq=False)
class RelativeScores:
    """The loop's best path scores 0 in every frame."""

    matrix: np.ndarray  # (frames, states + 2): the last columns are the filler, and the edge of stray speech
    monophones: np.ndarray  # (frames, monophone states): the mean likelihood of each one's tied states
    loop: np.ndarray  # (frames,): the monophone state of the loop's best path
    sound: np.ndarray  # (frames,): from 0 in a pause to 1

    def __len__(self) -> int:
        return len(self.loop)

    def __getitem__(self, frames: slice) -> "RelativeScores":
        return RelativeScores(*(array[frames] for array in vars(self).values()))


class PhoneLoop(MonophoneLoop):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.filler = len(self.roots)  # its column
        self.edge = self.filler + 1
        stay = model.acoustic.stay.mean(axis=0)
        self.transitions = np.vstack([TRANSITION_SCALE * transition_logprobs(stay), np.zeros((2, 2))])

    def relative(self, loglikes: np.ndarray) -> RelativeScores:
        """Scale (frames, states), with one frame at least, and subtract the loop's best path."""
        matrix = np.empty((len(loglikes), self.edge + 1), np.float32)
        scaled = np.subtract(loglikes, loglikes.max(axis=1, keepdims=True), out=matrix[:, : self.filler])
        scaled *= CONTRAST / self._contrast(scaled)
        monophones = self.pooling.mean(scaled)

        loop, along = self.best_path(monophones)
        pause = monophones[:, self.is_pause].max(axis=1, initial=-np.inf)
        sound = np.clip((along - pause) / CLEAR_SOUND, 0, 1) * ~self.is_pause[loop]
        along[1:] += self.steps[loop[:-1], loop[1:]]

        scaled -= along[:, None]
        matrix[:, self.filler] = np.where(self.is_pause[loop], -PAUSE_COST, -SPEECH_COST)
        matrix[:, self.edge] = matrix[:, self.filler] - EDGE_COST * sound
        return RelativeScores(matrix, monophones, loop, sound)

    def _contrast(self, behind: np.ndarray) -> float:
        """Return how far the median monophone state is behind the best, in the median frame of speech."""
        spoken = np.flatnonzero(~self.is_pause[self.roots[behind.argmax(axis=1)]])
        frames = spoken if len(spoken) >= MIN_SPEECH_FRAMES else np.arange(len(behind))
        sample = behind[frames[:: len(frames) // MAX_MEASURED_FRAMES + 1]]
        monophones = self.pooling.best(sample)
        return max(-float(np.median(np.median(monophones, axis=1))), 1e-6)

    def without_filler(self, states: np.ndarray, scores: RelativeScores) -> np.ndarray:
        """Put the loop's own states in the filler's frames of a path."""
        frames, states = np.flatnonzero(states == self.filler), states.copy()
        allowed = self.roots == scores.loop[frames, None]
        states[frames] = np.where(allowed, scores.matrix[frames, : self.filler], -np.inf).argmax(axis=1)
        return states
