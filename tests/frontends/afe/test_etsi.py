"""The features of ETSI's own floating-point program, for one utterance."""

import numpy as np
import pytest

from linwave.frontends.afe.cepstrum import energy_coefficient
from linwave.frontends.afe.frontend import Afe
from linwave.io.audio.files import read_audio

SPLIT_DELAY = 59  # samples: at 16 kHz the program keeps its band-splitting filter's delay, and we do not


@pytest.mark.parametrize("name", ["quiet_8k", "quiet_16k", "white6_8k", "white6_16k"])
def test_each_coefficient_follows_etsis_program(outside_data, name):
    audio = read_audio(outside_data / "etsi_features" / f"{name}.flac")
    stored = np.loadtxt(outside_data / "etsi_features" / f"{name}.txt")
    theirs = np.column_stack([energy_coefficient(stored[:, 12], stored[:, 13]), stored[:, :12]])
    samples = np.pad(audio.samples, (SPLIT_DELAY * (audio.rate == 16000), 0))
    ours = Afe(dither=0, lead_in=0, snip_edges=True)(samples, audio.rate)
    settled = slice(20, min(len(ours), len(theirs)) - 10)
    differences = np.sqrt(np.mean((ours[settled] - theirs[settled]) ** 2, axis=0))
    assert (differences / theirs[settled].std(axis=0)).max() < 0.08
