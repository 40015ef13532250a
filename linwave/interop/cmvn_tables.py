"""CMVN statistics in Kaldi's layout: the sums and then the count, over the sums of squares and then 0."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.io.kaldi.specifiers import Rspecifier, is_specifier, parse_rspecifier, parse_wxfilename
from linwave.io.kaldi.tables import (
    list_table_files,
    read_table,
    require_entries,
    write_single_matrix,
    write_table,
)
from linwave.io.text import read_keyed_exactly, split_exactly
from linwave.util.errors import InputError
from linwave.util.outputs import check_not_inputs

log = logging.getLogger(__name__)


def compute_cmvn_stats(
    rspecifier: str, target: str, *, spk2utt: str | None = None, binary: bool = True
) -> int:
    """Write a (2, dims + 1) float64 matrix for each utterance, or each speaker, and return their number.

    If `target` is a file's name and not a table's, it gets one matrix for all the features, as text
    unless `binary`.
    """
    if not is_specifier(target):
        if spk2utt:
            raise InputError(f'"{target}" does not name a table, which speakers need: write ark:FILE')
        place = parse_wxfilename(target, text=not binary)
        total = _sum_groups((("", stats) for _, stats in _measure(rspecifier, place.files)), rspecifier)[""]
        write_single_matrix(place, _to_matrix(total))
        return 1
    outputs = list_table_files(target)
    found = _measure(rspecifier, outputs)
    if spk2utt:
        speakers = parse_rspecifier(spk2utt if is_specifier(spk2utt) else f"ark:{spk2utt}")
        check_not_inputs(outputs, speakers.files)
        found = _sum_by_speaker(found, speakers, rspecifier)
    return write_table(
        target, ((key, _to_matrix(stats)) for key, stats in require_entries(found, rspecifier))
    )


def _measure(rspecifier: str, outputs: Sequence[str]) -> Iterator[tuple[str, CmvnStats]]:
    dims = None
    for key, frames in read_table(rspecifier, outputs=outputs):
        if not len(frames):
            log.warning('%s: "%s" has no frames', rspecifier, key)
            continue
        if (dims := dims or frames.shape[1]) != frames.shape[1]:
            raise InputError(
                f'{rspecifier}: "{key}" has {frames.shape[1]} columns, and those before it {dims}'
            )
        if not np.isfinite(frames).all():
            raise InputError(f'{rspecifier}: "{key}" has NaN or infinite values: compute its features again')
        yield key, CmvnStats.of(frames)


def _sum_by_speaker(
    found: Iterable[tuple[str, CmvnStats]], spk2utt: Rspecifier, rspecifier: str
) -> Iterator[tuple[str, CmvnStats]]:
    """Return each speaker's statistics. As in Kaldi, an utterance counts for each speaker that lists it."""
    if spk2utt.kind != "ark":
        raise InputError(f"{spk2utt.name}: --spk2utt takes an archive: write ark:FILE")
    with spk2utt.listing() as path:
        listed = read_keyed_exactly(path)
    speakers = defaultdict(list)
    for speaker, (_, keys) in listed.items():
        for key in split_exactly(keys):
            speakers[key].append(speaker)
    shares = ((speaker, stats) for key, stats in found for speaker in speakers.pop(key, ()))
    totals = _sum_groups(shares, rspecifier)
    if speakers:
        absent = next(iter(speakers))
        log.warning('%s: %d utterances have no features, such as "%s"', spk2utt.name, len(speakers), absent)
    return ((speaker, totals[speaker]) for speaker in listed if speaker in totals)


def _sum_groups(found: Iterable[tuple[str, CmvnStats]], rspecifier: str) -> dict[str, CmvnStats]:
    totals: dict[str, CmvnStats] = {}
    for group, stats in found:
        totals[group] = totals[group] + stats if group in totals else stats
    if not totals:
        raise InputError(f"{rspecifier}: has no frames of the utterances that are wanted: check the ids")
    return totals


def _to_matrix(stats: CmvnStats) -> np.ndarray:
    return np.array([[*stats.sums, stats.count], [*stats.squares, 0]], np.float64)
