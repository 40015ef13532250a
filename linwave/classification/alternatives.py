"""The choices that the papers weigh, each measured on one window at the centre of the phones."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from linwave.cache.directories import cached
from linwave.cache.keys import fingerprint
from linwave.classification.classifiers import CENTRE
from linwave.classification.config import Settings, load_system
from linwave.classification.experiment import Experiment
from linwave.classification.sections import Section, by_noise, write_sections
from linwave.cluster.jobs import run_jobs

FORMAT = 1
WAVE_FRAMES = 8  # so that every block length divides the window
CEPSTRAL_FRAMES = 5
BLOCKS_MS = (2.5, 5.0, 10.0, 20.0, 40.0, 80.0)


@dataclass(frozen=True)
class Rival:
    settings: Settings
    priors: bool = True


@dataclass(frozen=True)
class Contest:
    name: str
    title: str
    text: str
    rivals: Mapping[str, Rival]


def contests(conf: Sequence[Path]) -> list[Contest]:
    plain = replace(load_system("wave", conf).settings, frames=(WAVE_FRAMES,), shifted_copies=False)
    cepstra = {name: load_system(name, conf).settings for name in ("plp", "plp-deltas")}
    window = f"The model average on the central {10 * WAVE_FRAMES} ms of the waveform"

    def wave(**changes: object) -> Rival:
        return Rival(plain.changed(changes))

    return [
        Contest(
            "bases",
            "The basis",
            f"{window}, in blocks of 10 ms. The wavelet is Daubechies', with 8 taps.",
            {
                "DCT": wave(),
                "PCA of all phones": wave(basis="pca"),
                "PCA of each phone": wave(basis="class-pca"),
                "wavelet": wave(basis="wavelet"),
                "samples": wave(basis="samples"),
            },
        ),
        Contest(
            "blocks",
            "The length of a DCT block",
            f"{window}.",
            {f"{ms:g} ms": wave() if ms == 10 else wave(basis="dct", block_ms=ms) for ms in BLOCKS_MS},
        ),
        Contest(
            "densities",
            "Other densities",
            f"{window}. A scale mixture has each component at 8 levels, 3 dB apart. The mixtures of "
            "probabilistic PCA have rank 40, and a component for each 100 examples, up to 2.",
            {
                "diagonal": wave(),
                "scale mixture": wave(scales=8),
                "probabilistic PCA": wave(rank=40, components=2, examples_per_component=100),
            },
        ),
        Contest(
            "rare",
            "Priors, and shifted copies",
            f"{window}.",
            {
                "priors": wave(),
                "no priors": Rival(plain, priors=False),
                "priors and copies": wave(shifted_copies=True),
            },
        ),
        Contest(
            "standardisation",
            "Two ways to standardise cepstra (figure 5)",
            f"The model average on the central {CEPSTRAL_FRAMES} frames, standardised on a noisy training "
            "set or on each sentence.",
            {
                f"{name}, {way}": Rival(replace(settings, frames=(CEPSTRAL_FRAMES,), standardise=way))
                for name, settings in cepstra.items()
                for way in ("training", "sentence")
            },
        ),
    ]


def compare(experiment: Experiment, conf: Sequence[Path]) -> None:
    """Measure every contest on the test set, in the experiment's conditions. Nothing is chosen by it."""
    task, conditions, held = experiment.task, experiment.conditions, contests(conf)
    distinct = {repr(r.settings): r.settings for contest in held for r in contest.rivals.values()}

    def make(directory: Path) -> None:
        prepared = {key: [experiment.streams(s, c) for c in conditions] for key, s in distinct.items()}

        def measure(key: str) -> list[dict[bool, float]]:
            stream = CENTRE, distinct[key].frames[0]
            scores = [streams.loglikes(stream, ["test"])["test"].average() for streams in prepared[key]]
            return [
                {True: task.error("test", task.answers(x)), False: task.error("test", np.argmax(x, axis=1))}
                for x in scores
            ]

        measured = run_jobs(measure, list(distinct), experiment.jobs, "Comparing models")
        errors, sections = dict(zip(distinct, measured, strict=True)), []
        for contest in held:
            points = {
                (name, condition.noise, condition.snr): error[rival.priors]
                for name, rival in contest.rivals.items()
                for condition, error in zip(conditions, errors[repr(rival.settings)], strict=True)
            }
            sections.append(Section(contest.name, contest.title, contest.text, by_noise(points)))
        write_sections(directory, task.key, sections)

    key = fingerprint(FORMAT, task.key, list(map(asdict, held)), [c.identity for c in conditions])
    cached(experiment.directory / "studies" / "alternatives", key, make)
