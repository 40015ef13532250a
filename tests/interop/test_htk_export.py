import re

import numpy as np
import pytest
from scipy.special import logsumexp

import linwave
from linwave.data.datadir import read_data_dir
from linwave.feats.pipeline import by_speaker
from linwave.frontends.frames import analyse
from linwave.io.htk.parameters import read_htk
from linwave.io.kaldi.tables import write_table
from linwave.io.lexicon import read_lexicon
from linwave.util.outputs import RECORD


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
        return analyse(own.frontend, utterance.load().samples, model.rate)

    ours = own.hmm.emission.loglikes(
        own.pipeline(by_speaker(utterances, raw))(raw(utterances[0]), utterances[0].speaker)
    )
    np.testing.assert_allclose(np.transpose(theirs), ours, rtol=1e-4, atol=0.01)
    stay = np.concatenate([np.diag(hmms[phone][1])[1:-1] for phone in phones])
    np.testing.assert_allclose(stay, own.hmm.stay, rtol=1e-5)


def test_a_first_phone_that_htk_would_take_for_a_probability_follows_one(toy_corpus, tmp_path):
    (tmp_path / "s.toml").write_text("[[streams]]\ncomponents = 1\niterations = 1\n")
    lexicon = (
        (toy_corpus / "lexicon.txt")
        .read_text()
        .replace(" u", " 9")
        .replace(" o", " 3:")
        .replace(" i", " inf")
    )
    (tmp_path / "lexicon").write_text(f"{lexicon}'EM a e\nO'ER e a\n2ND a a\nA\\B e e\n")
    options = {"lexicon": tmp_path / "lexicon", "system": str(tmp_path / "s.toml"), "jobs": 1}
    model = linwave.train(toy_corpus / "dev", tmp_path / "model", **options).directory
    linwave.export_mmf(model, tmp_path)
    lines = set((tmp_path / "dict").read_text().splitlines())
    assert {"ONE a e", 'TWO 1.0 inf "3:" a', 'THREE 1.0 "9" e', 'FOUR 1.0 "3:" "9"'} <= lines
    assert read_lexicon(tmp_path / "dict") == read_lexicon(tmp_path / "lexicon") | {"!SIL": (("sil",),)}
    assert {'"\'EM" a e', "O'ER e a", '"A\\\\B" e e'} <= lines

    (tmp_path / RECORD).unlink()  # as an earlier release left it
    linwave.export_mmf(model, tmp_path)
    (tmp_path / "dict").write_text("MINE a\n")
    with pytest.raises(linwave.InputError, match="dict: has been changed"):
        linwave.export_mmf(model, tmp_path)
    assert (tmp_path / "dict").read_text() == "MINE a\n"


@pytest.mark.parametrize(
    ("dims", "compress", "warning"),
    [
        (1250, False, None),
        (1440, False, "5,760 bytes, and HTK's limit is 5,000: with --compress=true it has 2,880"),
        (1440, True, None),
        (2501, True, "write at most 2,500 values a frame"),
    ],
)
def test_a_frame_past_htks_limit_gets_one_warning_and_a_form_that_fits(
    tmp_path, caplog, dims, compress, warning
):
    """Nine blocks of `wave` at 16 kHz are 1,440 values."""
    frames = np.random.default_rng(0).normal(size=(20, dims)).astype(np.float32)
    write_table(f"ark:{tmp_path}/x.ark", [("a", frames), ("b", frames)])
    linwave.copy_feats(f"ark:{tmp_path}/x.ark", htk_out=tmp_path, compress=compress)
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)
    assert (int.from_bytes((tmp_path / "b.htk").read_bytes()[8:10]) > 5000) == bool(warning)
    np.testing.assert_allclose(read_htk(tmp_path / "b.htk").frames, frames, atol=1e-4)
