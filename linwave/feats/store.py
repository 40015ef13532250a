"""Features on disk: `<root>/<front end>/<set>/feats.{ark,scp}`, computed when first asked for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from linwave.cache.directories import cached
from linwave.cache.keys import fingerprint
from linwave.cluster.jobs import run_jobs
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.feats.pipeline import RawFeatures
from linwave.frontends.base import FrontEnd, FrontEndWithPrior
from linwave.io.kaldi.tables import Archive, write_table
from linwave.systems.config import StreamConfig
from linwave.util.errors import InputError


@dataclass(frozen=True)
class FeatureStore:
    root: Path
    jobs: int

    def folder(self, config: StreamConfig) -> str:
        return config.frontend + (f"-{fingerprint(config.options)[:6]}" if config.options else "")

    def features(self, config: StreamConfig, frontend: FrontEnd, rate: int, speech: SpeechSet) -> RawFeatures:
        """Return a reader of the features of `config`'s front end, on audio brought to `rate`."""
        folder = self.folder(config)
        prior = frontend.prior if isinstance(frontend, FrontEndWithPrior) else None
        key = fingerprint(
            repr(frontend),
            prior and (prior.means if prior.means.any() else prior.weights).tolist(),
            rate,
            speech.key,
        )

        def one(utterance: Utterance) -> tuple[str, np.ndarray]:
            return utterance.id, speech.frames(utterance, frontend, rate)

        compute = partial(run_jobs, one, speech.utterances, self.jobs, f"Computing {folder} of {speech.name}")
        return self.matrices(self.root / folder / speech.name / "feats", key, compute)

    def matrices(
        self, stem: Path, key: str, compute: Callable[[], Iterable[tuple[str, np.ndarray]]]
    ) -> RawFeatures:
        """Keep a matrix for each utterance in `stem`.ark and .scp, and return their reader."""
        stem = stem.resolve()
        ark, scp = stem.with_suffix(".ark"), stem.with_suffix(".scp")

        def make(_: Path) -> None:
            write_table(f"ark,scp:{ark},{scp}", compute())

        while True:
            before = _version(ark)
            cached(stem.parent, fingerprint(key, stem), make)  # an scp file names its archive by path
            if _version(ark) == before:  # so this is the archive that was found to have our key
                break
        archive = Archive(scp)

        def read(utterance: Utterance) -> np.ndarray:
            try:
                return archive[utterance.id]
            finally:
                if _version(ark) != before:
                    raise InputError(
                        f"{ark}: was removed or replaced while in use: "
                        "give runs on different data a work directory each"
                    )

        return read


def _version(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns
