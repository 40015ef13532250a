"""The clips of a folder that is given as a noise."""

from functools import lru_cache
from pathlib import Path

from linwave.augment.clips import Clip, Clips
from linwave.data.folders import list_recordings
from linwave.io.audio.files import open_reader
from linwave.jobs.keys import file_identity, fingerprint
from linwave.util.errors import InputError


def clips_key(folder: Path) -> str:
    """Stand for the recordings in and below a folder, without reading them."""
    return fingerprint(list(map(file_identity, list_recordings(folder))))


def find_clips(folder: str) -> Clips:
    """Return the recordings in and below a folder. One that cannot be opened is refused."""
    return _measure_clips(folder, clips_key(Path(folder)))


@lru_cache(maxsize=8)
def _measure_clips(folder: str, _version: str) -> Clips:
    clips = []
    for path in list_recordings(Path(folder)):
        with open_reader(path) as reader:
            length = reader.length or sum(map(len, reader.blocks()))
            clips.append(Clip(path, length / reader.rate, reader.rate))
    if not clips:
        raise InputError(f"{folder}: has no recording, to take noise from")
    return Clips(folder, clips)
