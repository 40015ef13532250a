"""The recordings that a command is to work on, named in either of Kaldi's ways."""

from collections.abc import Sequence
from pathlib import Path

from linwave.data.datadir import read_data_dir, read_wav_scp
from linwave.data.utterance import Utterance
from linwave.io.kaldi.specifiers import is_specifier, parse_rspecifier
from linwave.util.batches import Batch
from linwave.util.errors import InputError


def read_utterances(source: str | Path) -> tuple[Sequence[Utterance], Batch]:
    """Read a data directory, or "scp:wav.scp". The batch is permissive for "scp,p:wav.scp"."""
    if Path(source).is_dir():
        return read_data_dir(source).utterances, Batch()
    if not is_specifier(str(source)) or (table := parse_rspecifier(str(source))).kind != "scp":
        raise InputError(f'"{source}" does not name any recordings: write scp:FILE, or give a data directory')
    with table.listing() as path:
        return read_wav_scp(path), Batch(table.permissive)
