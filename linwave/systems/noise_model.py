"""Where a system gets the noise that its linear streams are adapted to."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from linwave.augment.sources import read_noise
from linwave.io.audio.files import Audio
from linwave.jobs.code import code_key
from linwave.jobs.keys import file_identity, fingerprint
from linwave.util import plugins
from linwave.util.errors import InputError

BUILT_IN = ("none", "known", "blind")


@dataclass(frozen=True)
class NoiseModel:
    """`source` is a built-in name, the absolute path of a recording, or the name of a plug-in estimator."""

    source: str = "none"
    offset: float = 0.0  # dB, added to whatever the source gives

    @property
    def kind(self) -> str:
        """One of the built-in names, "recording" or "plug-in"."""
        if self.source in BUILT_IN:
            return self.source
        return "recording" if Path(self.source).is_absolute() else "plug-in"

    @property
    def key(self) -> str:
        """Stands for the noise that it gives, and can be part of a directory's name."""
        if self.kind == "recording":
            return f"recording-{fingerprint(file_identity(self.source), self.offset)}"
        if self.kind == "plug-in":
            return f"plug-in-{fingerprint(self.source, code_key(self._plugin.load()), self.offset)}"
        return f"{self.source}{self.offset:+g}dB" if self.offset else self.source

    def check(self) -> None:
        """Refuse a recording that cannot be read, or an estimator that is not installed."""
        if self.kind == "recording":
            _read_recording(self.source, None, file_identity(self.source))
        elif self.kind == "plug-in":
            self._plugin.load()

    def read_recording(self, rate: int) -> Audio:
        return _read_recording(self.source, rate, file_identity(self.source))

    def run_estimator(self, features: np.ndarray) -> np.ndarray:
        """Return the plug-in's estimate of the noise's variance in each column: (frames, dims) -> (dims,)."""
        estimator = self._plugin.load()
        with self._plugin.blamed("failed"):
            variances = np.asarray(estimator(features.copy()), np.float32)
        if variances.shape != features.shape[1:] or not (np.isfinite(variances) & (variances >= 0)).all():
            raise self._plugin.error(f"must give {features.shape[1]} finite variances, none below 0")
        return variances

    @property
    def _plugin(self) -> plugins.Plugin:
        if not (plugin := plugins.find(plugins.NOISE_ESTIMATORS, self.source)):
            raise InputError(
                f'noise_model is "{self.source}": choose from {", ".join(BUILT_IN)}, '
                "or name an audio file or an installed estimator"
            )
        return plugin


def resolve_source(source: str, folder: Path) -> str:
    """Check the noise_model of a system file in `folder`, and make the path of a recording absolute."""
    if source not in BUILT_IN and (folder / source).is_file():
        source = str((folder / source).resolve())
    NoiseModel(source).check()
    return source


@lru_cache(maxsize=4)
def _read_recording(path: str, rate: int | None, _version: object) -> Audio:
    audio = read_noise(path)
    if audio.duration < 0.1:
        raise InputError(f"{path}: has under 0.1 s of sound, which does not show the noise's spectrum")
    return audio.resampled(rate or audio.rate)
