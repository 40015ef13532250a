import pickle

import linwave
from linwave.data.datadir import read_data_dir


def test_a_model_that_has_been_used_can_be_pickled_and_used_elsewhere(
    toy_model, toy_corpus, tmp_path, monkeypatch
):
    utterances = read_data_dir(toy_corpus / "test").utterances[:1]
    monkeypatch.chdir(toy_model.parent)
    used = linwave.load_model(toy_model.name)
    expected = list(linwave.transcribe(used, utterances))
    assert expected[0].words == utterances[0].words
    pickled = pickle.dumps(used)
    monkeypatch.chdir(tmp_path)
    assert list(linwave.transcribe(pickle.loads(pickled), utterances)) == expected
