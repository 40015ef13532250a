"""Noise-adapted log-likelihoods for another decoder: a column for each of its pdfs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from linwave.cluster.jobs import default_jobs, run_jobs
from linwave.data.sources import read_utterances
from linwave.data.utterance import Utterance
from linwave.decoder.decoder import TRANSITION_SCALE
from linwave.decoder.weights import default_weights
from linwave.frontends.base import FrontEnd
from linwave.io.kaldi.tables import write_table
from linwave.model.pdf_model import PdfModel, load_pdf_model
from linwave.recognition.passes import Heard
from linwave.recognition.scorer import Recogniser, snr_source, speaker_groups
from linwave.util.batches import caught
from linwave.util.errors import InputError

ACOUSTIC_SCALE = 0.1  # Kaldi's default, which the numbers are made to suit
MAX_SCORES = 30_000_000  # frames times pdfs, of the utterances that are adapted to together

Analysed = Mapping[Utterance, Mapping[FrontEnd, np.ndarray]]


def compute_loglikes(
    model_dir: str | Path, source: str | Path, wspecifier: str, *, jobs: int | None = None
) -> int:
    """Write a (frames, pdfs) matrix for each utterance of a data directory or of "scp:wav.scp".

    They come speaker by speaker. The streams are already weighted for each utterance's SNR, so one
    acoustic scale, 0.1, suits them all. Returns the number of matrices.
    """
    scorer = PdfScorer(load_pdf_model(model_dir))
    utterances, batch = read_utterances(source)
    found = run_jobs(scorer.loglikes, speaker_groups(utterances), jobs or default_jobs(), "Scoring")
    write_table(wspecifier, batch.successes(chain.from_iterable(found)))
    return batch.finish()


@dataclass(frozen=True, eq=False)
class PdfScorer(Recogniser):
    """A recogniser with no words: the passes that guide its adaptation follow the model's ergodic HMM."""

    model: PdfModel

    def loglikes(self, group: Sequence[Utterance]) -> list[tuple[str, np.ndarray] | InputError]:
        """Score some utterances of one speaker, after adapting to them."""
        found = {utterance: caught(self._analyse)(utterance) for utterance in group}
        failures = [each for each in found.values() if isinstance(each, InputError)]
        analysed = {u: each for u, each in found.items() if not isinstance(each, InputError)}
        return [*failures, *self._scored(analysed)]

    def _analyse(self, utterance: Utterance) -> dict[FrontEnd, np.ndarray]:
        samples = utterance.load(self.model.rate).samples
        frontends = {snr_source(self.model)[0], *(stream.frontend for stream in self.model.streams)}
        return {frontend: frontend(samples, self.model.rate) for frontend in frontends}

    def _scored(self, analysed: Analysed) -> Iterator[tuple[str, np.ndarray]]:
        streams, utterances = self.model.streams, list(analysed)
        snr_frontend, estimate_snr = snr_source(self.model)
        pipelines = [s.pipeline(utterances, partial(_frames, analysed, s.frontend)) for s in streams]
        scores = len(streams[0].hmm.stay) * sum(len(analysed[u][streams[0].frontend]) for u in utterances)
        count = scores // MAX_SCORES + 1
        for number in range(count):
            part = utterances[number * len(utterances) // count : (number + 1) * len(utterances) // count]
            heard = [
                self.hear(
                    [analysed[u][stream.frontend] for stream in streams],
                    pipelines,
                    u.speaker,
                    estimate_snr(analysed[u][snr_frontend]),
                )
                for u in part
            ]
            for utterance, each, parts in zip(part, heard, self.final_scores(heard), strict=True):
                yield utterance.id, _weighted(parts, each.snr) / np.float32(ACOUSTIC_SCALE)

    def _states(self, heard: Heard, decoder: Any) -> np.ndarray:
        return decoder.best_states(_weighted(self._parts(heard), heard.snr) / TRANSITION_SCALE)


def _frames(analysed: Analysed, frontend: FrontEnd, utterance: Utterance) -> np.ndarray:
    return analysed[utterance][frontend]


def _weighted(parts: Sequence[np.ndarray], snr: float) -> np.ndarray:
    weights = default_weights(snr, len(parts))
    return weights.scale * ((1 - weights.alpha) * parts[0] + weights.alpha * parts[-1])
