"""The files behind a set of utterances, which no output may replace."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from linwave.data.utterance import Utterance
from linwave.io.kaldi.pipes import command_files
from linwave.io.text import split_offset

# What a data directory may hold beside its wav.scp.
_TABLES = [
    "segments",
    "text",
    "utt2spk",
    "spk2utt",
    "spk2gender",
    "utt2uniq",
    "reco2file_and_channel",
    "phones.ctm",
]


def input_files(utterances: Iterable[Utterance]) -> Iterator[Path]:
    """Yield the audio, also where a command reads it, the transcripts, and a data directory's tables."""
    listings = set()
    for utterance in utterances:
        if utterance.is_piped:
            yield from command_files(utterance.source[:-1])
        else:
            yield Path(split_offset(utterance.source)[0])
        if utterance.transcript:
            yield utterance.transcript
        if utterance.scp:
            listings.add(utterance.scp)
    for listing in listings:
        yield listing
        if listing.name == "wav.scp":
            yield from map(listing.with_name, _TABLES)
