import numpy as np
import pytest

from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.frontends.dsp.deltas import add_deltas

FEATURES = np.random.default_rng(0).normal(100, 3, (50, 4)).astype(np.float32)


def test_cmvn_then_deltas_equals_kaldi(kaldi_features):
    for (_, mfcc), (_, expected) in zip(
        kaldi_features("mfcc"), kaldi_features("mfcc_cmvn_deltas"), strict=True
    ):
        np.testing.assert_allclose(add_deltas(CmvnStats.of(mfcc).normalise(mfcc)), expected, atol=1e-4)


@pytest.mark.parametrize("cut", [0, 1, 20])
def test_summed_statistics_normalise_the_whole(cut):
    stats = CmvnStats.of(FEATURES[:cut]) + CmvnStats.of(FEATURES[cut:])
    centred = FEATURES - FEATURES.mean(axis=0)
    np.testing.assert_allclose(stats.normalise(FEATURES, variance=False), centred, atol=1e-4)
    np.testing.assert_allclose(stats.normalise(FEATURES), centred / centred.std(axis=0), atol=1e-4)


@pytest.mark.parametrize("value", [0.0, 0.1, -15.942385])
@pytest.mark.parametrize("frames", [0, 1, 777])
def test_constant_features_become_zero(value, frames):
    constant = np.full((frames, 2), value, np.float32)
    np.testing.assert_allclose(CmvnStats.of(constant).normalise(constant), 0 * constant, atol=1e-6)


def test_statistics_of_no_frames_change_nothing():
    assert np.array_equal(CmvnStats.of(FEATURES[:0]).normalise(FEATURES), FEATURES)
