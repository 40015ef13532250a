"""The search under a grammar that a whole utterance must follow: a list of phrases, or rules."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from linwave.data.utterance import Utterance
from linwave.decoder.decoder import Decoder
from linwave.decoder.lattice import APPLIED, Lattice
from linwave.lang.graphs import grammar_graph
from linwave.lm.grammar import Grammar
from linwave.lm.rules import continue_grammar, follow_words
from linwave.model.model import Model
from linwave.recognition.lattices import LatticeChain
from linwave.recognition.scorer import Scores
from linwave.recognition.search import Transcript, WordSearch, WordSearchConfig
from linwave.recognition.windows import Clock

# A path that is dropped from such a grammar has few others to take its place, and costs little to keep.
BEAM_FACTOR = 4


@dataclass(frozen=True, eq=False)
class Commands:
    """Such a grammar, over the numbers of the model's words, and its decoders."""

    model: Model
    grammar: Grammar
    beam: float
    max_active: int
    _decoders: dict[tuple[frozenset[int], bool], Decoder] = field(default_factory=dict)

    def decoder(self, said: Sequence[int], *, last: bool) -> Decoder:
        """Return what may follow the words of earlier windows. Only the `last` must reach an end."""
        states = follow_words(self.grammar, said)
        if not (decoder := self._decoders.get((states, last))):
            graph = grammar_graph(
                self.model.lang, continue_grammar(self.grammar, states, open_ended=not last)
            )
            decoder = self.model.decoder_of(graph, cut=True)
            decoder = replace(decoder, beam=BEAM_FACTOR * self.beam, max_active=self.max_active)
            if not said:
                self._decoders[states, last] = decoder
        return decoder

    def allows(self, said: Sequence[int]) -> bool:
        return not follow_words(self.grammar, said).isdisjoint(self.grammar.final)


class CommandSearch(WordSearch):
    """Finds a whole sentence of the `commands`, or nothing. The config's decoder only guides adaptation."""

    def __init__(self, config: WordSearchConfig, commands: Commands, utterance: Utterance) -> None:
        super().__init__(config, utterance)
        self._commands, self._fits = commands, True
        self._said: list[int] = []

    def advance(self, scores: Scores) -> int:
        window, verifier = scores.analysis.window, self.config.verifier
        scores = replace(scores, parts=list(map(np.asarray, scores.parts)))  # they are searched several times
        decoder = self._commands.decoder(self._said, last=window.last)
        weights = self._choose_weights(scores.analysis)
        if (path := decoder.best_path(scores.parts, weights)).score == -np.inf:
            decoder = replace(decoder, beam=np.inf)  # the beam has lost every path that reaches an end
            path = decoder.best_path(scores.parts, weights)
        lattice, evidence = self._search(decoder, scores, weights)
        if verifier and evidence and not verifier.accepts_command(evidence, path.states):
            return window.settle([])
        settled = self._keep(window, lattice)
        self._said += [label for start, _, label in lattice.best_words(APPLIED) if start < settled]
        if verifier and evidence and not verifier.fits(evidence, path.states[:settled]):
            self._fits = False
        return settled

    def finish(self, clock: Clock) -> tuple[Transcript, Lattice]:
        if not (self._fits and self._commands.allows(self._said)):
            self._words, self._confidences, self._lattices = [], [], LatticeChain()
        return super().finish(clock)
