import numpy as np
import pytest

from linwave.io.documents import read_arrays, read_document, write_arrays, write_document
from linwave.util.errors import InputError

ARRAYS = {"means": np.arange(6.0).reshape(2, 3), "size": np.array(3)}


def test_a_document_keeps_its_text_as_it_is_and_names_what_it_lacks(tmp_path):
    content = {"path": "cafe\u0301\xa0.wav"}
    write_document(tmp_path / "a.json", 1, content)
    assert read_document(tmp_path / "a.json", 2) == content
    with pytest.raises(InputError, match=r'a.json: is damaged: it has no "rate": copy it again$'):
        read_document(tmp_path / "a.json", 1)["rate"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 2}', "has format 2, and this linwave reads up to 1: upgrade"),
        ('{"format": 1, "ra', "cut short"),
        ("", "cut short"),
        ("[1]", "has no format number"),
        pytest.param("[" * 100_000, "has no format number", id="deep"),
        pytest.param("9" * 100_000, "has no format number", id="long"),
    ],
)
def test_an_unusable_document_is_named(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=f"a.json.*{message}"):
        read_document(tmp_path / "a.json", 1)


def test_arrays_with_bytes_cut_or_changed_are_refused_or_read_right(tmp_path):
    path = tmp_path / "a.npz"
    write_arrays(path, ARRAYS)
    data = path.read_bytes()
    np.testing.assert_equal(dict(np.load(path)), ARRAYS)
    for place in range(0, len(data), 3):
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 0x41]) + data[place + 1 :]):
            path.write_bytes(damaged)
            try:
                arrays = read_arrays(path)
                np.testing.assert_equal({name: arrays[name] for name in ARRAYS}, ARRAYS)
            except InputError as error:
                assert str(error).startswith(f"{path}: is ")


def test_pickles_are_never_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", means=np.array([{}]))
    with pytest.raises(InputError, match=r"a\.npz: is damaged"):
        read_arrays(tmp_path / "a.npz")
