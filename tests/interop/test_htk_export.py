import re

import numpy as np
import pytest
from scipy.special import logsumexp

import linwave
from linwave.data.datadir import read_data_dir
from linwave.feats.pipeline import by_speaker
from linwave.io.htk.parameters import read_htk


def read_mmf(text):
    """Return each HMM's states, as lists of (weight, mean, variance, gconst), and its transitions."""

    def numbers(tag, block):
        return np.array(re.search(rf"<{tag}> \d+\s([^<~]*)", block)[1].split(), float)

    hmms = {}
    for name, body in re.findall(r'~h "(.*?)"\n<BEGINHMM>(.*?)<ENDHMM>', text, re.DOTALL):
        states = [
            [
                (
                    numbers("MIXTURE", part)[0] if "<MIXTURE>" in part else 1,
                    numbers("MEAN", part),
                    numbers("VARIANCE", part),
                    float(re.search(r"<GCONST> (\S+)", part)[1]),
                )
                for part in re.split("(?=<MIXTURE>)", state)
                if "<MEAN>" in part
            ]
            for state in body.split("<STATE>")[1:]
        ]
        hmms[name] = states, numbers("TRANSP", body).reshape(len(states) + 2, -1)
    return hmms


def assert_follows_htks_conventions(hmms):
    for states, transitions in hmms.values():
        np.testing.assert_allclose(transitions.sum(axis=1), [1] * (len(states) + 1) + [0], atol=1e-5)
        for state in filter(None, states):
            assert sum(weight for weight, *_ in state) == pytest.approx(1, abs=1e-4)
            for _, _, variance, gconst in state:
                assert gconst == pytest.approx(np.log(2 * np.pi * variance).sum(), abs=1e-2)


def test_this_reader_and_these_conventions_fit_a_file_of_htks(outside_data):
    folder = outside_data / "formats/htk/model/mono"
    hmms = read_mmf((folder / "hmmdefs").read_text())
    assert sorted(hmms) == sorted((folder / "hmmlist").read_text().split())
    assert_follows_htks_conventions(hmms)


@pytest.mark.parametrize(
    "stream", ['cmvn = "speaker"\ndeltas = 2', 'frontend = "dct"\nemission = "zero-mean"\nframes = 3']
)
def test_the_mmf_scores_the_htk_files_as_the_model_scores_the_audio(toy_corpus, tmp_path, stream):
    (tmp_path / "s.toml").write_text(f"[[streams]]\ncomponents = 2\niterations = 1\n{stream}\n")
    options = {"lexicon": toy_corpus / "lexicon.txt", "system": str(tmp_path / "s.toml"), "jobs": 1}
    model = linwave.train(toy_corpus / "dev", tmp_path / "model", **options)
    linwave.export_mmf(model.directory, tmp_path)
    linwave.compute_feats(None, toy_corpus / "test", model=model.directory, stream=1, htk_out=tmp_path)

    hmms, phones = read_mmf((tmp_path / "hmmdefs").read_text()), (tmp_path / "hmmlist").read_text().split()
    assert_follows_htks_conventions(hmms)
    assert {"!SIL [] sil", "TWO i o a"} <= set((tmp_path / "dict").read_text().splitlines())
    utterances, (own,) = read_data_dir(toy_corpus / "test").utterances, model.acoustic.streams
    frames = read_htk(tmp_path / f"{utterances[0].id}.htk").frames
    theirs = [
        logsumexp([np.log(w) - (g + ((frames - m) ** 2 / v).sum(axis=1)) / 2 for w, m, v, g in state], axis=0)
        for phone in phones
        for state in hmms[phone][0]
    ]

    def raw(utterance):
        return own.frontend(utterance.load().samples, model.rate)

    ours = own.hmm.emission.loglikes(
        own.pipeline(by_speaker(utterances, raw))(raw(utterances[0]), utterances[0].speaker)
    )
    np.testing.assert_allclose(np.transpose(theirs), ours, rtol=1e-4, atol=0.01)
    stay = np.concatenate([np.diag(hmms[phone][1])[1:-1] for phone in phones])
    np.testing.assert_allclose(stay, own.hmm.stay, rtol=1e-5)
