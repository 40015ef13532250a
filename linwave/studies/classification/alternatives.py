"""The design choices that the papers compare, each measured on one window at the centre of the phones."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from linwave.experiment.inputs import noise_inputs, record_inputs, system_inputs, task_inputs
from linwave.jobs.tasks import Task
from linwave.jobs.threads import run_jobs
from linwave.studies.classification.config import CENTRE, Settings, load_system
from linwave.studies.classification.experiment import ClassificationExperiment
from linwave.studies.classification.sections import Section, make_panels, write_sections

WAVE_FRAMES = 8  # so that every block length divides the window
CEPSTRAL_FRAMES = 5
BLOCKS_MS = (2.5, 5.0, 10.0, 20.0, 40.0, 80.0)


@dataclass(frozen=True)
class Variant:
    settings: Settings
    priors: bool = True


@dataclass(frozen=True)
class Comparison:
    name: str
    title: str
    text: str
    variants: Mapping[str, Variant]


def list_comparisons(conf: Sequence[Path]) -> list[Comparison]:
    plain = replace(load_system("wave", conf).settings, frames=(WAVE_FRAMES,), shifted_copies=False)
    cepstra = {name: load_system(name, conf).settings for name in ("plp", "plp-deltas")}
    window = f"The model average on the central {10 * WAVE_FRAMES} ms of the waveform"

    def wave(**changes: object) -> Variant:
        return Variant(plain.changed(changes))

    return [
        Comparison(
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
        Comparison(
            "blocks",
            "The length of a DCT block",
            f"{window}.",
            {f"{ms:g} ms": wave() if ms == 10 else wave(basis="dct", block_ms=ms) for ms in BLOCKS_MS},
        ),
        Comparison(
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
        Comparison(
            "rare",
            "Priors, and shifted copies",
            f"{window}.",
            {
                "priors": wave(),
                "no priors": Variant(plain, priors=False),
                "priors and copies": wave(shifted_copies=True),
            },
        ),
        Comparison(
            "standardisation",
            "Two ways to standardise cepstra (figure 5)",
            f"The model average on the central {CEPSTRAL_FRAMES} frames, standardised on a noisy training "
            "set or on each sentence.",
            {
                f"{name}, {way}": Variant(replace(settings, frames=(CEPSTRAL_FRAMES,), standardise=way))
                for name, settings in cepstra.items()
                for way in ("training", "sentence")
            },
        ),
    ]


def compare(experiment: ClassificationExperiment, conf: Sequence[Path]) -> None:
    """Score every variant on the test set. The errors are only reported: no choice depends on them."""
    dataset, conditions, compared = experiment.dataset, experiment.conditions, list_comparisons(conf)
    distinct = {repr(v.settings): v.settings for c in compared for v in c.variants.values()}

    def make(directory: Path) -> None:
        prepared = {key: [experiment.streams(s, c) for c in conditions] for key, s in distinct.items()}

        def measure(key: str) -> list[tuple[float, float]]:
            """Return the error in each condition, with the priors and without."""
            stream = CENTRE, distinct[key].frames[0]
            scores = (streams.loglikes(stream, ["test"])["test"].average() for streams in prepared[key])
            error = partial(dataset.error, "test")
            return [(error(dataset.predictions(x)), error(np.argmax(x, axis=1))) for x in scores]

        measured = run_jobs(measure, list(distinct), experiment.jobs, "Comparing models")
        errors, sections = dict(zip(distinct, measured, strict=True)), []
        for comparison in compared:
            points = {
                (name, condition.noise, condition.snr): error if variant.priors else bare
                for name, variant in comparison.variants.items()
                for condition, (error, bare) in zip(conditions, errors[repr(variant.settings)], strict=True)
            }
            sections.append(Section(comparison.name, comparison.title, comparison.text, make_panels(points)))
        write_sections(directory, dataset.key, sections)

    settings = dataset.key, list(map(asdict, compared)), [c.identity for c in conditions]
    folder = experiment.directory / "studies" / "alternatives"
    task = Task(folder, settings, make, code=[type(s.front_end()) for s in distinct.values()])
    systems = system_inputs("wave,plp,plp-deltas", conf, load_system).values()
    noises = [input for condition in conditions for input in noise_inputs(condition)]
    record_inputs(task.run(), [*systems, *noises, *task_inputs([task])])
