import numpy as np
import pytest
from scipy.stats import norm
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from linwave.emissions.diagonal import DiagonalMixture
from linwave.transforms.adaptation import SpeakerAdapter
from linwave.transforms.lda import estimate_lda, project, splice
from linwave.transforms.likelihood import TransformStatistics, compose

DIMS, CLASSES = 5, 12


def sample(rng, frames):
    means, variances = 3 * rng.normal(size=(CLASSES, DIMS)), np.exp(rng.normal(size=(CLASSES, DIMS)))
    labels = rng.integers(CLASSES, size=frames)
    return (
        means[labels] + rng.normal(size=(frames, DIMS)) * np.sqrt(variances[labels]),
        labels,
        means,
        variances,
    )


def distortion(rng):
    return np.eye(DIMS, DIMS + 1) + 0.2 * rng.normal(size=(DIMS, DIMS + 1))


def test_splice_repeats_the_ends():
    assert splice(np.arange(3)[:, None], 1).tolist() == [[0, 0, 1], [0, 1, 2], [1, 2, 2]]


def test_lda_finds_scikit_learns_directions():
    frames, labels, _, _ = sample(np.random.default_rng(0), 5000)
    sums = np.array([frames[labels == label].sum(axis=0) for label in range(CLASSES)])
    ours = project(frames, estimate_lda(np.bincount(labels), sums, frames.T @ frames, 3))
    theirs = LinearDiscriminantAnalysis(n_components=3).fit_transform(frames, labels)
    assert np.abs(ours) == pytest.approx(np.abs(theirs), abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_fmllr_recovers_a_planted_transform(seed):
    rng = np.random.default_rng(seed)
    frames, labels, means, variances = sample(rng, 20_000)
    planted = distortion(rng)
    statistics = TransformStatistics.of(
        project(frames, planted), means[labels], variances[labels], np.ones(len(frames))
    )
    assert compose(statistics.best_transform(), planted) == pytest.approx(np.eye(DIMS, DIMS + 1), abs=0.03)


def test_adaptation_backs_off_with_little_speech():
    rng = np.random.default_rng(3)
    frames, labels, means, variances = sample(rng, 20_000)
    arrays = {"means": means.astype(np.float32), "variances": variances.astype(np.float32)}
    emission = DiagonalMixture(offsets=np.arange(CLASSES + 1), weights=np.ones(CLASSES), **arrays)
    adapter, heard = SpeakerAdapter(emission, np.ones(CLASSES, bool)), project(frames, distortion(rng))
    moved = [
        np.abs(adapter.transform([(heard[:n], heard[:n], labels[:n])]) - np.eye(DIMS, DIMS + 1)).max()
        for n in (0, 2, 20_000)
    ]
    assert moved[0] < 1e-3
    assert moved[1] < moved[2] / 3


def test_mllt_never_lowers_the_likelihood():
    rng = np.random.default_rng(4)
    clean, labels, _, _ = sample(rng, 4000)
    frames, total, totals = project(clean, distortion(rng)), np.eye(DIMS, DIMS + 1), []
    for _ in range(8):
        current = project(frames, total).astype(float)
        means, variances = (
            np.array([f(current[labels == c], axis=0) for c in range(CLASSES)])[labels]
            for f in (np.mean, np.var)
        )
        totals.append(
            norm.logpdf(current, means, np.sqrt(variances)).sum(axis=1).mean()
            + np.linalg.slogdet(total[:, :-1])[1]
        )
        step = TransformStatistics.of(
            current - means, 0 * means, variances, np.ones(len(frames))
        ).best_transform()
        total = compose(step, total)
    assert np.diff(totals).min() > -1e-5
    assert totals[-1] > totals[0] + 0.1
