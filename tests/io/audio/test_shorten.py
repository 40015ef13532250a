"""LDC's own files are in test_files.py. They use few of the commands, so the rest are encoded here."""

import numpy as np
import pytest

from linwave.io.audio import shorten
from linwave.util.errors import InputError
from tests.io.audio.shorten_encoder import DIFF0, DIFF1, DIFF2, DIFF3, LPC, ZERO, shortened

NOISE = np.random.default_rng(0).integers(-3000, 1000, (8, 32))
# A command, a shift and the samples without their shift. The last block is shorter than the history.
BLOCKS = [
    *((command, 0, NOISE[command]) for command in (DIFF0, DIFF1, DIFF2, DIFF3, LPC)),
    (DIFF0, 3, NOISE[4]),
    (LPC, 2, NOISE[5]),
    (ZERO, 0, np.zeros(32, int)),
    (DIFF0, 0, NOISE[6]),
    (DIFF2, 0, NOISE[6, :2]),
]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("means", [0, 4])
def test_every_command_in_each_version(load, monkeypatch, version, means):
    monkeypatch.setattr(shorten, "_READ_BYTES", 7)
    audio = load(shortened(BLOCKS, version=version, means=means))
    expected = np.concatenate([values << shift for _, shift, values in BLOCKS])
    np.testing.assert_array_equal(audio.samples * 32768, expected)


@pytest.mark.parametrize(
    ("kind", "shift", "ranks", "codes"),
    [
        (0, 0, [-128, -127, -1, 0, 1, 127], [127, 0, 126, 255, 254, 128]),
        (8, 0, [-128, -2, -1, 0, 1, 127], [0, 126, 127, 255, 254, 128]),
        (0, 5, [-3, -2, -1, 1, 2, 3, 4, 5], [83, 91, 103, 231, 219, 211, 205, 201]),
        (0, 6, [1, 4, 7, 8, 9, 16, 17], [219, 190, 178, 175, 173, 159, 158]),
        (0, 8, [-16, -15, 1, 2, 8, 15], [0, 1, 190, 175, 143, 129]),
        (0, 12, [-1, 0], [0, 255]),
        (8, 9, [-3, -2, 1, 2, 7], [31, 47, 175, 159, 131]),
    ],
)
def test_mu_law_ranks_give_the_codes_in_shortens_table(load, kind, shift, ranks, codes):
    au = b".snd" + np.array([24, len(codes), 1, 8000, 1], ">u4").tobytes() + bytes(codes)
    ours = load(shortened([(DIFF1, shift, np.array(ranks))], kind=kind))
    np.testing.assert_array_equal(ours.samples, load(au).samples)


@pytest.mark.parametrize(
    "data",
    [
        shortened(BLOCKS)[:-40],
        shortened(BLOCKS, length=1000),
        shortened(BLOCKS, version=7),
        shortened([(DIFF1, 0, np.array([40000]))]),
        shortened(BLOCKS).replace(b"channel_count -i 1", b"channel_count -i 2"),
    ],
    ids=["cut", "ends early", "version", "out of range", "channels"],
)
def test_a_damaged_stream_is_named(load, data):
    with pytest.raises(InputError, match="a: is truncated or corrupt"):
        load(data)
