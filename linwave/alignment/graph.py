"""The graph of a loose transcript, and the tokens on its best path.

Between any two tokens there may be a pause or the filler, and the filler may also skip any number of them.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from linwave.alignment.filler import SPEECH_COST, PhoneLoop, RelativeScores
from linwave.alignment.transcript import GivenTranscript
from linwave.decoder.viterbi import viterbi
from linwave.hmm.graph import Graph
from linwave.hmm.lexical_tree import compile_graph
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.lang.lang import SPOKEN_NOISE
from linwave.lm.grammar import BACK_OFF, Grammar
from linwave.model.model import Model
from linwave.recognition.windows import Span

STRAY_COST = 12.0  # of entering the filler
TAG_COST = 3.0  # the same, where a tag says that there is some sound
SKIPPED_TOKEN_COST = 0.02  # so that a skip is no longer than it must be
MAX_DISTANCE_COST = 10.0
READING_COST = 1.0  # of any but a token's first
WORST_FIT = -3.0  # of a frame: a click must not outweigh the rest of its word


@dataclass(frozen=True)
class Placed:
    """A token of the transcript, where it was found."""

    index: int
    words: tuple[Span, ...]
    phones: tuple[Span, ...]
    fit: float  # its score, less the phone loop's

    @property
    def start(self) -> int:
        return self.words[0].start

    @property
    def end(self) -> int:
        return self.words[-1].end

    @property
    def frames(self) -> int:
        return sum(word.end - word.start for word in self.words)

    @property
    def gain(self) -> float:
        """By how much it beats the filler."""
        return self.fit + SPEECH_COST * self.frames

    def shift(self, frames: int) -> "Placed":
        words, phones = (
            tuple(Span(start + frames, end + frames, label) for start, end, label in spans)
            for spans in (self.words, self.phones)
        )
        return replace(self, words=words, phones=phones)


class Freedom(NamedTuple):
    """What a path may do besides following the transcript. It may always have stray speech."""

    skip_cost: float
    back: bool  # whether it may skip back too


class TranscriptPath(NamedTuple):
    placed: list[Placed]
    states: np.ndarray  # of each frame
    deficits: np.ndarray  # by how much the filler beats it in each frame


@dataclass(frozen=True, eq=False)
class TranscriptGraph:
    graph: Graph
    words: list[tuple[int, str]]  # of each label: the token, and the word. The filler's labels have "".
    phones: list[str]
    loop: PhoneLoop

    @classmethod
    def of(
        cls, model: Model, loop: PhoneLoop, transcript: GivenTranscript, tokens: Collection[int],
        start: int, end: int | None, freedom: Freedom | None,
    ) -> "TranscriptGraph":  # fmt: skip
        """Build the graph of some tokens. A path starts before `start`, and stops before `end` or anywhere.

        With no `freedom`, there is a filler only for tags.
        """
        grammar, words, strays = _grammar(transcript, tokens, start, end, freedom)
        variants = [transcript.variants(word) if word else [] for _, word in words]
        pause = model.lang.pause
        # The filler is compiled as a pause, which the triphones beside it then take for their context.
        graph = compile_graph(grammar, [each or [[pause or 0]] for each in variants], pause)
        graph = model.decoder_of(graph).graph
        is_filler = np.isin(graph.labels, [label for label, each in enumerate(variants) if not each])
        states = np.where(is_filler[:, None], loop.filler, graph.states).astype(graph.states.dtype)
        states[np.isin(graph.labels, strays), :: STATES_PER_PHONE - 1] = loop.edge
        return cls(graph._replace(states=states), words, model.lang.phones, loop)

    def search(self, scores: RelativeScores, beam: float = math.inf) -> TranscriptPath | None:
        transitions = self.loop.transitions
        path = viterbi(self.graph, scores.matrix, transitions, beam=beam)
        if path.score == -np.inf or len(states := path.states) != len(scores):
            return None
        states = states.clip(max=self.loop.filler)  # its edges are the filler too
        leaves = np.append(states[1:] != states[:-1], True).astype(int)
        fit = scores.matrix[np.arange(len(states)), states] + transitions[states, leaves]
        deficits = scores.matrix[:, self.loop.filler] - fit
        fit = np.append(0, np.cumsum(fit.clip(min=WORST_FIT)))
        timed = path.phones.alignment()
        spans = zip(timed.starts.tolist(), timed.ends.tolist(), timed.phones, strict=True)
        phones = [
            Span(start, end, SPOKEN_NOISE if states[start] == self.loop.filler else self.phones[phone])
            for start, end, phone in spans
        ]
        bounds = pairwise([*path.starts.tolist(), len(states)])
        labels: list[int] = path.labels.tolist()
        labelled = [(*self.words[n], *span) for n, span in zip(labels, bounds, strict=True) if n >= 0]
        placed = []
        for (index, spoken), own in groupby(labelled, lambda each: (each[0], bool(each[1]))):
            if not spoken:
                continue
            words = tuple(Span(start, end, word) for _, word, start, end in own)
            inside = tuple(phones[slice(*timed.starts.searchsorted([words[0].start, words[-1].end]))])
            placed.append(Placed(index, words, inside, sum(float(fit[w.end] - fit[w.start]) for w in words)))
        return TranscriptPath(placed, states, deficits)


def _grammar(
    transcript: GivenTranscript, tokens: Collection[int], start: int, end: int | None, freedom: Freedom | None
) -> tuple[Grammar, list[tuple[int, str]], list[int]]:
    """Return the grammar, its labels' tokens and words, and the labels of stray speech.

    Each place between tokens has two states: the odd one is for paths that are skipping.
    """
    places = sorted({*tokens, *(index + 1 for index in tokens), start, start if end is None else end})
    state = {place: 2 * number + 2 for number, place in enumerate(places)}
    arcs = [(0, state[start], BACK_OFF, 0.0)]
    words: list[tuple[int, str]] = []
    strays = []
    num_states = 2 * len(places) + 1

    def add(source: int, target: int, place: int, word: str, cost: float) -> None:
        arcs.append((source, target, len(words), -cost))
        words.append((place, word))

    for place, following in zip_longest(places, places[1:]):
        here, token = state[place], transcript.tokens[place] if place in tokens else None
        if token and token.tag:
            add(here, here, place, "", TAG_COST)
        elif freedom:
            strays.append(len(words))
            add(here, here, place, "", STRAY_COST)
        if following is not None and freedom:
            distance = min(SKIPPED_TOKEN_COST * (following - place), MAX_DISTANCE_COST)
            add(here, state[following] - 1, place, "", freedom.skip_cost + distance)
            arcs.append((here - 1, state[following] - 1, BACK_OFF, -distance))
            arcs.append((state[following] - 1, state[following], BACK_OFF, 0.0))
        elif freedom and freedom.back:  # from the last place, round to the first
            add(here, state[places[0]] - 1, place, "", freedom.skip_cost)
            add(here - 1, state[places[0]] - 1, place, "", 0.0)
            arcs.append((state[places[0]] - 1, state[places[0]], BACK_OFF, 0.0))
        for rank, reading in enumerate(token.readings if token else ()):
            cost, inner = READING_COST * bool(rank), range(num_states, num_states + len(reading) - 1)
            if not reading:
                arcs.append((here, state[place + 1], BACK_OFF, -cost))
            for word, (source, target) in zip(
                reading, pairwise([here, *inner, state[place + 1]]), strict=False
            ):
                add(source, target, place, word, cost * (source == here))
            num_states += len(inner)
    final = dict.fromkeys(range(num_states), 0.0) if end is None else {state[end]: 0.0}
    return Grammar(num_states, arcs, final), words, strays
