"""The built-in model `english`: where it is found, and how it is stored."""

import json
import shutil

import numpy as np
import pytest

import linwave
from linwave.frontends.dct import Dct
from linwave.io.documents import read_arrays, write_arrays
from linwave.model.packing import pack_arrays, read_unpacked
from linwave.model.storage import BUILT_IN, pack_model
from linwave.noise.spectrum import blind_spectrum
from linwave.util.errors import InputError
from tests import toy


def test_it_takes_at_most_10_megabytes():
    assert 1e6 < sum(path.stat().st_size for path in (BUILT_IN / "english").iterdir()) <= 10e6


def test_a_model_of_that_name_wins_and_a_folder_of_recordings_does_not(toy_model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "english/anna").mkdir(parents=True)
    assert "ZH" in linwave.load_model("english").lang.phones
    shutil.copytree(toy_model, "english", dirs_exist_ok=True)
    assert "ZH" not in linwave.load_model("english").lang.phones
    (tmp_path / "english/model.json").unlink()
    with pytest.raises(InputError, match="english: is not a model"):
        linwave.load_model("english")


def test_transcribe_says_what_to_give_it():
    with pytest.raises(InputError, match=r"english: has no grammar .* --phrases, --grammar, --words or --lm"):
        linwave.transcribe("english", np.zeros(16000), rate=16000)


def test_packing_hardly_moves_a_mean_or_a_variance(toy_model, tmp_path):
    arrays = read_arrays(toy_model / "stream1.npz")
    write_arrays(tmp_path / "packed.npz", pack_arrays(arrays))
    again = read_unpacked(tmp_path / "packed.npz")
    assert again.keys() == arrays.keys() and np.array_equal(again["stay"], arrays["stay"])
    assert again["prior.variances"] == pytest.approx(arrays["prior.variances"], rel=0.05)
    moved = (again["emission.means"] - arrays["emission.means"]) / np.sqrt(arrays["emission.variances"])
    assert 0 < np.sqrt(np.mean(moved**2)) < 0.05


def test_only_a_model_of_cmudicts_phones_is_packed(toy_model, tmp_path):
    with pytest.raises(InputError, match="--lexicon english"):
        pack_model(linwave.load_model(toy_model), tmp_path / "packed")


def test_a_long_command_is_not_rejected_for_its_poorest_stretch(outside_data, tmp_path):
    (phrases := tmp_path / "phrases.txt").write_text("W I L L I A M S\nENTER TWO\n")
    sounds = [outside_data / f"an4/wav/an4_clstk/mmkw/cen{n}-mmkw-b.wav" for n in (1, 2)]
    found = linwave.transcribe("english", sounds, phrases=phrases, jobs=1)
    assert ["".join(each.words) for each in found] == ["WILLIAMS", ""]


def test_a_model_keeps_the_snr_estimator_that_it_names(toy_model, tmp_path):
    model, sound = (
        shutil.copytree(toy_model, tmp_path / "model"),
        toy.speak(["ONE"], np.random.default_rng(0))[0],
    )
    document, snrs = json.loads((model / "model.json").read_text()), []
    assert document.pop("snr_estimator") == "bands"
    for named in {"snr_estimator": "bands"}, {}, {"snr_estimator": "waveform"}:
        (model / "model.json").write_text(json.dumps(document | named))
        snrs.append(next(linwave.transcribe(linwave.load_model(model), [sound], rate=toy.RATE)).snr)
    assert snrs[0] == snrs[1] != snrs[2] == blind_spectrum(Dct()(sound, toy.RATE)).snr
