"""A trained system with its words."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from linwave.decoder.decoder import Decoder
from linwave.decoder.rescoring import Ngrams
from linwave.decoder.viterbi import Pruning
from linwave.decoder.weights import Curve, Weights, default_weights, part_weights
from linwave.hmm.context import expand_contexts
from linwave.hmm.graph import Graph
from linwave.jobs.keys import fingerprint
from linwave.jobs.stamps import Digest
from linwave.lang.graphs import decoding_grammar, grammar_graph
from linwave.lang.lang import Lang
from linwave.model.acoustic import AcousticModel
from linwave.model.calibration import DEFAULT_CALIBRATION, Calibration
from linwave.model.stored_graph import CompiledGrammar, load_graph
from linwave.systems.config import System
from linwave.util.memory import release_memory


@dataclass(frozen=True, eq=False)
class Model:
    """A trained recogniser: an acoustic model, a lexicon and grammar, and the decoder's weights.

    `train` and `load_model` return one. Pass it to the other functions; its attributes are internal.
    It is pickled as the path of its directory, which another process opens for itself.
    """

    directory: Path
    acoustic: AcousticModel
    lang: Lang
    curve: Curve
    keys: tuple[str, ...]  # what each stream was trained from
    network_key: str = ""  # the same for a tandem network
    calibration: Calibration = DEFAULT_CALIBRATION

    def __reduce__(self) -> tuple[Callable[[Path], "Model"], tuple[Path]]:
        from linwave.model.storage import load_model  # which imports this module

        return load_model, (self.directory.absolute(),)

    @property
    def system(self) -> System:
        return self.acoustic.system

    @property
    def rate(self) -> int:
        return self.acoustic.rate

    @property
    def scores_key(self) -> str:
        """A key for the scores that the streams together give any speech, whatever system they are in."""
        system = self.system
        return fingerprint(system.members, system.noise.key, system.compensation, self.keys, self.lang.key)

    @cached_property
    def decoder(self) -> Decoder:
        return self.decoder_for(range(len(self.keys)))

    def decoder_for(self, streams: Sequence[int]) -> Decoder:
        stay, (graph, ngrams) = self.acoustic.stay[list(streams)], self.compiled
        return Decoder(graph, stay, part_weights=self.part_weights, ngrams=ngrams)

    @property
    def part_weights(self) -> tuple[Weights, Weights]:
        return part_weights(len(self.lang.words), ngrams=bool(self.lang.ngrams))

    def default_weights(self, snr: float) -> Weights:
        return default_weights(snr, self.system.members[-1].part + 1, self.part_weights)

    def decoder_of(self, graph: Graph, *, cut: bool = False) -> Decoder:
        """Return the decoder of some other graph of the lexicon's phones, such as a transcript's."""
        return Decoder(self._in_states(graph, cut=cut), self.acoustic.stay, max_active=Pruning.max_active)

    @cached_property
    def compiled(self) -> CompiledGrammar:
        """The graph and its n-grams: those in the model's directory, if made for these words and states."""
        if stored := load_graph(self.directory / "graph", self.graph_key, self.lang.words):
            return stored
        grammar = decoding_grammar(self.lang)
        # A path gains by backing off early mainly when it then escapes the back-off of a longer history.
        ngrams = Ngrams.of(grammar) if self.lang.ngrams and self.lang.ngrams.order > 2 else None
        phones = grammar_graph(self.lang, grammar)
        del grammar
        release_memory()
        return CompiledGrammar(self._in_states(phones, cut=True), ngrams)

    @property
    def graph_key(self) -> str:
        tying = self.acoustic.tying
        tree = tying and Digest.of([tying.nodes.tobytes(), tying.questions.tobytes()])
        return fingerprint(self.lang.key, tree)

    def _in_states(self, graph: Graph, *, cut: bool = False) -> Graph:
        return expand_contexts(graph, tying, cut=cut) if (tying := self.acoustic.tying) else graph
