"""Noise from a folder of clips, such as MUSAN's. Only the excerpt in use is ever in memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linwave.augment.sources import Recording, without_constant_stretches
from linwave.io.audio.files import open_reader, read_audio
from linwave.util.errors import InputError

SPARE_SECONDS = 5.0  # are read beyond what is needed, in case some of the excerpt is digital silence
MAX_DRAWS = 100


@dataclass(frozen=True)
class Clip:
    path: Path
    seconds: float
    rate: int

    @classmethod
    def measure(cls, path: Path) -> "Clip":
        with open_reader(path) as reader:
            length = reader.length or sum(map(len, reader.blocks()))
            return cls(path, length / reader.rate, reader.rate)


@dataclass(frozen=True, eq=False)
class Clips:
    """Excerpts from a random place in a random clip. A short clip is looped, and a silent one passed over."""

    folder: str
    clips: Sequence[Clip]

    def __call__(self, length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
        seconds = length / rate + SPARE_SECONDS
        for _ in range(MAX_DRAWS):
            clip = self.clips[int(rng.integers(len(self.clips)))]
            start = rng.uniform(0, max(clip.seconds - seconds, 0))
            excerpt = read_audio(clip.path, start, min(start + seconds, clip.seconds))
            if sound := without_constant_stretches(excerpt):
                return Recording(str(clip.path), sound.resampled(rate).samples, rate)(length, rate, rng)
        raise InputError(f"{self.folder}: its clips are silent, or nearly all of them: remove those that are")
