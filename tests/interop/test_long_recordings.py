"""A long recording is read, analysed and written in pieces."""

import os
import subprocess
import tracemalloc
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
import soundfile
from threadpoolctl import threadpool_limits

import linwave
from linwave.data.utterance import Utterance
from linwave.frontends import grid, registry
from linwave.frontends.dsp import pieces
from linwave.io.audio import files, readers
from linwave.io.htk.parameters import Kind, Parameters, write_htk
from linwave.io.kaldi.tables import read_table
from linwave.util import long_arrays
from tests import toy

HCOPY = {"targetkind": "MFCC_0_E_Z_D_A_T", "targetrate": 125_000}


@pytest.fixture(autouse=True)
def one_blas_thread():
    """The commands' jobs have one, and a product that is split rounds differently."""
    with threadpool_limits(1):
        yield


@contextmanager
def small_pieces():
    """Let a few seconds count as long."""
    with (
        patch.multiple(pieces, MAX_UNCUT_SECONDS=1, PIECE_SECONDS=2),
        patch.multiple(long_arrays, BYTES_IN_MEMORY=2000, BLOCK_VALUES=1000),
        patch.multiple(files, _RESAMPLED_SECONDS=2),
    ):
        yield


def record(seconds, rate, peak=0.9):
    """List a noise that swells in wav.scp, and return its samples."""
    samples = np.random.default_rng(0).uniform(-peak, peak, round(seconds * rate))
    samples = np.float32(samples * np.linspace(0.01, 1, len(samples)))
    soundfile.write("a.wav", samples, rate, "FLOAT")
    Path("wav.scp").write_text("a a.wav\n")
    return samples


def compute(name, options=None, table="ark:x.ark", **others):
    linwave.compute_feats(name, "scp:wav.scp", table, options, **others)
    return dict(read_table(table))["a"]


@pytest.mark.parametrize(
    ("name", "options", "others"),
    [
        ("mfcc", {"dither": 0}, {"cmvn": True, "deltas": 3}),
        ("mfcc", {"dither": 0, "sample-frequency": 8000, "subtract-mean": True}, {}),
        ("fbank", {"dither": 0, "snip-edges": True, "frame-length": 1000, "frame-shift": 133}, {}),
        ("plp", {"dither": 0}, {}),
        ("wdftc", {"dither": 0, "sample-frequency": 16000, "cepstral-scale": 1}, {}),
        ("dct", {}, {}),
        ("dct", {"snip-edges": True}, {}),
        (None, HCOPY, {}),
    ],
)
def test_pieces_join_to_the_features_of_the_whole(here, name, options, others):
    record(7.777, 22050, peak=3)
    whole = compute(name, options, **others)
    with small_pieces():
        np.testing.assert_allclose(compute(name, options, **others), whole, atol=1e-3, rtol=0)


@pytest.mark.parametrize("name", ["afe", "denoised", "jrasta", "pncc", "vts"])
def test_an_estimate_of_the_noise_is_made_for_each_piece_with_its_context(here, name):
    samples = record(6, 11025)
    with small_pieces():
        found = compute(name)
        np.testing.assert_array_equal(linwave.features(name, "a.wav"), found)
    assert len(found) == grid.num_frames(len(samples), 11025)
    middle = registry.create(name)(samples[(200 - 101) * 110 : (400 + 101) * 110], 11025)
    np.testing.assert_array_equal(found[200:400], middle[101:301])


def test_the_longest_utterance_that_training_takes_stays_whole(here):
    samples = record(120, 2000)
    np.testing.assert_array_equal(compute("pncc"), registry.create("pncc")(samples, 2000))


def test_a_streams_vectors_stay_on_the_grid(here, toy_model):
    record(7, toy.RATE)
    whole = compute(None, model=toy_model, stream=1)
    with small_pieces():
        assert compute(None, model=toy_model, stream=1).shape == whole.shape


@pytest.mark.parametrize(("form", "compress"), [("ark", False), ("ark,t", False), ("ark", True)])
def test_a_long_matrix_has_the_bytes_that_kaldi_writes(here, program, form, compress):
    record(7.1, 8000)
    with small_pieces():
        compute("mfcc")
        compute("mfcc", table=f"{form}:ours", compress=compress)
    command = [program("copy-feats"), f"--compress={str(compress).lower()}", "ark:x.ark", f"{form}:theirs"]
    subprocess.run(command, check=True, capture_output=True)
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()


@pytest.mark.parametrize("byte_order", ["big", "little"])
@pytest.mark.parametrize("kind", ["USER_K", "USER_C_K", "IREFC"])
def test_an_htk_file_does_not_depend_on_its_blocks(here, kind, byte_order):
    frames = np.random.default_rng(0).normal(size=(700, 5))
    write_htk("whole", Parameters(frames, Kind.parse(kind)), byte_order)
    with small_pieces():
        long = long_arrays.join_blocks(np.split(frames, 7))
        write_htk("long", Parameters(long, Kind.parse(kind)), byte_order)
    assert Path("long").read_bytes() == Path("whole").read_bytes()


@pytest.mark.parametrize(("name", "options"), [("dct", {"subtract-mean": True}), (None, HCOPY)])
def test_memory_does_not_grow_with_the_length(here, name, options):
    def measure_peak(seconds):
        record(seconds, 8000)
        tracemalloc.start()
        linwave.compute_feats(name, "scp:wav.scp", "ark:x.ark", options, compress=True)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    with (
        small_pieces(),
        patch.multiple(long_arrays, BLOCK_VALUES=20_000),
        patch.multiple(readers, BLOCK=9000),
    ):
        assert measure_peak(90) < 1.3 * measure_peak(30)


@pytest.mark.parametrize("seconds", [1, 140])
@pytest.mark.parametrize("rate", [None, 5000])
def test_a_channel_that_stays_in_its_wav_file_has_libsndfiles_samples(here, seconds, rate):
    samples = np.random.default_rng(0).integers(-32768, 32768, (8000 * seconds, 3), np.int16)
    soundfile.write("a.wav", samples, 8000)
    soundfile.write("a.aiff", samples, 8000)
    wav, aiff = (Utterance("a", "a", name, start=0.3, channel=2).open(rate) for name in ("a.wav", "a.aiff"))
    np.testing.assert_array_equal(wav.read(), aiff.read())
    np.testing.assert_array_equal(wav.read(100, 900), aiff.read()[100:900])


def test_a_file_that_shrinks_while_it_is_read_is_named(here):
    soundfile.write("a.wav", np.zeros(8000 * 140), 8000)
    audio = Utterance("a", "a", "a.wav").open()
    os.truncate("a.wav", 1000)
    with pytest.raises(linwave.InputError, match=r"a\.wav.*cut short while"):
        audio.read()
