"""mfcc, fbank and plp."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from linwave.frontends.dsp import filter_banks
from linwave.frontends.dsp.mel import WINDOWS
from linwave.frontends.fbank import Fbank
from linwave.frontends.registry import create
from linwave.util.errors import InputError


@pytest.mark.parametrize(
    ("name", "snip_edges", "archive"),
    [("mfcc", True, "mfcc"), ("mfcc", False, "mfcc_centred"), ("fbank", True, "fbank"), ("plp", True, "plp")],
)
def test_equals_kaldi(kaldi_features, name, snip_edges, archive):
    front_end = create(name, {"snip-edges": snip_edges, "dither": 0})
    for samples, expected in kaldi_features(archive):
        np.testing.assert_allclose(front_end(samples, 16000), expected, rtol=0, atol=0.002)


@pytest.mark.parametrize("name", ["mfcc", "fbank", "plp"])
@pytest.mark.parametrize("frames", [1, 7, 1000])
def test_features_do_not_depend_on_the_size_of_a_block(vowels, monkeypatch, name, frames):
    expected = create(name)(vowels(16000), 16000)
    monkeypatch.setattr(filter_banks, "BLOCK_VALUES", 512 * frames)
    np.testing.assert_array_equal(create(name)(vowels(16000), 16000), expected)


def test_dither_is_in_steps_of_16_bit_audio():
    energies = Fbank(dither=3.0, use_energy=True)(np.zeros(16000, np.float32), 16000)[:, 0]
    assert np.exp(energies).mean() == pytest.approx(400 * 3.0**2, rel=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"high_freq": 7600}, "do not fit audio at 8000 Hz"), ({"num_mel_bins": 200}, "filters are empty")],
)
def test_filters_that_do_not_suit_the_rate_get_a_message(options, message):
    with pytest.raises(InputError, match=message):
        Fbank(**options)(np.zeros(800, np.float32), 8000)


@given(st.floats(1, 60), st.integers(3, 90), st.floats(0, 300), st.sampled_from(WINDOWS))
def test_options_that_are_accepted_leave_no_filter_empty(milliseconds, bins, low, window):
    noise = np.random.default_rng(0).uniform(-1, 1, 1000).astype(np.float32)
    front_end = Fbank(frame_length=milliseconds, num_mel_bins=bins, low_freq=low, window_type=window)
    try:
        features = front_end(noise, 8000)
    except InputError as error:
        assert "filters are empty" in str(error)
    else:
        assert features.shape == (13, bins) and features.min() > 0
