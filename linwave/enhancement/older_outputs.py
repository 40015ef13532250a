"""Recognise what `enhance` wrote in releases that kept no record of their outputs."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.util.errors import InputError
from linwave.util.outputs import is_unchanged_since

MAX_BLOCKS = 2  # of a recording's start
FRAME_SECONDS = 0.04
MIN_IN_PHASE = 0.35


def is_older_output(path: Path, sources: Mapping[Path, Utterance]) -> bool:
    """Tell whether `enhance` wrote a file, by its being a filtered copy of its source, or listing one.

    `sources` has the utterance for each audio file that is to be written. Any other `path` is a table.
    """
    if path in sources:
        return _is_filtered(sources[path], path)
    directory = path.parent
    with suppress(InputError):
        listed = [Path(utterance.source) for utterance in read_data_dir(directory).utterances]
        own = [directory / "wav" / file.name for file in listed]
        return (
            all(file.is_absolute() and file.parent.name == "wav" for file in listed)
            and (directory / "spk2utt").exists()
            and is_unchanged_since(path, directory / "wav.scp")
            and any(file in sources and _is_filtered(sources[file], file) for file in own)
        )
    return False


def _is_filtered(source: Utterance, path: Path) -> bool:
    try:
        return _in_phase(source, Utterance("", "", str(path))) > MIN_IN_PHASE
    except InputError:
        return False


def _in_phase(source: Utterance, output: Utterance) -> float:
    """Return the mean cosine between the spectra of what `output` keeps of `source` and what it leaves out.

    Gains between 0 and 1 give 0.6 to 1. The clean original of a noisy source gives 0, and other sound less.
    """
    (whole, rate), (kept, _) = _start(source), _start(output)
    size = round(FRAME_SECONDS * rate)
    length = min(len(whole), len(kept)) // size * size
    x, y = (np.fft.rfft(each[:length].reshape(-1, size) * np.hanning(size)) for each in (whole, kept))
    products = y * (x - y).conj()
    return float(products.real.sum() / np.abs(products).sum()) if products.any() else 0.0


def _start(utterance: Utterance) -> tuple[np.ndarray, int]:
    with utterance.open_reader() as reader:
        blocks = islice(reader.blocks(utterance.start, utterance.end), MAX_BLOCKS)
        return np.concatenate([block.mean(axis=1) for block in blocks]), reader.rate
