"""Word errors of a Kaldi system's graph with our log-likelihoods, decoded without Kaldi.

Usage: python tools/benchmarks/kaldi_graph.py SYSTEM_DIR MODEL_DIR DATA_DIR...

SYSTEM_DIR holds HCLG.fst, words.txt and transition_to_pdf.txt. MODEL_DIR is from `linwave train-pdfs`.
Nothing is tuned: the acoustic scale and the beam are Kaldi's defaults, and there is no word penalty.
"""

import sys
import tempfile
from pathlib import Path

import kaldi_decoder
import kaldifst
import numpy as np

import linwave
from linwave.io.kaldi.tables import read_table
from linwave.io.kaldi.transcripts import write_transcripts

ACOUSTIC_SCALE, BEAM = 0.1, 16.0


def decode(system: Path, rspecifier: str, scale: float = ACOUSTIC_SCALE) -> dict[str, list[str]]:
    graph = kaldifst.StdFst.read(str(system / "HCLG.fst"))
    pdfs = np.loadtxt(system / "transition_to_pdf.txt", int)[:, 1]
    words = {
        int(line.split()[1]): line.split()[0] for line in (system / "words.txt").read_text().splitlines()
    }
    decoder = kaldi_decoder.FasterDecoder(graph, kaldi_decoder.FasterDecoderOptions(beam=BEAM))
    hypotheses = {}
    for key, loglikes in read_table(rspecifier):
        decoder.decode(kaldi_decoder.DecodableCtc(np.ascontiguousarray(scale * loglikes[:, pdfs])))
        labels = kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])[2]
        hypotheses[key] = [words[label] for label in labels]
    return hypotheses


def word_error(system: Path, model: Path, data: Path) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        linwave.compute_loglikes(model, data, f"ark:{scratch}/loglikes.ark", jobs=1)
        write_transcripts(Path(scratch, "hyp"), decode(system, f"ark:{scratch}/loglikes.ark"))
        return linwave.score_files(data / "text", Path(scratch, "hyp")).rate


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    system, model, *sets = map(Path, sys.argv[1:])
    for data in sets:
        print(f"{data.name}\t{word_error(system, model, data):.1f}", flush=True)
