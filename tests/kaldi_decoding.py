"""kaldi-decoder's FasterDecoder, on our graphs and on Kaldi's."""

import struct
from collections.abc import Callable
from pathlib import Path

import kaldi_decoder
import kaldifst
import numpy as np

from linwave.hmm.graph import NULL, WORD_START, Graph
from linwave.io.kaldi.tables import read_table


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


def decode_table(system: Path, rspecifier: str, scale: float = 0.1) -> dict[str, list[str]]:
    """Decode log-likelihoods with a folder's HCLG.fst, at Kaldi's default beam and acoustic scale."""
    search = kaldi_search(kaldifst.StdFst.read(str(system / "HCLG.fst")), 16.0, 2**31 - 1)
    pdfs = np.loadtxt(system / "transition_to_pdf.txt", int)[:, 1]
    symbols = (line.split() for line in (system / "words.txt").read_text().splitlines())
    words = {int(number) - 1: word for word, number in symbols}
    return {
        key: [words[label] for label in search(np.ascontiguousarray(scale * loglikes[:, pdfs]))]
        for key, loglikes in read_table(rspecifier)
    }
