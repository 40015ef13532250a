"""Give a Kaldi data directory its features, as Kaldi's make_mfcc.sh does: steps/make_feats.sh in two halves.

Jobs write their parts into a draft directory. Nothing in the data directory changes until all are done.
"""

import logging
import shutil
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import numpy as np

from linwave.data.datadir import read_data_dir
from linwave.interop.extractors import make_extractor
from linwave.io.documents import read_document, write_document
from linwave.io.htk.labels import TICKS
from linwave.io.kaldi.tables import write_table
from linwave.io.text import exact_bytes, read_keyed_exactly
from linwave.util.atomic import atomic_write
from linwave.util.batches import Batch, caught
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

FORMAT = 2
MAX_FAILED_PERCENT = 5  # of the utterances, as in Kaldi


def write_part(
    data_dir: Path,
    draft: Path,
    part: int,
    parts: int,
    name: str,
    config: Path,
    model: Path | None,
    compress: bool,
) -> None:
    """Compute one of so many even runs of the utterances, counted from 1. Failures are only warned of."""
    for warps in (data_dir / "spk2warp", data_dir / "utt2warp"):
        if warps.exists():
            raise InputError(f"{warps}: there is no vocal tract length normalisation: move the file away")
    utterances = read_data_dir(data_dir, for_kaldi=True).utterances
    extract = make_extractor(name, {}, config, model)
    sizes: list[tuple[int, float, int]] = []  # in the order of the archive

    def matrices() -> Iterator[tuple[str, np.ndarray] | InputError]:
        for utterance in utterances[(part - 1) * len(utterances) // parts : part * len(utterances) // parts]:
            if isinstance(found := caught(extract)(utterance), InputError):
                yield found
            elif not len(found[0].frames):  # many of Kaldi's programs stop at an empty matrix
                yield utterance.error("is shorter than one frame")
            else:
                sizes.append((len(found[0].frames), found[1], found[0].period))
                yield utterance.id, found[0].frames

    table = f"ark,scp:{draft.absolute()}/{part}.ark,{draft.absolute()}/{part}.scp"
    write_table(table, Batch(permissive=True).successes(matrices()), compress=compress)
    write_document(draft / f"{part}.json", FORMAT, {"sizes": sizes})


def join_parts(
    data_dir: Path, draft: Path, parts: int, name: str, config: Path, tables: Collection[str]
) -> None:
    """Move the archives up out of the draft, and write feats.scp, frame_shift and the other `tables`."""
    data, numbers = read_data_dir(data_dir, for_kaldi=True), range(1, parts + 1)
    sizes = [row for n in numbers for row in read_document(draft / f"{n}.json", FORMAT)["sizes"]]
    if not sizes:
        raise InputError(f"{data_dir}: no utterance has features, for the causes above")
    index = data_dir / "feats.scp"
    if index.exists():
        (data_dir / ".backup").mkdir(exist_ok=True)
        index.replace(data_dir / ".backup" / index.name)
    locations = {}
    for number in numbers:
        archive = draft.parent.resolve() / f"raw_{name}_{data.name}.{number}.ark"
        (draft / f"{number}.ark").replace(archive)
        for key, (_, place) in read_keyed_exactly(draft / f"{number}.scp").items():
            locations[key] = f"{archive}:{place.rpartition(':')[2]}"
    for column, table in enumerate(("utt2num_frames", "utt2dur")):
        if table in tables:
            _write_lines(data_dir / table, locations, (f"{row[column]:.7g}" for row in sizes))
    with atomic_write(data_dir / "frame_shift") as file:
        print(f"{sizes[0][2] / TICKS:g}", file=file)
    if config.is_file():
        with config.open("rb") as source, atomic_write(data_dir / "conf" / f"{name}.conf", "wb") as file:
            shutil.copyfileobj(source, file)
    _write_lines(index, locations, locations.values())

    total = len(data.utterances)
    if failed := total - len(sizes):
        cause = f"{data_dir}: {failed} of {total} utterances have no features, for the causes above"
        if 100 * failed > MAX_FAILED_PERCENT * total:
            raise InputError(f"{cause}: the rest are written")
        log.warning("%s: Kaldi's utils/fix_data_dir.sh removes them", cause)


def _write_lines(path: Path, ids: Iterable[str], values: Iterable[str]) -> None:
    with atomic_write(path, "wb") as file:
        file.writelines(exact_bytes(f"{id} {value}\n") for id, value in zip(ids, values, strict=True))
