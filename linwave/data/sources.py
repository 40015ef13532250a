"""The recordings that a command is to work on, named in any of Kaldi's ways."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from linwave.data.datadir import read_data_dir, read_wav_scp, require_audio
from linwave.data.folders import is_corpus, is_data_dir, read_input
from linwave.data.input_files import list_input_files
from linwave.data.utterance import Utterance
from linwave.io.kaldi.specifiers import Rspecifier, is_specifier, parse_rspecifier
from linwave.io.kaldi.waves import WaveEntry, index_waves
from linwave.io.text import is_present, normalise_text, split_offset
from linwave.util.atomic import SpoolFile
from linwave.util.batches import Batch
from linwave.util.errors import InputError


def is_table(source: str | Path) -> bool:
    """Tell "scp:wav.scp" or "ark:wav.ark" from a path. A file of that very name comes first."""
    return is_specifier(str(source)) and not is_present(source)


def read_utterances(source: str | Path, *, for_kaldi: bool = True) -> tuple[Sequence[Utterance], Batch]:
    """Read a data directory, a folder, "scp:wav.scp" or "ark:wav.ark".

    The option "p" makes the batch permissive. `for_kaldi` is as in `read_data_dir`.
    """
    if not is_table(source) and is_corpus(source):
        data = read_data_dir(source, for_kaldi=for_kaldi) if is_data_dir(source) else read_input(source)
        require_audio(data.utterances)
        return data.utterances, Batch()
    if not is_specifier(str(source)):
        raise InputError(
            f'"{source}" does not name any recordings: write scp:FILE or ark:FILE, or give a data directory'
        )
    table = parse_rspecifier(str(source))
    if table.kind == "ark":
        return list(_read_archived(table, for_kaldi)), Batch(table.permissive)
    with table.listing() as path:
        return read_wav_scp(path, for_kaldi=for_kaldi), Batch(table.permissive)


def list_source_files(source: str | Path, utterances: Iterable[Utterance]) -> Iterator[Path]:
    """Yield the files that `utterances` were found in, or are read from."""
    if is_table(source):
        yield from parse_rspecifier(str(source)).files
    yield from list_input_files(utterances)


@dataclass(frozen=True, kw_only=True)
class _SpooledUtterance(Utterance):
    spool: SpoolFile = field(compare=False)
    offset: int

    def _open_bytes(self) -> AbstractContextManager[Any]:
        return WaveEntry(self.spool.file.fileno(), self.offset, self.source)


def _read_archived(table: Rspecifier, for_kaldi: bool) -> Iterator[Utterance]:
    path, seen = split_offset(table.source)[0], set()
    for key, (offset, spool) in index_waves(table):
        if (name := key if for_kaldi else "_".join(normalise_text(key).split())) in seen:
            raise InputError(f'{table.name}: has "{name}" twice: remove or rename one of the two')
        seen.add(name)
        if spool:
            yield _SpooledUtterance(name, name, table.name, spool=spool, offset=offset)
        else:
            yield Utterance(name, name, f"{path}:{offset}")
