"""Run a front end over a list of recordings, for other programs to read."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from linwave.cluster.jobs import default_jobs, run_jobs
from linwave.data.sources import read_utterances
from linwave.data.utterance import Utterance
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.frontends.dsp.deltas import add_deltas
from linwave.interop.copying import write_features
from linwave.interop.extractors import make_extractor, stream_extractor
from linwave.io.htk.parameters import Kind, Parameters
from linwave.util.batches import caught
from linwave.util.errors import InputError


def compute_feats(
    frontend: str | None,
    source: str | Path,
    wspecifier: str | None = None,
    options: Mapping[str, object] | None = None,
    *,
    config: str | Path | None = None,
    model: str | Path | None = None,
    stream: int | None = None,
    cmvn: bool = False,
    deltas: int = 0,
    compress: bool = False,
    htk_out: str | Path | None = None,
    jobs: int | None = None,
) -> int:
    """Write each utterance's features, of a data directory, "scp:FILE" or "ark:FILE". Return their number.

    They go to a table, or to HTK files in `htk_out`. `config` is Kaldi's or HCopy's, and `options` override
    it. A front end that needs training is taken from `model`. With a `stream` of it, counted from 1, they
    are the vectors that the stream's densities score. `cmvn` normalises each utterance before any `deltas`.
    """
    utterances, batch = read_utterances(source)
    if stream is None:
        extract = make_extractor(frontend, options or {}, config, model)
    elif model and not (frontend or options or config):
        extract = stream_extractor(model, stream, utterances)
    else:
        raise InputError("--stream needs --model, which decides the front end and all of its options")
    add_deltas(np.zeros((0, 0)), deltas)  # a bad order is no fault of any one utterance

    def features(utterance: Utterance) -> tuple[str, Parameters]:
        found = extract(utterance)[0]
        if cmvn:
            found = replace(found, frames=CmvnStats.of(found.frames).normalise(found.frames))
        if deltas:
            found = replace(found, frames=add_deltas(found.frames, deltas), kind=Kind())
        return utterance.id, found

    results = run_jobs(caught(features), utterances, jobs or default_jobs(), "Computing features")
    write_features(
        batch.successes(results), wspecifier, htk_out, compress=compress, byte_order=extract.byte_order
    )
    return batch.finish()
