"""The talkers of babble noise, taken from a data directory."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from linwave.augment.mixing import mean_power
from linwave.augment.sources import TALKERS, Babble, utterance_rng
from linwave.data.datadir import read_data_dir
from linwave.data.identity import source_identity
from linwave.data.utterance import Utterance
from linwave.jobs.keys import file_identity, fingerprint
from linwave.util.errors import InputError

# These bound the memory, whatever the size of the corpus.
MAX_SPEAKERS = 48
MAX_UTTERANCES = 8  # of each voice
MAX_SECONDS = 10  # of each utterance

Voices = tuple[tuple[Utterance, ...], ...]


def choose_voices(directory: Path, without: tuple[str, ...] = ()) -> Voices:
    """Return the utterances of each voice: a speaker, or a share of one if there are too few."""
    files = tuple(file_identity(directory / name) for name in ("wav.scp", "segments", "utt2spk", "spk2utt"))
    return _choose_voices(directory, without, files)


def voices_key(voices: Voices) -> str:
    return fingerprint([[(source_identity(u), u.start, u.end) for u in voice] for voice in voices])


@lru_cache(maxsize=4)
def load_babble(voices: Voices, rate: int) -> Babble:
    tracks = [np.concatenate(pieces) for voice in voices if (pieces := _load_levelled(voice, rate))]
    if not tracks:
        raise voices[0][0].error("it is silent, like all that were chosen for babble: give other talkers")
    return Babble(tuple(tracks))


@lru_cache(maxsize=4)
def _choose_voices(directory: Path, without: tuple[str, ...], _version: object) -> Voices:
    speakers: dict[str, list[Utterance]] = {}
    # Shuffled, since corpora sort by gender or region, and all their speakers start with the same sentence.
    for utterance in sorted(read_data_dir(directory).utterances, key=lambda u: utterance_rng(u.id).random()):
        if utterance.speaker not in without:
            speakers.setdefault(utterance.speaker, []).append(utterance)
    if not speakers:
        raise InputError(f"{directory}: has no speaker left to make babble of: give babble:DATA_DIR")
    shares = -(-TALKERS // len(speakers))
    chosen = list(speakers.values())[:MAX_SPEAKERS]
    return tuple(
        tuple(spoken[share::shares][:MAX_UTTERANCES])
        for spoken in chosen
        for share in range(min(shares, len(spoken)))
    )


def _load_levelled(utterances: Sequence[Utterance], rate: int) -> list[np.ndarray]:
    """Load the start of each utterance that is not silent, with no offset and at unit power."""
    pieces = [utterance.load(rate).samples[: MAX_SECONDS * rate] for utterance in utterances]
    centred = [piece - piece.mean() for piece in pieces if len(piece) and np.ptp(piece)]
    return [piece / mean_power(piece) ** 0.5 for piece in centred]
