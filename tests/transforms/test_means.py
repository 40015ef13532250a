"""MAP adaptation of the means."""

import numpy as np
import pytest

from linwave.emissions.diagonal import DiagonalMixture
from linwave.transforms import means
from linwave.transforms.means import MeanAdapter, Residuals

ROOTS = np.array([0, 0, 1])  # the first two states are one phone's
MODEL = DiagonalMixture(
    offsets=np.array([0, 2, 3, 4]),
    weights=np.array([0.5, 0.5, 1, 1]),
    means=np.array([[-20], [20], [0], [0]], np.float32),
    variances=np.ones((4, 1), np.float32),
)


def utterance(value, frames):
    return Residuals.of(MODEL, np.full((frames, 1), value, np.float32), np.zeros(frames, int))


def test_a_shift_reaches_related_gaussians_less_and_other_phones_not_at_all():
    shifts = MeanAdapter(ROOTS, {0: utterance(21, 60)}).adapted(MODEL, held_out=1).means - MODEL.means
    phone = 60 / (60 + means.MONOPHONE_FRAMES)
    state = 1 - (1 - phone) * means.STATE_FRAMES / (60 + means.STATE_FRAMES)
    gaussian = 1 - (1 - state) * means.GAUSSIAN_FRAMES / (60 + means.GAUSSIAN_FRAMES)
    assert shifts.ravel() == pytest.approx([state, gaussian, phone, 0], abs=1e-5)


def test_an_utterance_never_adapts_its_own_model():
    adapter = MeanAdapter(ROOTS, {0: utterance(23, 10_000), 1: utterance(18, 10_000)})
    assert [adapter.adapted(MODEL, n).means[1, 0] for n in (0, 1)] == pytest.approx([18, 23], abs=1e-3)
    assert MeanAdapter(ROOTS, {0: utterance(23, 100)}).adapted(MODEL, 0) is MODEL
