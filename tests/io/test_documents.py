from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pytest
from msgspec import Meta

from linwave.io.documents import read_arrays, read_document, write_arrays, write_document
from linwave.util.errors import InputError

ARRAYS = {"means": np.arange(6.0).reshape(2, 3), "size": np.array(3)}


@dataclass
class Stored:
    path: str
    rates: tuple[Annotated[int, Meta(ge=1000)], ...] = ()
    kind: Literal["word", "phone"] = "word"


def test_a_document_keeps_its_text_as_it_is(tmp_path):
    write_document(tmp_path / "a.json", 1, {"path": "cafe\u0301\xa0.wav", "rates": [8000]})
    assert read_document(tmp_path / "a.json", 2, Stored) == Stored("cafe\u0301\xa0.wav", (8000,))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 2}', "has format 2, and this linwave reads up to 1: upgrade"),
        ('{"format": 1, "ra', "cut short"),
        ("", "cut short"),
        ('{"format": 1}', 'is damaged: it has no "path": copy it again$'),
        ('{"format": 1, "path": 3}', '"path" must be text'),
        ('{"format": 1, "path": "", "rates": [8000, 8]}', r'"rates\[1\]" must be .* at least 1000'),
        ('{"format": 1, "path": "", "kind": "letter"}', "\"kind\" cannot be 'letter'"),
        ("[1]", "has no format number"),
        pytest.param("[" * 100_000, "has no format number", id="deep"),
        pytest.param("9" * 100_000, "has no format number", id="long"),
    ],
)
def test_an_unusable_document_is_named(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=f"a.json.*{message}"):
        read_document(tmp_path / "a.json", 1, Stored)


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
