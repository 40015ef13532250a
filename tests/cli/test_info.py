import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from linwave.cli.recognisers import InfoFormat, info
from linwave.util.errors import InputError

RELEASES = Path(__file__).parents[1] / "releases"


def describe(model, capsys):
    info(model, InfoFormat.json)
    summary = json.loads(capsys.readouterr().out)
    info(model, InfoFormat.text)
    return summary, capsys.readouterr().out


def test_it_gives_a_models_words_sizes_and_training(toy_model, toy_corpus, capsys):
    summary, text = describe(toy_model, capsys)
    words = {line.split()[0] for line in (toy_corpus / "lexicon.txt").read_text().splitlines()}
    with np.load(toy_model / "stream1.npz") as arrays:
        states, gaussians = len(arrays["stay"]), len(arrays["emission.weights"])
    assert (summary["states"], summary["streams"][0]["gaussians"]) == (states, gaussians)
    assert (summary["language"]["words"], summary["language"]["grammar"]) == (len(words), "loop")
    assert summary["training"]["stream1"][-1]["measure"] == "log-likelihood per frame"
    for expected in (f"{len(words)} words", f"{gaussians} Gaussians", f"{summary['rate']} Hz", "ended at"):
        assert expected in text


@pytest.mark.parametrize("name", ["english", "format1", "5dde7d7", "cedf9ca/packed", "cedf9ca/tdnn"])
def test_the_built_in_model_and_those_of_earlier_releases(name, capsys):
    summary, text = describe(Path(name) if name == "english" else RELEASES / name, capsys)
    stored = json.loads(Path(summary["directory"], "model.json").read_text())
    assert (summary["system"], summary["rate"]) == (stored["name"], stored["rate"])
    assert [s["frontend"] for s in summary["streams"]] == [s["config"]["frontend"] for s in stored["streams"]]
    assert ("CMUdict" in text) == ("phones" in stored)


def test_what_is_no_model_or_is_damaged_is_refused(toy_model, tmp_path):
    with pytest.raises(InputError, match="is not a model"):
        info(tmp_path)
    model = shutil.copytree(toy_model, tmp_path / "model")
    with np.load(model / "stream1.npz") as stored:
        arrays = dict(stored)
    np.savez(model / "stream1.npz", **arrays | {"training.value": np.zeros(1)})
    with pytest.raises(InputError, match=r"stream1\.npz: its training curve is damaged"):
        info(model)
