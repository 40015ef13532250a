"""A fixture that writes decode directories with a chosen error rate, and a reader of the report's tables."""

import csv
import random

import numpy as np
import pytest
import soundfile

from linwave.io.ctm import Segment
from linwave.scoring.decodes import DecodeInfo, seed_folder, write_decode

UTTERANCES = 20
WORDS = 5
WORD_SECONDS = 0.1


def read_tsv(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.fixture
def decode(tmp_path):
    """Write a decode of 100 words into tmp_path/exp, with `wrong` of them substituted: that is its rate.

    `info` may have a room, and any fields of `DecodeInfo`.
    """
    rng = np.random.default_rng(0)
    data = tmp_path / "data"
    data.mkdir()
    soundfile.write(data / "a.wav", rng.uniform(-0.5, 0.5, round(8000 * WORDS * WORD_SECONDS)), 8000)
    ids = [f"u{number:02}" for number in range(UTTERANCES)]

    def write(system, snr, wrong, *, noise="pink", set="test", words="ABCDE", error="X", prefix="", **info):
        noise = info.pop("room", "none") if snr == "quiet" else noise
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
        directory = seed_folder(tmp_path / "exp", info.get("seed", 0)) / system.replace("/", "_")
        directory /= name.replace("/", "_")
        directory.mkdir(parents=True)
        model, unit = info.pop("noise_model", "blind"), info.pop("unit", "word")
        info = DecodeInfo(system, f"about {system}", set, noise, snr, model, unit, str(data), **info)
        write_decode(directory, info, references, hypotheses)
        return directory

    return write
