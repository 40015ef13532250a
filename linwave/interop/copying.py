"""Copy features between Kaldi's tables and HTK's parameter files."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from linwave.io.htk import file_lists
from linwave.io.htk.parameters import ByteOrder, Kind, Parameters, read_htk_entry
from linwave.io.kaldi.specifiers import is_specifier, parse_rspecifier
from linwave.io.kaldi.tables import read_ark, read_table, write_table
from linwave.util.batches import Batch
from linwave.util.errors import InputError


def copy_feats(
    rspecifier: str,
    wspecifier: str | None = None,
    *,
    compress: bool = False,
    htk_in: bool = False,
    htk_out: str | Path | None = None,
    htk_kind: str | None = None,
    htk_byte_order: ByteOrder = "big",
) -> int:
    """Copy matrices to a table, or to HTK files in the directory `htk_out`, and return their number.

    With `htk_in`, `rspecifier` is an scp file or an archive of HTK files, or their directory, or just one.
    HTK files keep their kind, less any compression, unless `htk_kind` is given. Matrices become USER.
    """
    batch = Batch(is_specifier(rspecifier) and parse_rspecifier(rspecifier).permissive)
    kind = Kind.parse(htk_kind) if htk_kind else None
    found = _read_htk(rspecifier) if htk_in else ((k, Parameters(m)) for k, m in read_table(rspecifier))
    items = (
        (key, replace(each, kind=kind or each.kind.having("C", False)))
        for key, each in batch.successes(found)
    )
    write_features(items, wspecifier, htk_out, compress=compress, byte_order=htk_byte_order)
    return batch.finish()


def write_features(
    items: Iterable[tuple[str, Parameters]],
    wspecifier: str | None,
    htk_out: str | Path | None,
    *,
    compress: bool = False,
    byte_order: ByteOrder = "big",
) -> None:
    """Write either a table or a directory of HTK files, each with its own kind of compression."""
    if wspecifier is not None and htk_out is None:
        write_table(wspecifier, ((key, each.frames) for key, each in items), compress=compress)
    elif htk_out is not None and wspecifier is None:
        if compress:
            items = ((key, replace(each, kind=each.kind.having("C"))) for key, each in items)
        file_lists.write_files(htk_out, items, byte_order)
    else:
        raise InputError("give one place to write to: a table such as ark:FILE, or --htk-out DIR")


def _read_htk(rspecifier: str) -> Iterator[tuple[str, Parameters] | InputError]:
    if not is_specifier(rspecifier):
        return file_lists.read_files(file_lists.list_directory(Path(rspecifier)))
    source = parse_rspecifier(rspecifier)
    if source.kind == "ark":
        return read_ark(source, read_htk_entry, "matrix")
    with source.listing() as path:
        return file_lists.read_files(file_lists.list_script(path))
