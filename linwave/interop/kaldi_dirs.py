"""Give a Kaldi data directory its features, as Kaldi's make_mfcc.sh does: steps/make_feats.sh in two halves.

Jobs write their parts into a draft directory. Nothing in the data directory changes until all are done.
"""

import hashlib
import logging
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from linwave.data.datadir import read_data_dir
from linwave.interop.extractors import check_one_rate, make_extractor
from linwave.io.configs import read_config
from linwave.io.documents import read_document, write_document
from linwave.io.htk.labels import TICKS
from linwave.io.kaldi.tables import write_table
from linwave.io.text import encode_exactly, read_keyed_exactly
from linwave.util.atomic import atomic_write
from linwave.util.batches import Batch, catch_errors
from linwave.util.errors import InputError
from linwave.util.long_arrays import Rows

log = logging.getLogger(__name__)

FORMAT = 3
MAX_FAILED_PERCENT = 5  # of the utterances, as in Kaldi
DERIVED = ("feats.scp", "cmvn.scp", "utt2num_frames")  # tables that hold only for one set of features


@dataclass(frozen=True)
class _Size:
    frames: int
    duration: float
    period: int  # in 100 ns
    rate: int | None  # of the audio, if a set may have only one


@dataclass(frozen=True)
class _Part:
    digest: str  # of the archive
    sizes: list[_Size]  # in the order of the archive


def write_part(
    data_dir: Path,
    draft: Path,
    part: int,
    parts: int,
    name: str,
    config: Path,
    model: Path | None,
    compress: bool,
    options: Mapping[str, object],
) -> None:
    """Compute one of so many even runs of the utterances, counted from 1. Failures are only warned of."""
    for warps in (data_dir / "spk2warp", data_dir / "utt2warp"):
        if warps.exists():
            raise InputError(f"{warps}: there is no vocal tract length normalisation: move the file away")
    utterances = read_data_dir(data_dir, for_kaldi=True).utterances
    settings = read_config(config)
    for key in ("utt2spk", "write-utt2dur"):
        if settings.settings.get(key):
            raise InputError(f"{config}: remove --{key}: make_feats.sh keeps that table in {data_dir}")
    extract = make_extractor(name, options, settings, model, utterances)
    sizes = []

    def matrices() -> Iterator[tuple[str, Rows] | InputError]:
        for utterance in utterances[(part - 1) * len(utterances) // parts : part * len(utterances) // parts]:
            if isinstance(found := catch_errors(extract)(utterance), InputError):
                yield found
            elif not len(frames := found.parameters.frames):  # many of Kaldi's programs would stop at it
                yield utterance.error("is shorter than one frame")
            else:
                sizes.append(_Size(len(frames), found.duration, found.parameters.period, found.rate))
                yield utterance.id, frames

    table = f"ark,scp:{draft.absolute()}/{part}.ark,{draft.absolute()}/{part}.scp"
    write_table(table, Batch(permissive=True).successes(matrices()), compress=compress)
    with (draft / f"{part}.ark").open("rb") as archive:
        digest = hashlib.file_digest(archive, "sha256").hexdigest()[:12]
    write_document(draft / f"{part}.json", FORMAT, asdict(_Part(digest, sizes)))


def join_parts(
    data_dir: Path, draft: Path, parts: int, name: str, config: Path, tables: Collection[str]
) -> None:
    """Move the archives up out of the draft, and write feats.scp, frame_shift and the other `tables`.

    An archive is named after its content, so it never changes the features that some feats.scp lists.
    """
    data = read_data_dir(data_dir, for_kaldi=True)
    archives: dict[Path, Path] = {}
    locations: dict[str, str] = {}
    sizes: dict[str, _Size] = {}
    for number in range(1, parts + 1):
        part = read_document(draft / f"{number}.json", FORMAT, _Part)
        archive = draft.parent.resolve() / f"raw_{name}_{data.name}.{part.digest}.{number}.ark"
        archives[draft / f"{number}.ark"] = archive
        index = read_keyed_exactly(draft / f"{number}.scp")
        locations |= {key: f"{archive}:{place.rpartition(':')[2]}" for key, (_, place) in index.items()}
        sizes |= dict(zip(index, part.sizes, strict=True))
    if (first := next(iter(sizes.values()), None)) is None:
        raise InputError(f"{data_dir}: no utterance has features, for the causes above")
    for utterance in data.utterances:
        check_one_rate(utterance, sizes.get(utterance.id, first).rate, first.rate)

    files = {"frame_shift": f"{first.period / TICKS:g}\n".encode()}
    if "utt2num_frames" in tables:
        files["utt2num_frames"] = _encode_table({key: size.frames for key, size in sizes.items()})
    if "utt2dur" in tables:
        files["utt2dur"] = _encode_table({key: f"{size.duration:.7g}" for key, size in sizes.items()})
    if config.is_file():
        files[f"conf/{name}.conf"] = config.read_bytes()
    for drafted, archive in archives.items():
        drafted.replace(archive)
    _replace_tables(data_dir, files | {"feats.scp": _encode_table(locations)})

    total = len(data.utterances)
    if failed := total - len(sizes):
        cause = f"{data_dir}: {failed} of {total} utterances have no features, for the causes above"
        if 100 * failed > MAX_FAILED_PERCENT * total:
            raise InputError(f"{cause}: the rest are written")
        log.warning("%s: Kaldi's utils/fix_data_dir.sh removes them", cause)


def _replace_tables(data_dir: Path, files: Mapping[str, bytes]) -> None:
    """Write the `files`, in order. What they replace or outdate is kept in .backup."""
    present = [name for name in (*DERIVED, *files) if (data_dir / name).is_file()]
    old = {name: (data_dir / name).read_bytes() for name in present}
    new_features = files["feats.scp"] != old.get("feats.scp")
    for name, content in old.items():
        is_outdated = new_features and name in DERIVED
        if is_outdated or files.get(name, content) != content:
            _write(data_dir / ".backup" / name, content)
        if is_outdated:
            (data_dir / name).unlink()
    for name, content in files.items():
        _write(data_dir / name, content)


def _write(path: Path, content: bytes) -> None:
    with atomic_write(path, "wb") as file:
        file.write(content)


def _encode_table(table: Mapping[str, object]) -> bytes:
    return encode_exactly("".join(f"{key} {value}\n" for key, value in table.items()))
