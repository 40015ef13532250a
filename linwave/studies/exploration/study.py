"""`linwave explore`: the papers' exploratory analysis, on any data directory with timed phones."""

import logging
from collections import Counter
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from linwave.io.tsv import tsv
from linwave.jobs.threads import default_jobs, run_jobs
from linwave.studies.classification.tokens import Tokens, parse_positions
from linwave.studies.exploration import plots
from linwave.studies.exploration.dimension import ESTIMATORS
from linwave.studies.exploration.manifolds import isomap, lle_spectrum, sample_sphere
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError
from linwave.util.outputs import OutputFolder, is_unchanged_since

log = logging.getLogger(__name__)

SEGMENT_MS = 64
MIN_EXAMPLES = 40
SPHERES = (2, 5, 10, 20)
CUBE = 3
TABLE, FIGURES = "dimensions.tsv", ("dimensions.png", "spectra.png", "hyperspheres.png")


@dataclass(frozen=True, eq=False)
class _Phone:
    examples: int
    estimates: dict[str, float]
    spectra: tuple[np.ndarray, np.ndarray]
    distances: np.ndarray


def explore(
    data_dir: str | Path,
    out_dir: str | Path,
    *,
    phones: str = "",
    examples: int = 1000,
    note: str = "",
    jobs: int | None = None,
) -> dict[str, dict[str, float]]:
    """Write dimensions.tsv, dimensions.png, spectra.png and hyperspheres.png. Return each phone's estimates.

    `data_dir` must have a phones.ctm. `phones` is a list such as "b,f,m", and by default all. Of each, at
    most `examples` segments of 64 ms are taken. `note` stands under each figure.
    """
    if not find_spec("skdim"):
        raise InputError("explore needs scikit-dimension: pip install '.[explore]' in linwave's source")
    if examples < MIN_EXAMPLES:
        raise InputError(f"{examples} examples of a phone are too few: take {MIN_EXAMPLES} or more")
    folder = OutputFolder(out_dir, "explore", is_older_output=_is_older_output)
    folder.claim(TABLE, *FIGURES)
    tokens = Tokens.read(Path(data_dir), "data")
    counts = Counter(tokens.labels.tolist())
    positions = parse_positions(phones) or dict.fromkeys(sorted(counts), 0.5)
    if unknown := [phone for phone in positions if phone not in counts]:
        raise InputError(f'{data_dir}: has no phone "{unknown[0]}": choose from {" ".join(sorted(counts))}')
    segments = tokens.waveforms(positions, SEGMENT_MS, tokens.speech.rate, examples)
    distinct = {phone: _drop_repeats(points) for phone, points in segments.items()}
    enough = {phone: points for phone, points in distinct.items() if len(points) >= MIN_EXAMPLES}
    if not enough:
        raise InputError(f"{data_dir}: no phone has {MIN_EXAMPLES} examples: give more speech")
    if few := [f"{phone} ({len(points)})" for phone, points in distinct.items() if phone not in enough]:
        log.warning("left out, with under %d examples: %s", MIN_EXAMPLES, ", ".join(few))

    analysed = run_jobs(_analyse, list(enough.values()), jobs or default_jobs(), "Exploring the phones")
    found = dict(zip(enough, analysed, strict=True))
    sizes = [phone.examples for phone in found.values()]
    span = f"{min(sizes):,} to {max(sizes):,}" if min(sizes) < max(sizes) else f"{sizes[0]:,}"
    speakers = len({utterance.speaker for utterance in tokens.speech.utterances})
    source = "one speaker" if speakers == 1 else f"{speakers} speakers"
    note = f"{span} segments of {SEGMENT_MS} ms for each phone, from {source}. {note}"
    contents = {TABLE: _format_tsv(found).encode(), **_draw_figures(found, note)}
    with folder:
        for name, content in contents.items():
            with atomic_write(folder.directory / name, "wb") as file:
                file.write(content)
    return {name: phone.estimates for name, phone in found.items()}


def _is_older_output(path: Path) -> bool:
    table = path.with_name(TABLE)
    return is_unchanged_since(path, table) and table.read_bytes().startswith(b"phone\texamples\t")


def _drop_repeats(points: np.ndarray) -> np.ndarray:
    return points[list({point.tobytes(): index for index, point in enumerate(points)}.values())]


def _analyse(points: np.ndarray) -> _Phone:
    geodesics = isomap(points)
    estimates = {name: estimator(points) for name, estimator in ESTIMATORS.items()}
    return _Phone(len(points), estimates, (geodesics.spectrum, lle_spectrum(points)), geodesics.distances)


def _draw_figures(found: dict[str, _Phone], note: str) -> dict[str, bytes]:
    """Draw the figures. The known manifolds get as many points as the commonest phone has."""
    count = max(phone.examples for phone in found.values())
    takens = {name: phone.estimates["takens"] for name, phone in found.items()}
    cube = np.random.default_rng(0).uniform(size=(count, CUBE))
    reference = f"a cube of dimension {CUBE}", (isomap(cube).spectrum, lle_spectrum(cube))
    spheres = {dimension: isomap(sample_sphere(dimension, count)).distances for dimension in SPHERES}
    order = sorted(takens, key=lambda name: takens[name])
    extremes = {name: found[name].distances for name in (order[0], order[-1])}
    estimates = {name: phone.estimates for name, phone in found.items()}
    spectra = {name: phone.spectra for name, phone in found.items()}
    about = f"{count:,} points on each sphere. The phones have the lowest and highest estimate."
    return {
        "dimensions.png": plots.draw_dimensions(estimates, note),
        "spectra.png": plots.draw_spectra(spectra, takens, reference, note),
        "hyperspheres.png": plots.draw_hyperspheres(spheres, extremes, f"{about} {note}"),
    }


def _format_tsv(found: dict[str, _Phone]) -> str:
    rows = [
        [name, p.examples, *(f"{round(x, 1):g}" for x in p.estimates.values())] for name, p in found.items()
    ]
    return tsv(["phone", "examples", *ESTIMATORS], rows)
