"""Enhance a file, a folder of files, or a data directory."""

from collections.abc import Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from linwave.data.datadir import DataDir, read_data_dir, write_data_dir
from linwave.data.folders import list_recordings, read_input
from linwave.data.input_files import list_input_files
from linwave.data.sources import is_table, read_utterances
from linwave.data.utterance import Utterance
from linwave.enhancement.enhancer import Enhancer
from linwave.enhancement.older_outputs import is_older_output
from linwave.io.audio.files import LongAudio, write_audio_blocks
from linwave.io.names import file_stem
from linwave.io.tables import is_table_name
from linwave.io.text import is_present
from linwave.jobs.threads import default_jobs, run_jobs
from linwave.model.model import Model
from linwave.model.storage import model_files
from linwave.util.batches import OnError, catch_errors, report_errors
from linwave.util.errors import InputError
from linwave.util.outputs import OutputFolder, Paths, check_not_inputs

WRITTEN = (".wav", ".flac")
_TABLES = ("wav.scp", "segments", "text", "utt2spk", "spk2utt", "spk2gender", "utt2uniq")


def enhance_files(
    model: Model | str | Path,
    source: str | Path,
    destination: str | Path,
    *,
    target: str = "waveform",
    jobs: int | None = None,
    on_error: OnError | None = None,
) -> int:
    """Write a .wav or .flac file for a file, a folder for a folder, or a data directory for one.

    Return the number of files written. One that fails raises InputError, or else goes to `on_error`.
    """
    table = read_utterances(source, for_kaldi=False)[0] if is_table(source) else None
    source, destination = Path(source), Path(destination)
    folder = is_present(source) and source.is_dir()
    data = read_data_dir(source) if folder and (source / "wav.scp").exists() else None
    if table is not None:
        data = DataDir(source, tuple(table))
    elif is_table_name(source) and not folder:
        data = read_input(source)
    if data:
        pairs = [(u, destination / "wav" / f"{file_stem(u.id)}.wav") for u in data.utterances]
    elif folder:
        pairs = _mirror(source, destination)
    elif destination.suffix.lower() in WRITTEN:
        pairs = [(Utterance(source.stem, source.stem, str(source)), destination)]
    else:
        raise InputError(f"{destination}: the output of one file must be named {' or '.join(WRITTEN)}")
    inputs = chain(list_input_files(utterance for utterance, _ in pairs), model_files(model))
    if data or folder:
        outputs = _claim(destination, pairs, inputs)
        outputs.claim(*_TABLES if data else (), source=source)
    else:
        check_not_inputs([destination], inputs)
    enhancer = Enhancer.of(model, target)

    def write(pair: tuple[Utterance, Path]) -> Utterance:
        utterance, path = pair
        with utterance.open_reader() as reader:
            audio = LongAudio(map(np.ravel, reader.blocks(utterance.start, utterance.end)), reader.rate)
        with audio:
            cleaned = enhancer.blocks(audio, reader.channels)
            write_audio_blocks(path, cleaned, audio.rate, reader.subtype, reader.channels)
        return replace(utterance, source=str(path.absolute()), start=None, end=None, recording=None, scp=None)

    with outputs if data or folder else nullcontext():
        # After a failure, closing waits for the files under way, so that they too are recorded.
        with closing(run_jobs(catch_errors(write), pairs, jobs or default_jobs(), "Enhancing")) as outcomes:
            written = list(report_errors(outcomes, on_error))
        if data and written:
            write_data_dir(destination, written)
    return len(written)


def _claim(directory: Path, pairs: Sequence[tuple[Utterance, Path]], inputs: Paths) -> OutputFolder:
    sources = {path: utterance for utterance, path in pairs}
    outputs = OutputFolder(directory, "enhance", inputs, partial(is_older_output, sources=sources))
    for utterance, path in pairs:
        outputs.claim(path.relative_to(directory), source=None if utterance.is_piped else utterance.source)
    return outputs


def _mirror(source: Path, destination: Path) -> list[tuple[Utterance, Path]]:
    """Pair each recording in a folder with its place in the `destination`.

    Names stay, but for a suffix that we do not write. Where two would then clash, ours is added to it.
    """
    if destination.is_file():
        raise InputError(f"{destination}: is a file, and the input is a directory: give a directory")
    if not (files := list_recordings(source, destination)):
        raise InputError(f"{source}: has no wav.scp, and no recording")
    taken, pairs = set(files), []
    for path in files:
        name = path if path.suffix.lower() in WRITTEN else path.with_suffix(".wav")
        while name != path and name in taken:
            name = Path(f"{path if name == path.with_suffix('.wav') else name}.wav")
        taken.add(name)
        pairs.append((Utterance(path.stem, path.stem, str(path)), destination / name.relative_to(source)))
    return pairs
