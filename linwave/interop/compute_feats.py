"""Run a front end over a list of recordings, for other programs to read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from linwave.data.sources import list_source_files, read_utterances
from linwave.data.utterance import Utterance
from linwave.frontends.dsp.cmvn import normalise_utterance
from linwave.frontends.dsp.deltas import REACH, add_deltas
from linwave.interop.copying import htk_folder, write_htk_files
from linwave.interop.extractors import Extracted, check_one_rate, is_prior, make_extractor, stream_extractor
from linwave.interop.speakers import assign_speakers
from linwave.io.configs import kaldi_name, read_config
from linwave.io.htk.file_lists import file_name, read_coding_script
from linwave.io.htk.parameters import Kind, Parameters
from linwave.io.kaldi.specifiers import parse_rspecifier
from linwave.io.kaldi.tables import list_table_files, number_writer, require_entries, write_table
from linwave.jobs.threads import default_jobs, run_jobs
from linwave.util.batches import Batch, catch_errors
from linwave.util.errors import InputError
from linwave.util.long_arrays import map_blocks
from linwave.util.outputs import check_not_inputs


def compute_feats(
    frontend: str | None,
    source: str | Path | None = None,
    wspecifier: str | None = None,
    options: Mapping[str, object] | None = None,
    *,
    config: str | Path | Sequence[str | Path] | None = None,
    script: str | Path | None = None,
    model: str | Path | None = None,
    stream: int | None = None,
    cmvn: bool = False,
    deltas: int = 0,
    compress: bool = False,
    htk_out: str | Path | None = None,
    jobs: int | None = None,
) -> int:
    """Write each utterance's features, of a data directory, "scp:FILE" or "ark:FILE". Return their number.

    They go to a table, or to HTK files in `htk_out`. Or else a `script` has a source and a target on each
    line, as for HCopy -S. `config` is Kaldi's or HCopy's, and `options` override it. `model` is a prior, or a
    model that holds the front end. With a `stream` of it, counted from 1, they are the vectors that the
    stream's densities score. `cmvn` normalises each utterance before any `deltas`.
    """
    if sum(place is not None for place in (wspecifier, htk_out, script)) != 1 or bool(source) == bool(script):
        raise InputError("give the recordings and then a table or --htk-out DIR, or else -S SCRIPT alone")
    settings = read_config(*([config] if isinstance(config, str | Path) else config or ()))
    source = source or Path(script or "")
    utterances, batch = (_read_script(Path(script)), Batch()) if script else read_utterances(source)
    inputs = [script, *settings.files, *_list_model_files(model)]
    options = {kaldi_name(key): value for key, value in (options or {}).items()}
    if utt2spk := options.pop("utt2spk", settings.settings.get("utt2spk")):
        speakers = parse_rspecifier(str(utt2spk))
        utterances = assign_speakers(utterances, speakers)
        inputs += speakers.files
    if stream is None:
        extract = make_extractor(frontend, options, settings, model, utterances)
    elif model and not (frontend or options or config):
        extract = stream_extractor(model, stream, utterances)
    else:
        raise InputError("--stream needs --model, which decides the front end and all of its options")
    add_deltas(np.zeros((0, 0)), deltas)  # a bad order is no fault of any one utterance

    outputs = list_table_files(wspecifier, extract.write_utt2dur) + [u.id for u in utterances if script]
    check_not_inputs(outputs, chain(inputs, list_source_files(source, utterances)))

    def features(utterance: Utterance) -> tuple[Utterance, Extracted]:
        found = extract(utterance)
        return utterance, found._replace(parameters=_postprocess(found.parameters, cmvn, deltas))

    results = run_jobs(catch_errors(features), utterances, jobs or default_jobs(), "Computing features")
    items = _check_rates(require_entries(batch.successes(results), source), extract.write_utt2dur)
    if wspecifier is not None:
        write_table(wspecifier, ((key, each.frames) for key, each in items), compress=compress)
    elif htk_out is not None:
        with htk_folder(htk_out, extract.base) as folder:
            for utterance in utterances:
                folder.claim(file_name(utterance.id), source=None if utterance.is_piped else utterance.source)
            files = ((Path(htk_out, file_name(key)), each) for key, each in items)
            write_htk_files(files, compress=compress, byte_order=extract.byte_order)
    else:
        files = ((Path(key), each) for key, each in items)
        write_htk_files(files, compress=compress, byte_order=extract.byte_order)
    return batch.finish()


def _read_script(path: Path) -> list[Utterance]:
    """Return the recordings of HCopy's script. Each one's id is its target."""
    return [Utterance(target, target, source) for target, source in read_coding_script(path).items()]


def _list_model_files(model: str | Path | None) -> Iterable[Path]:
    if not model:
        return ()
    if is_prior(model):
        return [Path(model)]
    from linwave.model.storage import model_files  # it loads numba, which plain front ends do without

    return model_files(model)


def _postprocess(found: Parameters, cmvn: bool, deltas: int) -> Parameters:
    if cmvn:
        found = replace(found, frames=normalise_utterance(found.frames))
    if deltas:
        frames = map_blocks(partial(add_deltas, order=deltas), found.frames, deltas * REACH)
        found = replace(found, frames=frames, kind=Kind())
    return found


def _check_rates(
    results: Iterable[tuple[Utterance, Extracted]], durations: str
) -> Iterator[tuple[str, Parameters]]:
    """Yield each id and its features, refuse a second rate, and write any table of `durations`."""
    first_rate = None
    with number_writer(durations) as write_duration:
        for utterance, found in results:
            first_rate = first_rate or found.rate
            check_one_rate(utterance, found.rate, first_rate)
            write_duration(utterance.id, found.duration)
            yield utterance.id, found.parameters
