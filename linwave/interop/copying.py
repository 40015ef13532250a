"""Copy features between Kaldi's tables and HTK's parameter files."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from linwave.io.htk import file_lists
from linwave.io.htk.parameters import ByteOrder, Kind, Parameters, read_htk, read_htk_entry
from linwave.io.kaldi.specifiers import is_specifier, parse_rspecifier, parse_wxfilename
from linwave.io.kaldi.tables import (
    list_table_files,
    number_writer,
    read_ark,
    read_single_matrix,
    read_table,
    require_entries,
    write_single_matrix,
    write_table,
)
from linwave.util.batches import Batch, catch_errors
from linwave.util.errors import InputError
from linwave.util.outputs import OutputFolder, Paths, check_not_inputs

COMPRESSION_METHODS = range(1, 8)

Results = Iterator[tuple[str, Parameters] | InputError]


def copy_feats(
    rspecifier: str,
    wspecifier: str | None = None,
    *,
    compress: bool = False,
    compression_method: int = 1,
    binary: bool = True,
    write_num_frames: str | None = None,
    htk_in: bool = False,
    htk_out: str | Path | None = None,
    htk_kind: str | None = None,
    htk_byte_order: ByteOrder = "big",
) -> int:
    """Copy matrices to a table, or to HTK files in the directory `htk_out`, and return their number.

    With `htk_in`, `rspecifier` is an scp file or an archive of HTK files, or their directory, or just one.
    HTK files keep their kind, less any compression, unless `htk_kind` is given. Matrices become USER.
    If neither name is a table's, a single matrix is copied, in float32, and as text unless `binary`.
    `write_num_frames` is a table for each matrix's length.
    """
    if (wspecifier is None) == (htk_out is None):
        raise InputError("give one place to write to: a table such as ark:FILE, or --htk-out DIR")
    if htk_out is None and (htk_kind or htk_byte_order != "big"):
        raise InputError("--htk-kind and --htk-little-endian are for HTK's files: give --htk-out DIR")
    if compression_method not in (COMPRESSION_METHODS if htk_out is None else [1]):
        raise InputError(f"--compression-method is {compression_method}: Kaldi has 1 to 7, and HTK only one")
    method = compression_method if compress else 0
    if wspecifier is not None and not is_specifier(wspecifier) and not is_specifier(rspecifier):
        if write_num_frames:
            raise InputError("--write-num-frames needs keys, which a single matrix lacks: copy a table")
        _copy_matrix(rspecifier, wspecifier, htk_in=htk_in, binary=binary, compress=method)
        return 1

    outputs = list_table_files(wspecifier, write_num_frames)
    batch = Batch(is_specifier(rspecifier) and parse_rspecifier(rspecifier).permissive)
    kind = Kind.parse(htk_kind) if htk_kind else None
    found, inputs = _read_htk(rspecifier) if htk_in else (_read_kaldi(rspecifier, outputs), [])
    check_not_inputs(outputs, inputs)
    with number_writer(write_num_frames) as write_length:

        def items() -> Iterator[tuple[str, Parameters]]:
            for key, each in require_entries(batch.successes(found), rspecifier):
                write_length(key, len(each.frames))
                yield key, replace(each, kind=kind or each.kind.having("C", False))

        if wspecifier is not None:
            write_table(wspecifier, ((key, each.frames) for key, each in items()), compress=method)
        elif htk_out is not None:
            with htk_folder(htk_out, kind.base if kind else "USER", inputs):
                files = ((Path(htk_out, file_lists.file_name(key)), each) for key, each in items())
                write_htk_files(files, compress=compress, byte_order=htk_byte_order)
    return batch.finish()


def htk_folder(directory: str | Path, base: str, inputs: Paths = ()) -> OutputFolder:
    """Return the folder of --htk-out, for files whose kind has this `base`.

    Releases that kept no record of their files wrote USER, unless they were asked for a kind.
    """

    def is_older_output(path: Path) -> bool:
        old = catch_errors(read_htk)(path)
        return isinstance(old, Parameters) and old.kind.base in ("USER", base)

    return OutputFolder(directory, "--htk-out", inputs, is_older_output)


def write_htk_files(
    files: Iterable[tuple[Path, Parameters]], *, compress: bool, byte_order: ByteOrder
) -> None:
    """Write HTK's parameter files. With `compress`, their kinds gain _C."""
    if compress:
        files = ((path, replace(each, kind=each.kind.having("C"))) for path, each in files)
    file_lists.write_files(files, byte_order)


def _copy_matrix(source: str, target: str, *, htk_in: bool, binary: bool, compress: int) -> None:
    place = parse_wxfilename(target, text=not binary)
    if htk_in:
        check_not_inputs(place.files, [source])
    matrix = read_htk(source).frames if htk_in else read_single_matrix(source, outputs=place.files)
    with np.errstate(over="ignore"):  # as in Kaldi, what is too large becomes infinite
        write_single_matrix(place, matrix.astype(np.float32), compress=compress)


def _read_kaldi(rspecifier: str, outputs: Sequence[str]) -> Results:
    return ((key, Parameters(matrix)) for key, matrix in read_table(rspecifier, outputs=outputs))


def _read_htk(rspecifier: str) -> tuple[Results, list[Path]]:
    """Return what the files hold, and which files are read."""
    if is_specifier(rspecifier):
        source = parse_rspecifier(rspecifier)
        if source.kind == "ark":
            return read_ark(source, read_htk_entry, "matrix"), source.files
        with source.listing() as path:
            entries, listing = file_lists.list_script(path), source.files
    else:
        entries, listing = file_lists.list_directory(Path(rspecifier)), []
    return file_lists.read_files(entries), [*listing, *(Path(file) for file, _ in entries.values())]
