"""Tensors, batches and the module, as PyTorch's users give and call them."""

import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
import torch
from torch.nn.utils.rnn import pad_sequence

import linwave
from linwave.frontends import outside
from linwave.interop.torch import FrontEnd
from linwave.io.audio.files import Audio, write_wav
from linwave.util import plugins
from tests import toy
from tests.docs.pages import ROOT

RNG = np.random.default_rng(0)
SPEECH = [torch.from_numpy(toy.speak(words, RNG)[0]) for words in (["ONE", "TWO"], ["FIVE"], ["FOUR"])]
LENGTHS = torch.tensor([len(each) for each in SPEECH])
PADDED = pad_sequence(SPEECH, batch_first=True)


def mfcc(speech):
    return linwave.features("mfcc", speech, rate=toy.RATE)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float64, torch.int16])
def test_a_tensor_of_any_type_gives_the_features_of_its_values(dtype):
    full_scale = 1 if dtype.is_floating_point else 32768
    tensor = (full_scale * SPEECH[0]).to(dtype).requires_grad_(dtype.is_floating_point)
    found = mfcc(tensor)
    assert found.dtype == torch.float32
    np.testing.assert_array_equal(found, mfcc(tensor.detach().double().numpy() / full_scale))


@pytest.mark.parametrize("leading", [(1,), (2,), (3, 1), (100,)])
def test_rows_keep_their_axes_and_are_never_mixed(leading):
    rows = torch.from_numpy(RNG.uniform(-0.5, 0.5, (*leading, 400)))
    found = mfcc(rows)
    assert found.shape == (*leading, 5, 13)
    for index in np.ndindex(leading):
        assert torch.equal(found[index], mfcc(rows[index]))
    np.testing.assert_array_equal(mfcc(rows.numpy()), found)


def test_a_list_gives_a_list_and_channels_that_come_last_are_mixed():
    found = mfcc([SPEECH[0], SPEECH[1].numpy(), torch.stack([SPEECH[2]] * 2, dim=1)])
    assert [type(each) for each in found] == [torch.Tensor, np.ndarray, torch.Tensor]
    for matrix, speech in zip(found, SPEECH, strict=True):
        np.testing.assert_array_equal(matrix, mfcc(speech))


@pytest.mark.parametrize(
    "speech",
    [torch.zeros(300, 80), torch.zeros(0, 800), torch.tensor(1.0), torch.ones(800, dtype=torch.bool)],
)
def test_a_tensor_that_is_not_audio_is_refused(speech):
    with pytest.raises(linwave.InputError, match=r"shape|no samples"):
        mfcc(speech)


def test_a_rate_that_a_file_does_not_have_is_refused(tmp_path):
    write_wav(tmp_path / "a.wav", Audio(SPEECH[0].numpy(), 16000))
    with pytest.raises(linwave.InputError, match="is at 16000 Hz, and rate is 8000"):
        mfcc(tmp_path / "a.wav")


@pytest.mark.parametrize("channels", ["mix", "each"])
def test_enhance_gives_each_row_back_in_its_place(toy_model, channels):
    rows = PADDED[:2, :4000].clone().requires_grad_()
    cleaned = linwave.enhance(toy_model, rows, rate=toy.RATE, channels=channels)
    assert cleaned.shape == rows.shape
    for row, own in zip(rows.detach().numpy(), cleaned, strict=True):
        np.testing.assert_array_equal(own, linwave.enhance(toy_model, row, rate=toy.RATE))


@pytest.mark.parametrize("name", ["dct", "pncc"])
def test_the_module_gives_each_utterance_its_own_features_whatever_pads_it(name):
    module = FrontEnd(name, toy.RATE)
    waveforms = pad_sequence([*SPEECH, torch.zeros(20_000)], batch_first=True, padding_value=0.5)
    features, frames = module(waveforms.requires_grad_(), torch.tensor([*LENGTHS, 0]))
    assert features.shape == (4, frames.max(), module.output_size()) and frames[3] == 0
    for row, count, speech in zip(features, frames, SPEECH, strict=False):
        assert torch.equal(row[:count], linwave.features(name, speech, rate=toy.RATE))
        assert not row[count:].any()
    assert not module.state_dict()


def test_the_module_keeps_speechbrains_relative_lengths_true():
    module, waveforms = FrontEnd("mfcc", toy.RATE), torch.nn.functional.pad(PADDED, (0, 4000))
    shares = LENGTHS / waveforms.shape[1]
    alone, (features, frames) = module(waveforms), module(waveforms, shares)
    assert torch.equal(alone, features)
    for row, given, returned, speech in zip(features, shares, frames, SPEECH, strict=True):
        count = round(float(returned) * len(row))
        assert torch.equal(row[:count], mfcc(speech))
        assert abs(given * len(row) - count) <= 1


@pytest.mark.parametrize(
    ("waveforms", "lengths", "message"),
    [
        (PADDED[:, None], LENGTHS, r"give \(batch, samples\)"),
        (PADDED, LENGTHS[:2], "give 3, one for each row"),
        (PADDED, LENGTHS + 1, "integers from 0 to"),
        (PADDED, LENGTHS.float(), "floats from 0 to 1"),
        (PADDED / 0, LENGTHS, '"0": has samples that are NaN'),
    ],
)
def test_a_batch_that_has_no_one_meaning_is_refused(waveforms, lengths, message):
    with pytest.raises(linwave.InputError, match=message):
        FrontEnd("mfcc", toy.RATE)(waveforms, lengths)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("afe", {"num_mel_bins": 80}, "num-mel-bins.*--denoise=true"),
        ("fbank", {"n_mels": 80}, "n_mels"),
        ("fbank", {"high_freq": 7600}, "do not fit audio at 8000 Hz"),
        ("denoised", {"model": "english", "prior_components": 8}, "prior-components is 8"),
        ("denoised", {"num_bands": 48, "stack": 6}, "num-bands is 48"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused_at_once(name, options, message):
    with pytest.raises(linwave.InputError, match=message):
        FrontEnd(name, toy.RATE, **options)


def test_another_packages_front_end_can_be_pickled_for_a_worker(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tests/plugins/toy")
    plugin = plugins.Plugin(plugins.FRONT_ENDS, "slices", "linwave_toy:Slices", "toy")
    monkeypatch.setattr(plugins, "installed", lambda group: {"slices": [plugin]})
    module = FrontEnd("slices", toy.RATE, num_bands=4)
    try:
        assert torch.equal(pickle.loads(pickle.dumps(module))(PADDED), module(PADDED))
    finally:
        del sys.modules["linwave_toy"]
        outside.checked_class.cache_clear()


def test_arrays_need_no_torch():
    code = "import sys; sys.modules['torch'] = None; import linwave, numpy as np; "
    code += "assert linwave.features('fbank', np.ones((2, 800)), rate=8000).shape == (2, 10, 23)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_manuals_example_runs_in_a_data_loader_that_spawns(tmp_path):
    page = (ROOT / "docs/swap.md").read_text()
    (example,) = (
        code for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "DataLoader" in code
    )
    assert 'multiprocessing_context="spawn"' in example
    (tmp_path / "example.py").write_text(example)
    for name, samples in {"a": 16_000, "b": 8000}.items():
        write_wav(tmp_path / f"{name}.wav", Audio(np.resize(SPEECH[0].numpy(), samples), 16_000))
    done = subprocess.run(
        [sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.stdout == "(2, 100, 80) [100, 50]\n", done.stderr
