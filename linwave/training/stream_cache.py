"""Each stream is trained once, under `<exp>/shared/streams/`, whichever systems it belongs to.

Its directory is named by a fingerprint of its settings, and of those of the streams that it grows from.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from linwave.data.conditions import Condition
from linwave.hmm.state_path import StatePath, pack_paths
from linwave.io.documents import write_arrays
from linwave.jobs.checkpoints import Checkpoints
from linwave.jobs.keys import fingerprint
from linwave.jobs.tasks import Task
from linwave.jobs.training_curve import Point, TrainingCurve, pack_points, read_points
from linwave.lang.lang import Lang
from linwave.model.stream import Hmm, Hybrid, load_hmm, save_stream
from linwave.systems.config import StreamConfig
from linwave.training.oov import check_covers
from linwave.training.training_set import TrainingSet, multi_conditions

log = logging.getLogger(__name__)

STREAM_FILE = "stream.npz"
INITIAL_KINDS = ("aligner", "gmm")  # the steps that --force redoes in stage 4, and not in stage 5


@dataclass(frozen=True)
class CachedStream:
    """A trained stream on disk."""

    config: StreamConfig
    key: str
    file: Path

    def hmm(self) -> Hmm:
        hmm = load_hmm(self.config, self.file)
        assert isinstance(hmm, Hmm)
        return hmm


@dataclass(frozen=True, eq=False, kw_only=True)
class StreamTask(Task):
    config: StreamConfig

    def train(self) -> CachedStream:
        """Run the task, unless it is done, and return its stream."""
        file = self.run() / STREAM_FILE
        return CachedStream(self.config, self.revision, file)


@dataclass(frozen=True, eq=False)
class Step:
    """What one step trains, on what, and where it has room for temporary files."""

    data: TrainingSet
    lang: Lang
    config: StreamConfig
    noise: Condition
    directory: Path
    checkpoints: Checkpoints = field(default_factory=Checkpoints)


class AlignedHmm(NamedTuple):
    """A step's result, with the alignment that later steps take over."""

    hmm: Hmm
    paths: Mapping[str, StatePath]


Trained = Hmm | Hybrid | AlignedHmm


@dataclass(frozen=True, eq=False)
class StreamCache:
    """Builds the task of one step of a stream's training."""

    data: TrainingSet
    lang: Lang
    initial: bool = field(default=False, kw_only=True)  # stop at the initial GMMs, as stage 4 does

    @cached_property
    def key(self) -> str:
        """Stands for the speech, its transcripts and the lexicon."""
        check_covers(self.lang, self.data.speech.data)
        return fingerprint(self.data.speech.key, self.data.speech.text_key, self.lang.acoustic_key)

    def task(
        self, kind: str, config: StreamConfig, condition: Condition, train: Callable[..., Trained],
        *arguments: object, settings: object = None, inputs: Sequence[Task] = (),
    ) -> StreamTask:  # fmt: skip
        """Return the task that calls `train` with a `Step` and the `arguments`, and stores its stream.

        An argument that is a `StreamTask` is an input, and is passed as its stream. `settings` and `inputs`
        stand for the other arguments.
        """
        earlier = [each for each in arguments if isinstance(each, StreamTask)]
        noises = [each.identity for each in multi_conditions(config)] or condition.identity
        key = fingerprint(self.key, asdict(config), noises, kind, settings, [e.settings for e in earlier])
        directory = self.data.shared / "streams" / f"{config.label}-{kind}-{key}"

        name = f"{config.label}{condition.suffix}"

        def compute(checkpoints: Checkpoints) -> tuple[Trained, list[Point]]:
            curve = TrainingCurve(name, _inherit_points(config, earlier))
            step = Step(self.data, self.lang, config, condition, directory, replace(checkpoints, curve=curve))
            streams = (each.train() if isinstance(each, StreamTask) else each for each in arguments)
            return train(step, *streams), curve.points

        def write(_: Path, result: tuple[Trained, list[Point]]) -> None:
            hmm, points = result
            if isinstance(hmm, AlignedHmm):
                write_arrays(directory / "alignment.npz", pack_paths(hmm.paths))
                hmm = hmm.hmm
            log.info("Trained the %s of %s: %d states, %s", kind, name, len(hmm.stay), hmm.emission.size)
            save_stream(
                self.data.stream(config, condition, hmm), directory / STREAM_FILE, **pack_points(points)
            )

        return StreamTask(
            directory,
            key,
            write,
            inputs=[*self.data.feature_tasks(config, condition), *inputs, *earlier],
            code=[train],
            compute=compute,
            seconds=None if config.emission == "network" else lambda: self.data.speech.seconds,
            forcible=self.initial == (kind in INITIAL_KINDS),
            config=config,
        )


def _inherit_points(config: StreamConfig, earlier: Sequence[StreamTask]) -> list[Point]:
    """Return the curves of the earlier steps of one stream. A teacher's is not among them."""
    names = ("frontend", "options", "view", "frames", "emission")
    own = [task for task in earlier if all(getattr(task.config, n) == getattr(config, n) for n in names)]
    return list(dict.fromkeys(point for task in own for point in read_points(task.output / STREAM_FILE)))
