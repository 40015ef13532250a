"""Noise-adapted log-likelihoods for another decoder: a column for each of its pdfs."""

from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from linwave.data.sources import list_source_files, read_utterances
from linwave.data.utterance import Utterance
from linwave.decoder.decoder import TRANSITION_SCALE
from linwave.decoder.ergodic import Ergodic
from linwave.decoder.weights import default_weights
from linwave.interop.kaldi_settings import pick_channel
from linwave.io.kaldi.tables import list_table_files, require_entries, write_table
from linwave.model.pdf_model import load_pdf_model
from linwave.model.storage import model_files
from linwave.recognition.analysis import Analyser, Analysis, WindowAnalysis
from linwave.recognition.lattices import ACOUSTIC_SCALE
from linwave.recognition.recogniser import Recogniser
from linwave.recognition.scorer import Scores, group_by_speaker
from linwave.recognition.search import MatrixSearch
from linwave.recognition.windows import Clock, Window
from linwave.util.outputs import check_not_inputs

# By how much the best pdf leads the median one, in nats, at Kaldi's acoustic scale. It is chosen on dev.
TYPICAL_LEAD = 2.5


def compute_loglikes(
    model_dir: str | Path, source: str | Path, wspecifier: str, *, jobs: int | None = None
) -> int:
    """Write a (frames, pdfs) matrix for each utterance of a data directory, "scp:FILE" or "ark:FILE".

    They come speaker by speaker. Each is scaled so that Kaldi's default acoustic scale, 0.1, suits it,
    whatever the system and the SNR. Returns the number of matrices.
    """
    model = load_pdf_model(model_dir)
    utterances, batch = read_utterances(source)
    inputs = chain(model_files(model_dir), list_source_files(source, utterances))
    check_not_inputs(list_table_files(wspecifier), inputs)
    by_speaker = list(chain.from_iterable(group_by_speaker(utterances)))
    recogniser = Recogniser(_KaldiAnalyser(model.acoustic))
    found = recogniser.attempt(by_speaker, partial(_LoglikeSearch, ergodic=model.ergodic), "Scoring", jobs)
    write_table(wspecifier, require_entries(batch.successes(found), source))
    return batch.finish()


class _KaldiAnalyser(Analyser):
    """Takes the channel that Kaldi would, and whole, since there are no words to cut it between."""

    def analyse_whole(self, utterance: Utterance) -> Analysis:
        audio = pick_channel(utterance).load(self.model.rate)
        window = Window(0, Clock(audio.rate, len(audio.samples)).frames, last=True)
        return WindowAnalysis(self, window, audio.samples)


@dataclass(eq=False)
class _LoglikeSearch(MatrixSearch):
    """The `ergodic` HMM guides adaptation, in the place of a graph."""

    ergodic: Ergodic

    def find_states(self, scores: Scores) -> np.ndarray:
        return self.ergodic.best_states(_weigh(scores, slice(None)) / TRANSITION_SCALE)

    def convert(self, scores: Scores) -> np.ndarray:
        return _weigh(scores, ~scores.analysis.silent) / np.float32(ACOUSTIC_SCALE)


def _weigh(scores: Scores, sounding: np.ndarray | slice) -> np.ndarray:
    """Combine the parts into (frames, pdfs), and scale that to the typical lead in the `sounding` frames.

    No constant would do. A waveform model's scores draw together in noise, since few dimensions hold speech.
    """
    weights = default_weights(scores.analysis.snr, len(scores.parts))
    loglikes = weights.combine(list(map(np.asarray, scores.parts)))
    leads = (loglikes.max(axis=1) - np.median(loglikes, axis=1))[sounding]
    if not leads.any():
        return loglikes
    geometric_mean = np.exp(np.log(leads[leads > 0]).mean())
    return loglikes * np.float32(TYPICAL_LEAD / geometric_mean)
