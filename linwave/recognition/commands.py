"""The search under a grammar that a whole utterance must follow: a list of phrases, or rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linwave.data.utterance import Utterance
from linwave.decoder.decoder import Decoder
from linwave.decoder.lattice import APPLIED, Lattice
from linwave.lang.graphs import grammar_graph, phone_loop
from linwave.lm.grammar import Grammar
from linwave.lm.rules import continue_grammar, follow_words
from linwave.model.model import Model
from linwave.recognition.guesses import Judged
from linwave.recognition.lattices import LatticeChain
from linwave.recognition.scorer import Scores
from linwave.recognition.search import Transcript, WordSearch, WordSearchConfig, spell_words
from linwave.recognition.verifier import Evidence, Verifier
from linwave.recognition.windows import Clock, Span

# A path that is dropped from such a grammar has few others to take its place, and costs little to keep.
BEAM_FACTOR = 4


@dataclass(frozen=True, eq=False)
class Commands:
    """Such a grammar, over the numbers of the model's words, and its decoders."""

    model: Model
    grammar: Grammar

    @cached_property
    def decoder(self) -> Decoder:
        """The decoder of an utterance that is one window."""
        return self.create_decoder((), last=True)

    @cached_property
    def first_decoder(self) -> Decoder:
        """The decoder of the first of several windows."""
        return self.create_decoder((), last=False)

    @cached_property
    def guide(self) -> Decoder:
        """Free phones, for adaptation. A phrase that was not said would make the speech sound like it."""
        return self.model.decoder_of(phone_loop(self.model.lang))

    def create_decoder(self, said: Sequence[int], *, last: bool) -> Decoder:
        """Return what may follow the words of earlier windows. Only the `last` must reach an end."""
        rest = continue_grammar(self.grammar, follow_words(self.grammar, said), open_ended=not last)
        return self.model.decoder_of(grammar_graph(self.model.lang, rest), cut=True)

    def allows(self, said: Sequence[int]) -> bool:
        return not follow_words(self.grammar, said).isdisjoint(self.grammar.final)


class CommandSearch(WordSearch):
    """Finds a whole sentence of the `commands`, or nothing."""

    def __init__(self, config: WordSearchConfig, commands: Commands, utterance: Utterance) -> None:
        super().__init__(config, utterance)
        self._commands, self._fits = commands, True
        self._said: list[int] = []

    def find_states(self, scores: Scores) -> np.ndarray | None:
        return self._commands.guide.find_states(scores.parts, scores.analysis.snr)

    def advance(self, scores: Scores) -> int:
        window, verifier = scores.analysis.window, self.config.verifier
        scores = replace(scores, parts=list(map(np.asarray, scores.parts)))  # the verifier needs them too
        decoder, weights = self._choose_decoder(last=window.last), self._choose_weights(scores.analysis)
        phones, evidence = self._search(decoder, scores, weights)
        if phones.score == -np.inf:  # the beam has lost every path that reaches an end
            phones, evidence = self._search(replace(decoder, beam=np.inf), scores, weights)
        lattice = self._find_words(decoder, phones, window, weights)
        if verifier and evidence:
            words = spell_words(self.config.lang, lattice.best_words(APPLIED))
            if not self._verify(verifier, evidence, phones.best_path().states, words):
                return window.settle([])
        settled = self._keep(window, lattice)
        self._said += [label for start, _, label in lattice.best_words(APPLIED) if start < settled]
        return settled

    def _verify(self, verifier: Verifier, evidence: Evidence, states: np.ndarray, words: list[Span]) -> bool:
        """Judge a window's path, and tell whether there is speech. Without any, the sentence may yet come."""
        window = evidence.scores.analysis.window
        speech, settled = verifier.weigh_speech(evidence, np.ones(window.frames, bool)), window.settle(words)
        words = [word for word in words if word.start < settled]
        probability = speech * verifier.weigh_sentence(evidence, states[:settled], words)
        rejected = probability < verifier.min_probability
        if words:
            self._judged.append(Judged(window.keep(words, settled), probability, rejected))
        self._fits &= not rejected or speech < verifier.min_probability
        return speech >= verifier.min_probability

    def finish(self, clock: Clock) -> tuple[Transcript, Lattice]:
        if not (self._fits and self._commands.allows(self._said)):
            self._words, self._confidences, self._lattices = [], [], LatticeChain()
            self._judged = [each._replace(rejected=True) for each in self._judged]
        return super().finish(clock)

    def _choose_decoder(self, *, last: bool) -> Decoder:
        """Return the decoder of the next window, pruned as the config's is, but with a wider beam."""
        if self._said:
            decoder = self._commands.create_decoder(self._said, last=last)
        else:
            decoder = self._commands.decoder if last else self._commands.first_decoder
        given = self.config.decoder
        return replace(decoder, beam=BEAM_FACTOR * given.beam, max_active=given.max_active)
