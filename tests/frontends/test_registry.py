"""Creating front ends, and what every one of them must do."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from linwave.frontends import grid
from linwave.frontends.base import FrontEndWithPrior
from linwave.frontends.mfcc import Mfcc
from linwave.frontends.registry import create, names, option_types
from linwave.util.errors import InputError


@pytest.fixture(scope="module", params=sorted(set(names()) - {"pretrained"}))  # which needs an encoder
def front_end(request, vowels, with_prior):
    created = create(request.param)
    return with_prior(created, [vowels(16000)], 16000) if isinstance(created, FrontEndWithPrior) else created


@pytest.mark.parametrize("snip_edges", [False, True])
@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 48000])
def test_every_length_gives_the_frames_of_the_grid(front_end, rate, snip_edges):
    front_end = replace(front_end, snip_edges=snip_edges)
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, rate // 2).astype(np.float32)
    dims = front_end(noise, rate).shape[1]
    for length in [0, 1, rate // 200 - 1, rate // 200, rate // 40 - 1, rate // 40, rate // 7, rate // 2]:
        features = front_end(noise[:length], rate)
        assert features.shape == (grid.num_frames(length, rate, snip_edges), dims)
        assert features.dtype == np.float32 and np.isfinite(features).all()


@pytest.mark.parametrize("front_end", ["afe", "dct", "fbank", "mfcc", "plp", "vts"], indirect=True)
@pytest.mark.parametrize(("snip_edges", "centre"), [(False, 0.305), (True, 0.3125)])
@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_a_burst_is_centred_on_its_frame(front_end, rate, snip_edges, centre):
    """For the front ends that show a frame's level: in their first column, or in their energy if linear."""
    seconds = np.arange(rate) / rate - centre
    burst = np.exp(-np.abs(seconds) / 0.01) * sum(np.cos(2 * np.pi * hz * seconds) for hz in (100, 1000)) / 2
    features = replace(front_end, snip_edges=snip_edges)(burst.astype(np.float32), rate)
    level = np.log(np.square(features[25:36]).sum(axis=1)) if front_end.linear else features[25:36, 0]
    # The log level is a triangle, so the gap between its two sides measures the error in frames.
    slope = (level[3] - level[2] + level[7] - level[8]) / 2
    assert level.argmax() == 5
    assert abs(level[3] - level[7]) / (2 * slope) < 0.15


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate", [8000, 16000])
def test_degenerate_signals_give_finite_features(front_end, rate):
    tone = np.sin(np.arange(rate) * 0.3)
    signals = [np.zeros(rate), np.ones(rate), np.ones(rate // 100), tone, 1e-30 * tone, np.sign(tone)]
    signals.append(np.concatenate([np.zeros(rate), tone, np.zeros(rate)]))
    undithered = [replace(front_end, dither=0.0)] if hasattr(front_end, "dither") else []
    for variant in [front_end, *undithered]:
        for signal in signals:
            assert np.isfinite(variant(signal.astype(np.float32), rate)).all()


def test_same_samples_give_the_same_features_in_any_thread(front_end, vowels):
    samples = vowels(16000)
    samples.flags.writeable = False
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(front_end, [samples] * 4, [16000] * 4))
    assert all(np.array_equal(result, results[0]) for result in results)


def test_a_senseless_rate_gets_a_message(front_end):
    with pytest.raises(InputError, match="50 Hz"):
        front_end(np.zeros(100, np.float32), 50)


def test_options_may_be_text_or_typed():
    expected = Mfcc(snip_edges=True, dither=0.0, num_ceps=20)
    assert create("mfcc", {"snip-edges": "true", "dither": "0", "--num-ceps": "20"}) == expected
    assert create("mfcc", {"snip_edges": True, "dither": 0, "num_ceps": 20}) == expected


@pytest.mark.parametrize("name", names())
def test_a_front_end_is_rebuilt_from_its_options(name):
    original = create(name, {"snip-edges": True})
    assert create(name, {key: getattr(original, key) for key in option_types(type(original))}) == original


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("mfc", {}, "choose from .*mfcc"),
        ("mfcc", {"diter": 0}, '"diter": choose from .*dither'),
        ("mfcc", {"snip-edges": "maybe"}, "true or false"),
        ("mfcc", {"num-ceps": 2.5}, "whole number"),
        ("mfcc", {"num-ceps": True}, "whole number"),
        ("mfcc", {"num-ceps": 24}, "num-ceps is 24"),
        ("mfcc", {"dither": "nan"}, "finite number"),
        ("fbank", {"window-type": "kaiser"}, "povey, hamming"),
        ("plp", {"lpc-order": 8}, "num-ceps is 13"),
        ("vts", {"prior": "x"}, 'no option "prior"'),
        ("vts", {"prior-components": 0}, "at least 1"),
        ("afe", {"lead-in": -1}, "lead-in is -1"),
    ],
)
def test_mistakes_are_named(name, options, message):
    with pytest.raises(InputError, match=message):
        create(name, options)


def test_a_front_end_loads_only_its_own_libraries():
    script = "import sys, linwave.frontends.registry as r; r.create('mfcc'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert {"numba", "scipy", "kaldi_native_fbank"} & set(loaded.split()) == {"kaldi_native_fbank"}
