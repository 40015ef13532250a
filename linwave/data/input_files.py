"""The files behind a set of utterances, which no output may replace."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from linwave.data.datadir import TABLES
from linwave.data.utterance import Utterance

_OTHER_TABLES = ("reco2file_and_channel", "phones.ctm", "feats.scp", "frame_shift", "utt2dur")


def list_input_files(utterances: Iterable[Utterance]) -> Iterator[Path]:
    """Yield the audio, also where a command reads it, the transcripts, and a data directory's tables."""
    listings = set()
    for utterance in utterances:
        yield from utterance.files
        if utterance.transcript:
            yield utterance.transcript
        if utterance.scp:
            listings.add(utterance.scp)
    for listing in listings:
        yield listing
        if listing.name in ("wav.scp", "feats.scp"):
            yield from map(listing.with_name, [*TABLES, *_OTHER_TABLES])
