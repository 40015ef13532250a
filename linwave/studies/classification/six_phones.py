"""The papers' first study: a few phones, 64 ms of each, and white noise whose SNR is that of the segment.

The examples come from the training set, and are split at random five times. The combination is fitted on dev.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import StratifiedShuffleSplit
from sklearn.preprocessing import StandardScaler

from linwave.augment.mixing import noise_power
from linwave.experiment.inputs import record_inputs, task_inputs
from linwave.frontends import grid
from linwave.frontends.plp import Plp
from linwave.jobs.directories import discard
from linwave.jobs.tasks import Task
from linwave.jobs.threads import run_jobs
from linwave.reports.curves import SNR_AXIS, Curves
from linwave.reports.results import snr_name
from linwave.studies.classification.combination import combine, count_by_weight, sigmoid_snr
from linwave.studies.classification.dataset import MIN_EXAMPLES, Dataset
from linwave.studies.classification.estimator import PhoneClassifier
from linwave.studies.classification.sections import Section, write_sections
from linwave.tuning.weight_search import fit_sigmoid

log = logging.getLogger(__name__)

SEGMENT_MS = 64
MAX_EXAMPLES = 1000
SPLITS = 5
TEST_SHARE = 0.2
SNRS = (math.inf, 6.0, 0.0, -6.0, -12.0, -18.0)
LEVEL = 0.05  # the root mean square of a segment, for PLP
# The papers' 4 components of rank 500 had 800 examples. A rank is at most half of a component's examples.
WAVE = PhoneClassifier(
    basis="samples", block=None, components=4, examples_per_component=200, rank=500, normalise=True
)
PLP = PhoneClassifier(basis="samples", block=None, components=1, rank=40, zero_mean=False)
STANDARDISED = "standardised"

# Log-likelihoods per dimension, by (front end, the SNR that it assumes or STANDARDISED, the SNR).
Scores = dict[tuple[str, float | str, float], np.ndarray]


@dataclass(frozen=True, eq=False)
class Segments:
    labels: np.ndarray
    waves: dict[float, np.ndarray]  # at each SNR, (segments, samples) of unit power
    cepstra: dict[float, np.ndarray]  # at each SNR, (segments, frames x 13)

    @classmethod
    def in_noise(cls, clean: np.ndarray, labels: np.ndarray, rate: int) -> "Segments":
        noise = np.random.default_rng(0).standard_normal(clean.shape, np.float32)
        noisy = {snr: clean + np.float32(noise_power(snr) ** 0.5) * noise for snr in SNRS}
        waves = {snr: x / np.sqrt(np.square(x).mean(axis=1, keepdims=True)) for snr, x in noisy.items()}
        return cls(labels, waves, {snr: _compute_plp(x, rate) for snr, x in waves.items()})


def study(directory: Path, dataset: Dataset, positions: Mapping[str, float], jobs: int) -> None:
    """Run the study. `positions` says where in each phone to look: 0 is its start, 0.5 its middle."""
    folder = directory / "studies" / "six-phones"
    if few := [phone for phone in positions if dataset.counts.get(phone, 0) < MIN_EXAMPLES]:
        log.warning("the six-phone study leaves out %s: too few training examples", ", ".join(few))
    positions = {phone: where for phone, where in positions.items() if phone not in few}
    if len(positions) < 2 or not np.isin(dataset.sets["dev"].labels, list(positions)).any():
        log.warning("the six-phone study is not run: it needs two phones, and some of them in dev")
        discard(folder)
        return

    def make(_: Path) -> None:
        write_sections(folder, dataset.key, _make_sections(dataset, positions, jobs))

    task = Task(folder, (dataset.key, positions), make, code=[Plp])
    record_inputs(task.run(), task_inputs([task]))


def _make_sections(dataset: Dataset, positions: Mapping[str, float], jobs: int) -> list[Section]:
    rate, each = dataset.train.speech.rate, min(MAX_EXAMPLES, *(dataset.counts[phone] for phone in positions))
    parts = [
        list(tokens.waveforms(positions, SEGMENT_MS, rate, limit).values())
        for tokens, limit in ((dataset.train, each), (dataset.sets["dev"], each // 4))
    ]
    labels = [np.repeat(np.arange(len(positions)), list(map(len, part))) for part in parts]
    segments = Segments.in_noise(np.vstack(parts[0] + parts[1]), np.concatenate(labels), rate)
    dev = np.arange(len(labels[0]), len(segments.labels))
    splitter = StratifiedShuffleSplit(SPLITS, test_size=TEST_SHARE, random_state=0)
    splits = [(train, np.concatenate([dev, test])) for train, test in splitter.split(labels[0], labels[0])]
    scored = list(run_jobs(partial(_score, segments), splits, jobs, "The six-phone study"))
    truths = [segments.labels[rows] for _, rows in splits]

    def dev_errors(loglikes: np.ndarray) -> int:
        return int((loglikes[: len(dev)].argmax(axis=1) != labels[1]).sum())

    sigmoids = {}
    for way in ("matched", STANDARDISED):
        keys = {snr: (("plp", snr if way == "matched" else way, snr), ("wave", snr, snr)) for snr in SNRS}
        counts = [
            sum(np.array(count_by_weight(s[a], s[b], dev_errors)) for s in scored) for a, b in keys.values()
        ]
        sigmoids[way] = fit_sigmoid(list(map(sigmoid_snr, SNRS)), np.array(counts).tolist())
        for scores in scored:
            for snr, (a, b) in keys.items():
                scores["combined", way, snr] = combine(scores[a], scores[b], sigmoids[way](sigmoid_snr(snr)))

    def panel(curves: Mapping[str, tuple[str, float | str | None]]) -> list[Curves]:
        """Return the errors of curves, each a front end and the SNR that it assumes, or None if true."""
        rates: dict[str, dict[float, float]] = defaultdict(dict)
        spreads: dict[str, dict[float, float]] = defaultdict(dict)
        for name, (front_end, assumed) in curves.items():
            for snr in SNRS:
                key = front_end, snr if assumed is None else assumed, snr
                wrong = [
                    scores[key].argmax(axis=1) != truth for scores, truth in zip(scored, truths, strict=True)
                ]
                errors = 100 * np.mean(np.array(wrong)[:, len(dev) :], axis=1)
                rates[name][snr], spreads[name][snr] = float(errors.mean()), float(errors.std(ddof=1))
        return [Curves("white noise", SNR_AXIS, rates, spreads)]

    setting = (
        f"{SEGMENT_MS} ms of {', '.join(positions)}, with {each} examples of each, and probabilistic PCA. "
        f"The bars are standard deviations over {SPLITS} splits, and chance is "
        f"{100 - 100 / len(positions):.1f} %."
    )
    halves = " and ".join(f"{sigmoid.midpoint:g} dB with {way} PLP" for way, sigmoid in sigmoids.items())
    return [
        Section(
            "six-phones-plp",
            "Six phones: PLP, trained at one SNR and tested at another (figure 2)",
            setting,
            panel({f"trained in {snr_name(snr)}": ("plp", snr) for snr in SNRS}),
        ),
        Section(
            "six-phones-wave",
            "Six phones: waveforms, adapted to one SNR and tested at another (figure 3)",
            setting,
            panel({f"adapted to {snr_name(snr)}": ("wave", snr) for snr in SNRS}),
        ),
        Section(
            "six-phones-combined",
            "Six phones: the combination (figure 4)",
            f"{setting} The waveform's weight is a half at {halves}.",
            panel(
                {
                    "wave": ("wave", None),
                    "plp, matched": ("plp", None),
                    "plp, standardised": ("plp", STANDARDISED),
                    "combined, matched": ("combined", "matched"),
                    "combined, standardised": ("combined", STANDARDISED),
                }
            ),
        ),
    ]


def _score(segments: Segments, split: tuple[np.ndarray, np.ndarray]) -> Scores:
    """Train on the first rows of a split, and score the second."""
    (train, rows), scores = split, Scores()
    labels, clean = segments.labels[train], segments.waves[math.inf][train]
    wave = clone(WAVE).fit(clean, labels)
    scalers = {snr: StandardScaler().fit(cepstra[train]) for snr, cepstra in segments.cepstra.items()}

    def at_each_snr(model: PhoneClassifier, key: tuple[str, float | str], examples: list[np.ndarray]) -> None:
        loglikes = np.split(model.log_likelihoods(np.vstack(examples)) / examples[0].shape[1], len(SNRS))
        scores.update({(*key, snr): x for snr, x in zip(SNRS, loglikes, strict=True)})

    for assumed, scaler in scalers.items():
        # One block with the noise's power in every sample stands for white noise exactly.
        adapted = wave.adapted(np.full(clean.shape[1], noise_power(assumed) ** 0.5))
        at_each_snr(adapted, ("wave", assumed), [segments.waves[snr][rows] for snr in SNRS])
        plp = clone(PLP).fit(scaler.transform(segments.cepstra[assumed][train]), labels)
        at_each_snr(plp, ("plp", assumed), [scaler.transform(segments.cepstra[snr][rows]) for snr in SNRS])
        if assumed == math.inf:
            standardised = [scalers[snr].transform(segments.cepstra[snr][rows]) for snr in SNRS]
            at_each_snr(plp, ("plp", STANDARDISED), standardised)
    return scores


def _compute_plp(segments: np.ndarray, rate: int) -> np.ndarray:
    """Return the whole frames in each segment, side by side. All are analysed at once, a few shifts apart."""
    shift, whole = grid.frame_shift(rate), grid.num_frames(segments.shape[1], rate, snip_edges=True)
    apart = -(-segments.shape[1] // shift)
    spaced = np.pad(LEVEL * segments, ((0, 0), (0, apart * shift - segments.shape[1])))
    frames = Plp(snip_edges=True, use_energy=False)(spaced.ravel(), rate)
    return frames[apart * np.arange(len(segments))[:, None] + np.arange(whole)].reshape(len(segments), -1)
