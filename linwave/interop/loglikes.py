"""Noise-adapted log-likelihoods for another decoder: a column for each of its pdfs."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from linwave.data.sources import read_utterances, source_files
from linwave.data.utterance import Utterance
from linwave.decoder.decoder import TRANSITION_SCALE
from linwave.decoder.weights import default_weights
from linwave.emissions.lazy import Matrix
from linwave.interop.kaldi_settings import pick_channel
from linwave.io.kaldi.tables import at_least_one, table_files, write_table
from linwave.jobs.threads import default_jobs, run_jobs
from linwave.model.pdf_model import load_pdf_model
from linwave.model.storage import model_files
from linwave.recognition.lattices import ACOUSTIC_SCALE
from linwave.recognition.scorer import Input, Scorer, speaker_groups
from linwave.util.batches import caught
from linwave.util.errors import InputError
from linwave.util.outputs import check_not_inputs


def compute_loglikes(
    model_dir: str | Path, source: str | Path, wspecifier: str, *, jobs: int | None = None
) -> int:
    """Write a (frames, pdfs) matrix for each utterance of a data directory, "scp:FILE" or "ark:FILE".

    They come speaker by speaker. The streams are already weighted for each utterance's SNR, so one
    acoustic scale, 0.1, suits them all. Returns the number of matrices.
    """
    model = load_pdf_model(model_dir)
    scorer, (utterances, batch) = Scorer.blind(model.acoustic), read_utterances(source)
    inputs = chain(model_files(model_dir), source_files(source, utterances))
    check_not_inputs(table_files(wspecifier), inputs)

    def guide(parts: Sequence[Matrix], snr: float) -> np.ndarray:
        return model.ergodic.best_states(_weighted(parts, snr) / TRANSITION_SCALE)

    def read(utterance: Utterance) -> Input:
        audio = pick_channel(utterance).load(model.acoustic.rate)
        return Input.of(audio.samples, audio.rate, guide)

    def loglikes(group: Sequence[Utterance]) -> list[tuple[str, np.ndarray] | InputError]:
        found = {utterance.id: caught(read)(utterance) for utterance in group}
        inputs = {id: each for id, each in found.items() if isinstance(each, Input)}
        scores = scorer.scores(list(inputs.values()))
        matrices = (_weighted(each.parts, each.snr()) / np.float32(ACOUSTIC_SCALE) for each in scores)
        return [
            *(e for e in found.values() if isinstance(e, InputError)),
            *zip(inputs, matrices, strict=True),
        ]

    found = run_jobs(loglikes, speaker_groups(utterances), jobs or default_jobs(), "Scoring")
    write_table(wspecifier, at_least_one(batch.successes(chain.from_iterable(found)), source))
    return batch.finish()


def _weighted(parts: Sequence[Matrix], snr: float) -> np.ndarray:
    weights = default_weights(snr, len(parts))
    return weights.scale * weights.combined(list(map(np.asarray, parts)))
