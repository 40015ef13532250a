"""A fixture that writes decode directories with a chosen error rate."""

import random

import numpy as np
import pytest
import soundfile

from linwave.io.ctm import Segment
from linwave.scoring.decodes import DecodeInfo, write_decode

UTTERANCES = 20
WORDS = 5
WORD_SECONDS = 0.1


@pytest.fixture
def decode(tmp_path):
    """Write a decode of 100 words into tmp_path/exp, with `wrong` of them substituted: that is its rate."""
    rng = np.random.default_rng(0)
    data = tmp_path / "data"
    data.mkdir()
    soundfile.write(data / "a.wav", rng.uniform(-0.5, 0.5, round(8000 * WORDS * WORD_SECONDS)), 8000)
    ids = [f"u{number:02}" for number in range(UTTERANCES)]

    def write(system, snr, wrong, *, noise="pink", set="test", words="ABCDE", error="X", prefix="", **info):
        noise = info.get("room", "none") if snr == "quiet" else noise
        references = {prefix + id: random.Random(id).choices(words, k=WORDS) for id in ids}
        (data / "wav.scp").write_text("".join(f"{id} a.wav\n" for id in references))
        hypotheses = {
            id: [
                Segment(place * WORD_SECONDS, WORD_SECONDS, error if place * UTTERANCES + n < wrong else word)
                for place, word in enumerate(said)
            ]
            for n, (id, said) in enumerate(references.items())
        }
        name = f"decode_{set}" if noise == "none" else f"decode_{set}_{noise}_{snr}"
        directory = tmp_path / "exp" / system.replace("/", "_") / name.replace("/", "_")
        directory.mkdir(parents=True)
        model, unit = info.get("noise_model", "blind"), info.get("unit", "word")
        info = DecodeInfo(system, f"about {system}", set, noise, snr, model, unit, str(data))
        write_decode(directory, info, references, hypotheses)
        return directory

    return write
