"""Damage that would otherwise crash the search, or give wrong words in silence."""

import json
import shutil

import numpy as np
import pytest

import linwave
from linwave.io.documents import read_arrays, write_arrays
from linwave.model.storage import BUILT_IN
from tests.model.small_models import RELEASED, write_small_model


@pytest.fixture
def model(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "model")


def load_whole(directory):
    acoustic = linwave.load_model(directory).acoustic
    return acoustic.streams, acoustic.tandem


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("model.json", lambda d: d.update(rate="8000"), '"rate" must be a whole number'),
        ("model.json", lambda d: d.pop("noise_model"), 'has no "noise_model"'),
        ("model.json", lambda d: d["streams"][0]["config"].pop("cmvn"), 'has no "cmvn"'),
        ("model.json", lambda d: d["streams"][0]["config"].update(delta=1), 'did you mean "deltas"'),
        ("model.json", lambda d: d["streams"].reverse(), "those of part 0, and then"),
        ("tuning.json", lambda d: d["scales"].pop(), "one scale and one penalty for each SNR"),
        ("tuning.json", lambda d: d.update(sigmoid=None), "no sigmoid"),
        ("lang/lang.json", lambda d: d.update(pauses="no"), '"pauses" must be true or false'),
    ],
)
def test_a_wrong_setting_is_named_with_its_file(model, name, change, message):
    change(content := json.loads((model / name).read_text()))
    (model / name).write_text(json.dumps(content))
    with pytest.raises(linwave.InputError, match=f"{name}: is damaged.*{message}"):
        load_whole(model)


@pytest.mark.parametrize(
    ("file", "name", "place", "value"),
    [
        ("stream1.npz", "emission.offsets", 3, 10**6),
        ("stream1.npz", "emission.means", 0, np.nan),
        ("stream1.npz", "tying.nodes", 0, 7),
        ("stream1.npz", "tying.edge", 0, 99),
        ("stream2.npz", "emission.variances", 5, 0),
        ("stream2.npz", "stay", 0, 1),
        ("network.npz", "classes", 0, -1),
    ],
)
def test_a_wrong_value_in_an_array_is_refused(model, file, name, place, value):
    arrays = read_arrays(model / file)
    arrays[name].flat[place] = value
    write_arrays(model / file, arrays)
    with pytest.raises(linwave.InputError, match=f"{file}: is damaged.*{name}"):
        load_whole(model)


@pytest.mark.parametrize("name", ["stream1.npz", "stream2.npz"])
def test_a_stream_of_another_model_is_refused(model, name):
    shutil.copyfile(RELEASED.with_name("format1") / name, model / name)
    with pytest.raises(linwave.InputError, match="from another model"):
        load_whole(model)


@pytest.mark.parametrize("edit", [("ONE a e", "ONE a e b"), (" u", " b")])
def test_a_lexicon_that_was_edited_to_other_phones_is_refused(tmp_path, edit):
    lexicon = write_small_model("monophones", tmp_path / "model") / "lang/lexicon.txt"
    lexicon.write_text(lexicon.read_text().replace(*edit))
    with pytest.raises(linwave.InputError, match=r'lexicon\.txt: differs in the phone "b"'):
        linwave.load_model(tmp_path / "model")


def test_a_packed_model_must_have_the_phones_of_its_words(tmp_path):
    model = shutil.copytree(BUILT_IN / "english", tmp_path / "model")
    (model / "model.json").write_text((model / "model.json").read_text().replace('"AA"', '"AB"'))
    with pytest.raises(linwave.InputError, match='"phones" must list those of CMUdict'):
        linwave.load_model(model)
