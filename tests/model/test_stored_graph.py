import shutil

import numpy as np
import pytest

import linwave


@pytest.fixture
def copy(toy_model, tmp_path):
    return shutil.copytree(toy_model, tmp_path / "model")


def is_mapped(model):
    return isinstance(model.compiled.graph.targets.base, np.memmap)


def test_the_stored_graph_is_mapped_and_is_the_one_that_would_be_built(copy):
    stored = linwave.load_model(copy)
    assert is_mapped(stored)
    shutil.rmtree(copy / "graph")
    built = linwave.load_model(copy).compiled.graph
    assert all(map(np.array_equal, stored.compiled.graph, built))


def test_an_edited_lexicon_is_not_hidden_by_the_stored_graph(copy, toy_corpus):
    lexicon = copy / "lang/lexicon.txt"
    lexicon.write_text(lexicon.read_text().replace("ONE", "UNO"))
    model = linwave.load_model(copy)
    words = {word for each in linwave.transcribe(model, toy_corpus / "test") for word in each.words}
    assert not is_mapped(model) and words == {"UNO", "TWO", "THREE", "FOUR", "FIVE"}


@pytest.mark.parametrize("damage", [lambda data: data[:-4], lambda data: data[:-1] + b"\x7f"])
def test_a_damaged_graph_is_refused(copy, toy_corpus, damage):
    (copy / "graph/targets.npy").write_bytes(damage((copy / "graph/targets.npy").read_bytes()))
    with pytest.raises(linwave.InputError, match=r"targets\.npy: is damaged"):
        linwave.transcribe(copy, toy_corpus / "test")
