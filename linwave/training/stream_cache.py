"""Each stream is trained once, under `<exp>/shared/streams/`, whichever systems it belongs to.

Its directory is named by a fingerprint of all that it is made from.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

from linwave.data.conditions import Condition
from linwave.jobs.directories import cached, revisions, with_revisions
from linwave.jobs.keys import fingerprint
from linwave.lang.lang import Lang
from linwave.model.stream import Hmm, Hybrid, load_hmm, save_stream
from linwave.systems.config import StreamConfig
from linwave.training.gmm.timed_phones import PhoneTimes
from linwave.training.oov import check_covers
from linwave.training.training_set import TrainingSet, multi_conditions

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CachedStream:
    config: StreamConfig
    key: str
    file: Path

    def hmm(self) -> Hmm:
        hmm = load_hmm(self.config, self.file)
        assert isinstance(hmm, Hmm)
        return hmm


@dataclass(frozen=True, eq=False)
class Step:
    """What one step trains, on what, and where it may leave files."""

    data: TrainingSet
    lang: Lang
    config: StreamConfig
    noise: Condition
    directory: Path


@dataclass(frozen=True, eq=False)
class StreamCache:
    data: TrainingSet
    lang: Lang

    @cached_property
    def key(self) -> str:
        """Stands for the speech, its transcripts and the lexicon."""
        check_covers(self.lang, self.data.speech.data)
        return fingerprint(self.data.speech.key, self.data.speech.text_key, self.lang.acoustic_key)

    def run(
        self, kind: str, config: StreamConfig, condition: Condition, sources: object,
        train: Callable[..., Hmm | Hybrid], *inputs: object, stage: str = "train",
    ) -> CachedStream:  # fmt: skip
        """Call `train` with a `Step` and the `inputs`, unless it has finished before."""
        noises = [each.identity for each in multi_conditions(config)] or condition.identity
        earlier = [each.file.parent for each in inputs if isinstance(each, CachedStream | PhoneTimes)]
        contents = *self.data.revisions(config, condition), *revisions(*earlier)
        key = fingerprint(self.key, config.changes(), noises, kind, sources, *contents)

        def write(directory: Path) -> None:
            hmm = train(Step(self.data, self.lang, config, condition, directory), *inputs)
            name = config.label + condition.suffix
            log.info("Trained the %s of %s: %d states, %s", kind, name, len(hmm.stay), hmm.emission.size)
            save_stream(self.data.stream(config, condition, hmm), directory / "stream.npz")

        def passes() -> None:
            with TemporaryDirectory() as scratch:
                train(Step(self.data, self.lang, config, condition, Path(scratch)), *inputs)

        directory = self.data.shared / "streams" / f"{config.label}-{kind}-{key}"
        cached(directory, key, write, code=[train], stage=stage, passes=passes)
        return CachedStream(config, with_revisions(key, directory), directory / "stream.npz")
