"""What a report records of each system: its settings, and how its training went."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from linwave.jobs.training_curve import Point, read_points
from linwave.scoring.decodes import QUIET, DecodeInfo
from linwave.scoring.results import Result


@dataclass(frozen=True)
class TrainingRecord:
    """The training curve of one stream, or of a tandem network, under one seed."""

    part: str  # stream1, stream2 or network
    seed: int
    points: Sequence[Point]


@dataclass(frozen=True)
class SystemRecord:
    name: str
    noise_model: str
    description: str
    given_noise: bool
    settings: dict[str, Any]  # with the decoder's, and as for the first seed
    training: Sequence[TrainingRecord]

    def group_curves(self) -> dict[tuple[str, str], dict[int, list[Point]]]:
        """Return the training curves by part and measure, and then by seed."""
        curves: dict[tuple[str, str], dict[int, list[Point]]] = {}
        for record in self.training:
            for point in record.points:
                curves.setdefault((record.part, point.measure), {}).setdefault(record.seed, []).append(point)
        return curves


def record_systems(results: Iterable[Result]) -> list[SystemRecord]:
    systems: dict[str, list[Result]] = {}
    for result in results:
        systems.setdefault(result.info.system, []).append(result)
    return [_record_system([r.info for r in own], _read_training(own[0])) for own in systems.values()]


def _record_system(infos: Sequence[DecodeInfo], training: Sequence[TrainingRecord]) -> SystemRecord:
    first, in_noise = infos[0], [info for info in infos if info.snr != QUIET]
    return SystemRecord(
        name=first.system,
        noise_model=", ".join(sorted({info.noise_model for info in in_noise or [first]})),
        description=first.description,
        given_noise=any(info.given_noise for info in infos),
        settings=first.settings | ({"decoder": first.decoder} if first.decoder else {}),
        training=training,
    )


def _read_training(result: Result) -> list[TrainingRecord]:
    """Read the curves of the model beside each decode. A model that is gone, or is older, has none."""
    records = []
    for decode in result.decodes:
        model = decode.directory.with_name("model")
        for file in [*sorted(model.glob("stream*.npz")), *model.glob("network.npz")]:
            records.append(TrainingRecord(file.stem, decode.info.seed, read_points(file)))
    return records
