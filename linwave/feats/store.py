"""Features on disk: `<root>/<front end>/<set>/feats.{ark,scp}`, computed when first asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from linwave.data.conditions import QUIET
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.feats.archives import archive_reader, write_archive
from linwave.feats.pipeline import FrameReader
from linwave.frontends.base import FrontEnd, FrontEndWithPrior
from linwave.frontends.frames import analyse, pack, unpack
from linwave.io.audio.files import Audio
from linwave.io.kaldi.matrices import encode_matrix
from linwave.io.text import is_present
from linwave.jobs.checkpoints import Checkpoints
from linwave.jobs.keys import file_identity, fingerprint
from linwave.jobs.passes import Pass
from linwave.jobs.stamps import Digest, read_revision
from linwave.jobs.tasks import Task
from linwave.systems.config import StreamConfig

SHARD_UTTERANCES = 8


@dataclass(frozen=True)
class FeatureStore:
    root: Path
    jobs: int

    def folder(self, config: StreamConfig) -> str:
        return config.frontend + (f"-{fingerprint(config.options)[:6]}" if config.options else "")

    def features(self, config: StreamConfig, frontend: FrontEnd, rate: int, speech: SpeechSet) -> FrameReader:
        """Return a reader of the frames of `config`'s front end, on audio brought to `rate`."""
        task = self.task(config, frontend, rate, speech)
        if is_stored(frontend, speech):
            read = archive_reader(self._stem(config, speech), task)
            return lambda utterance: unpack(frontend, read(utterance))
        task.run()
        return partial(speech.frames, frontend=frontend, rate=rate)

    def revision(self, config: StreamConfig, frontend: FrontEnd, rate: int, speech: SpeechSet) -> str:
        """Bring the features up to date, and return what the keys of later results must include."""
        return read_revision(self.task(config, frontend, rate, speech).run())

    def task(self, config: StreamConfig, frontend: FrontEnd, rate: int, speech: SpeechSet) -> Task:
        """Return the task that computes the features. Of those that are not stored, it keeps a digest."""
        stem, label = self._stem(config, speech), f"Computing {self.folder(config)} of {speech.name}"
        prior = frontend.prior if isinstance(frontend, FrontEndWithPrior) else None
        learnt = prior and (prior.means if prior.means.any() else prior.weights).tolist()

        def gather(shard: Sequence[Utterance]) -> list[np.ndarray]:
            return [pack(speech.frames(utterance, frontend, rate)) for utterance in shard]

        def compute(checkpoints: Checkpoints) -> Iterator[np.ndarray]:
            firsts = range(0, len(speech.utterances), SHARD_UTTERANCES)
            shards = [speech.utterances[first : first + SHARD_UTTERANCES] for first in firsts]
            return checkpoints.share(Pass(gather, shards, self.jobs, label, chain.from_iterable))

        def make(_: Path, matrices: Iterator[np.ndarray]) -> Digest | None:
            found = zip((u.id for u in speech.utterances), matrices, strict=True)
            if not is_stored(frontend, speech):  # the digest that the archive would have
                return Digest.of(f"{id} ".encode() + encode_matrix(matrix) for id, matrix in found)
            write_archive(stem, found)
            return None

        files = list(map(file_identity, option_files(frontend)))
        # An scp file names its archive by path.
        key = fingerprint(repr(frontend), files, learnt, rate, speech.key, stem)
        return Task(
            stem.parent,
            key,
            make,
            code=[type(frontend), Audio, analyse],
            compute=compute,
            seconds=lambda: speech.seconds,
            forcible=bool(prior),  # stage 3 makes the others, and these run in whichever first needs them
        )

    def _stem(self, config: StreamConfig, speech: SpeechSet) -> Path:
        return (self.root / self.folder(config) / speech.name / "feats").resolve()


def option_files(frontend: FrontEnd) -> list[Path]:
    """Return the files that a front end's options name, such as a plug-in's weights."""
    names = [value for value in vars(frontend).values() if isinstance(value, str) and is_present(value)]
    return [Path(name) for name in names if Path(name).is_file()]


def is_stored(frontend: FrontEnd, speech: SpeechSet) -> bool:
    """Tell whether features are kept. Linear ones are large and quick, unless the audio is slow to get."""
    return not frontend.linear or speech.to_mix != (QUIET,) or any(u.is_piped for u in speech.utterances)
