import numpy as np
import pytest

import linwave
from linwave.data.conditions import Condition
from linwave.data.speech import SpeechSet, write_noisy_set
from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.mixture import Statistics
from linwave.jobs.training_curve import read_points
from linwave.training.gmm import discriminative
from linwave.training.gmm.discriminative import _Rivals, extended_baum_welch


def moments(frames):
    return Statistics(np.array([len(frames)], float), np.hstack([frames, frames**2]).sum(axis=0)[None])


def test_the_gradient_is_the_slope_of_the_objective():
    lattice = np.array(
        [
            [0, 1, -1.0, 0, 1, 2, 0, 1, 2, 1, 2, 4],
            [0, 1, -0.5, 3, 1, 4, 0, 2, 3, 2, 3, 4],
            [1, 2, -0.2, 0, 0, 0, 4, 4, 4, 4, 4, 4],
        ]
    )
    rivals = _Rivals.of(lattice, 5)
    scores = np.random.default_rng(0).normal(size=len(rivals.pairs))
    wrong = rivals.pairs % 5 > 2
    slopes, objective = rivals.gradient(scores, wrong)
    steps = [rivals.gradient(scores + 1e-6 * step, wrong)[1] - objective for step in np.eye(len(scores))]
    assert np.abs(slopes).max() > 0.1 and slopes == pytest.approx(np.array(steps) / 1e-6, abs=1e-4)


def test_with_no_rivals_and_no_prior_the_update_is_maximum_likelihood(monkeypatch):
    monkeypatch.setattr(discriminative, "PRIOR_FRAMES", 0.0)
    frames = np.random.default_rng(0).normal(3, 2, (500, 2))
    start = DiagonalMixture.flat(1, np.full(2, 2.5), np.ones(2))
    new = extended_baum_welch(start, moments(frames), moments(frames[:0]), np.zeros(2))
    assert np.vstack([new.means, new.variances]) == pytest.approx(np.vstack([frames.mean(0), frames.var(0)]))


def test_a_gaussian_leaves_its_rivals_and_its_variance_stays_positive():
    start, rivals = DiagonalMixture.flat(1, np.zeros(2), np.ones(2)), np.full((5000, 2), 30.0)
    new = extended_baum_welch(start, moments(rivals[:0]), moments(rivals), np.zeros(2))
    assert (new.means < 0).all() and (new.variances > 0.3).all()


def test_each_iteration_raises_the_objective(toy_corpus, tmp_path):
    """The noise is loud enough for the model to confuse its own training speech."""
    noisy = write_noisy_set(SpeechSet.read(toy_corpus / "train"), Condition("white", -14), tmp_path, 1)
    (system := tmp_path / "mmi.toml").write_text('extends = "mfcc-tri"\n[change]\nmmi_iterations = 4\n')
    linwave.train(noisy, tmp_path / "model", lexicon=toy_corpus / "lexicon.txt", system=str(system))
    objectives = [p.value for p in read_points(tmp_path / "model/stream1.npz") if p.stage == "Boosted MMI"]
    assert len(objectives) == 4 and (np.diff(objectives) > 0).all()
