"""CMVN statistics in Kaldi's layout: the sums and then the count, over the sums of squares and then 0."""

import logging
from collections.abc import Iterable, Iterator

import numpy as np

from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.io.kaldi.matrices import encode_matrix
from linwave.io.kaldi.specifiers import is_specifier, open_output, parse_rspecifier
from linwave.io.kaldi.tables import read_table, write_table
from linwave.io.text import exact_fields, read_keyed_exactly
from linwave.util.errors import InputError

log = logging.getLogger(__name__)


def compute_cmvn_stats(rspecifier: str, target: str, *, spk2utt: str | None = None) -> int:
    """Write a (2, dims + 1) float64 matrix for each utterance, or each speaker, and return their number.

    If `target` is a file's name and not a table's, it gets one matrix for all the features.
    """
    found = _measured(rspecifier)
    if not is_specifier(target):
        if spk2utt:
            raise InputError(f'"{target}" does not name a table, which speakers need: write ark:FILE')
        total = _totals((("", stats) for _, stats in found), rspecifier)[""]
        with open_output(target) as file:
            file.write(encode_matrix(_matrix(total)))
        return 1
    if spk2utt:
        found = _by_speaker(found, spk2utt, rspecifier)
    return write_table(target, ((key, _matrix(stats)) for key, stats in found))


def _measured(rspecifier: str) -> Iterator[tuple[str, CmvnStats]]:
    dims = None
    for key, frames in read_table(rspecifier):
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


def _by_speaker(
    found: Iterable[tuple[str, CmvnStats]], spk2utt: str, rspecifier: str
) -> Iterator[tuple[str, CmvnStats]]:
    with parse_rspecifier(spk2utt if is_specifier(spk2utt) else f"ark:{spk2utt}").listing() as path:
        listed = read_keyed_exactly(path)
    speakers = {key: speaker for speaker, (_, keys) in listed.items() for key in exact_fields(keys)}
    totals = _totals(((speakers[key], stats) for key, stats in found if key in speakers), rspecifier)
    if absent := [speaker for speaker in listed if speaker not in totals]:
        log.warning('%s: %d speakers have no features, such as "%s"', spk2utt, len(absent), absent[0])
    return ((speaker, totals[speaker]) for speaker in listed if speaker in totals)


def _totals(found: Iterable[tuple[str, CmvnStats]], rspecifier: str) -> dict[str, CmvnStats]:
    totals: dict[str, CmvnStats] = {}
    for group, stats in found:
        totals[group] = totals[group] + stats if group in totals else stats
    if not totals:
        raise InputError(f"{rspecifier}: has no frames of the utterances that are wanted: check the ids")
    return totals


def _matrix(stats: CmvnStats) -> np.ndarray:
    return np.array([[*stats.sums, stats.count], [*stats.squares, 0]], np.float64)
