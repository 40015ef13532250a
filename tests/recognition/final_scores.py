"""The scores that the recogniser hands to its search."""

from functools import partial

import numpy as np

from linwave.data.inputs import ArrayUtterance
from linwave.recognition.analysis import Analyser
from linwave.recognition.recogniser import Recogniser
from linwave.recognition.search import Search
from tests.toy import RATE


class KeepScores(Search):
    def __init__(self, model, utterance):
        self.decoder = model.decoder

    def find_states(self, scores):
        return self.decoder.find_states(scores.parts, scores.analysis.snr)

    def advance(self, scores):
        self.scores = scores
        return scores.analysis.window.frames

    def finish(self, clock):
        return self.scores


def score_sounds(model, sounds, acoustic=None):
    """Score some short arrays of one speaker, with the model's `acoustic` part or another."""
    utterances = [ArrayUtterance(str(n), "s", "", samples=x, rate=RATE) for n, x in enumerate(sounds)]
    recogniser = Recogniser(Analyser(acoustic or model.acoustic))
    return list(recogniser.recognise(utterances, partial(KeepScores, model), "", 1))


def find_words(model, parts, weights):
    found = model.decoder.lattice([weights.combine(list(map(np.asarray, parts)))], weights).best_words(
        weights
    )
    return tuple(word.label for word in model.lang.segments(found))
