"""Our search beside kaldi-decoder's FasterDecoder, on the same graph and the same scores.

Usage: python tools/benchmarks/search.py MODEL_DIR DATA_DIR

Prints, for several beams, the CPU seconds of the search alone and the word error.
"""

import struct
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import kaldi_decoder
import kaldifst
import numpy as np

import linwave
from linwave.data.speech import SpeechSet
from linwave.decoder.weights import Weights
from linwave.feats.store import FeatureStore
from linwave.hmm.graph import NULL, WORD_START, Graph
from linwave.recognition.recogniser import Recogniser
from linwave.recognition.scorer import Scores
from linwave.recognition.search import MatrixSearch
from linwave.recognition.stored import SetAnalyser
from linwave.scoring.counts import Counts, count_errors

BEAMS = 10, 12, 14, 16
STATES_PER_ACTIVE_PHONE = 2  # Kaldi's max-active counts states, and ours phones


def as_fst(graph: Graph, transitions: np.ndarray, penalty: float, path: Path) -> kaldifst.StdFst:
    """Give each phone three states, as an HCLG does. An input label is a column of the scores, plus 1."""
    null, nodes = graph.phones == NULL, len(graph.phones)
    first = np.cumsum(np.where(null, 1, 3), dtype=np.int32) - np.where(null, 1, 3)
    sources, targets = np.repeat(np.arange(nodes, dtype=np.int32), np.diff(graph.first_arc)), graph.targets
    leaving = np.where(null, 0, transitions[graph.states[:, 2].clip(0), 1])
    words = (graph.labels[targets] + 1).clip(0)
    inputs = (graph.states[targets, 0] + 1).clip(0)
    # As ours does, it pays the penalty at a word's first phone, and not where the word becomes known.
    cost = penalty * (null[sources] & ~null[targets] & ((words > 0) | (graph.labels[targets] == WORD_START)))
    rows = [
        (
            first[sources] + 2 * ~null[sources],
            inputs,
            words,
            cost - graph.logprobs - leaving[sources],
            first[targets],
        )
    ]
    states, first_states = graph.states[~null], first[~null]
    for k, step in ((0, 0), (1, 0), (2, 0), (0, 1), (1, 1)):
        weights = -transitions[states[:, k], step]
        rows.append(
            (first_states + k, states[:, k + step] + 1, 0 * first_states, weights, first_states + k + step)
        )
    sources, *columns = map(np.concatenate, zip(*rows, strict=True))
    arcs = np.rec.fromarrays(columns, formats="<i4,<i4,<f4,<i4")[np.argsort(sources, kind="stable")]

    size = len(graph.final) + 3 * len(states)
    counts, *epsilons = (np.bincount(sources, w, size) for w in (None, columns[0] == 0, columns[1] == 0))
    final = np.append(-graph.final, np.full(3 * len(states), np.inf))
    table = np.rec.fromarrays(
        [final, np.cumsum(counts) - counts, counts, *epsilons], formats="<f4,<u4,<u4,<u4,<u4"
    )
    header = struct.pack(
        "<ii5si8siiQqqq", 2125659606, 5, b"const", 8, b"standard", 2, 0, 1, 0, size, len(arcs)
    )
    path.write_bytes(header + table.tobytes() + arcs.tobytes())
    return kaldifst.StdFst.read(str(path))


def kaldi_search(fst: kaldifst.StdFst, beam: float, max_active: int) -> Callable[[np.ndarray], list[int]]:
    decoder = kaldi_decoder.FasterDecoder(
        fst, kaldi_decoder.FasterDecoderOptions(beam=beam, max_active=max_active)
    )

    def search(scores: np.ndarray, _kept_alive: object = fst) -> list[int]:
        decoder.decode(kaldi_decoder.DecodableCtc(scores))
        return [label - 1 for label in kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])[2]]

    return search


@dataclass(eq=False)
class WeightedScores(MatrixSearch):
    """The scores that the model's own search would take."""

    model: linwave.Model

    def find_states(self, scores: Scores) -> np.ndarray | None:
        return self.model.decoder.find_states(scores.parts, scores.analysis.snr)

    def convert(self, scores: Scores) -> np.ndarray:
        weights = self.model.curve(scores.analysis.snr)
        return np.float32(weights.scale) * weights.combine(list(map(np.asarray, scores.parts)))


def main(model: linwave.Model, speech: SpeechSet, scratch: Path) -> None:
    def ours(beam: float, scores: np.ndarray) -> list[int]:
        weights = Weights(1, penalty)
        lattice = replace(decoder, beam=beam).without_alternatives.lattice([scores], weights)
        return [label for *_, label in lattice.best_words(weights)]

    recogniser = Recogniser(SetAnalyser(model.acoustic, speech, FeatureStore(scratch, 2), whole=True))
    scored = recogniser.recognise(speech.utterances, partial(WeightedScores, model=model), "Scoring", 2)
    matrices, decoder = [matrix for _, matrix in scored], model.decoder
    penalty = model.curve.penalties[-1]
    fst = as_fst(decoder.graph, decoder.transitions, penalty, scratch / "HCLG.fst")
    print(f"{len(decoder.graph.phones):,} nodes and {len(decoder.graph.targets):,} arcs")
    print("beam", "search", "CPU s", "word error, %", sep="\t")
    for beam in BEAMS:
        theirs = kaldi_search(fst, beam + max(penalty, 0), STATES_PER_ACTIVE_PHONE * decoder.max_active)
        for name, search in (("linwave", partial(ours, beam)), ("kaldi-decoder", theirs)):
            start = time.process_time()
            found = [[model.lang.words[label] for label in search(matrix)] for matrix in matrices]
            seconds = time.process_time() - start
            references = (model.lang.as_listed(u.words) for u in speech.utterances)
            print(
                beam,
                name,
                f"{seconds:.1f}",
                f"{sum(map(count_errors, references, found), Counts()).rate:.1f}",
                sep="\t",
            )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as directory:
        main(linwave.load_model(sys.argv[1]), SpeechSet.read(Path(sys.argv[2])), Path(directory))
