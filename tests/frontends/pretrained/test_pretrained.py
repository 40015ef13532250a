"""The front end `pretrained`, on tiny encoders with random weights, beside the library's own outputs."""

import json
import os
import shutil
import socket
import subprocess
import sys

import numpy as np
import pytest
import torch
import transformers
from safetensors.torch import load_file, save_file

import linwave
from linwave.frontends import grid, registry
from linwave.frontends.pretrained import checkpoints
from linwave.systems.files import load_system
from linwave.util.errors import InputError
from tests import toy

RATE, LAYERS, WIDTH = 16000, 3, 16
CONVOLUTIONAL = {
    "hidden_size": WIDTH, "num_hidden_layers": LAYERS, "num_attention_heads": 2, "intermediate_size": 32,
    "conv_dim": [16] * 7, "num_conv_pos_embeddings": 8, "num_conv_pos_embedding_groups": 2,
}  # fmt: skip
LARGE = {"do_stable_layer_norm": True, "feat_extract_norm": "layer"}
WHISPER = {
    "d_model": WIDTH, "encoder_layers": LAYERS, "decoder_layers": 1, "encoder_attention_heads": 2,
    "decoder_attention_heads": 2, "encoder_ffn_dim": 32, "decoder_ffn_dim": 32,
}  # fmt: skip
KINDS = {
    "wav2vec2": ("Wav2Vec2ForCTC", CONVOLUTIONAL),
    "wav2vec2-large": ("Wav2Vec2Model", CONVOLUTIONAL | LARGE),
    "hubert": ("HubertModel", CONVOLUTIONAL),
    "wavlm": ("WavLMModel", CONVOLUTIONAL),
    "whisper": ("WhisperForConditionalGeneration", WHISPER),
}


def save_encoder(folder, kind="wav2vec2", seed=0):
    torch.manual_seed(seed)
    network = getattr(transformers, KINDS[kind][0])
    model = network(network.config_class(**KINDS[kind][1])).eval()
    whisper = kind == "whisper"
    extractor = (transformers.WhisperFeatureExtractor if whisper else transformers.Wav2Vec2FeatureExtractor)()
    model.save_pretrained(folder)
    extractor.save_pretrained(folder)
    return model.model.encoder if whisper else model.base_model, extractor


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    save_encoder(path := tmp_path_factory.mktemp("encoder"))
    return path


def create(folder, **options):
    return registry.create("pretrained", {"model": str(folder), "layer": 2, **options})


def noise(seconds, rate=RATE):
    return np.random.default_rng(0).normal(0, 0.1, int(seconds * rate)).astype(np.float32)


@pytest.mark.parametrize("kind", KINDS)
def test_each_layer_is_the_librarys_at_the_times_of_our_frames(kind, tmp_path):
    (model, extractor), samples = save_encoder(tmp_path, kind), noise(1)
    with torch.inference_mode():
        inputs = extractor(samples, sampling_rate=RATE, return_tensors="pt")[model.main_input_name]
        output = model(inputs, output_hidden_states=True)
    ours = 0.005 + 0.01 * np.arange(100)
    for layer, states in enumerate([*output.hidden_states[:-1], output.last_hidden_state]):
        theirs = (0 if kind == "whisper" else 0.0125) + 0.02 * np.arange(states.shape[1])
        expected = np.column_stack([np.interp(ours, theirs, column) for column in states[0].T.numpy()])
        np.testing.assert_allclose(create(tmp_path, layer=layer)(samples, RATE), expected, atol=1e-4)


@pytest.mark.parametrize("rate", [8000, 22050])
@pytest.mark.parametrize("options", [{}, {"snip_edges": True}, {"denoise": True}])
def test_any_length_and_rate_gives_the_grids_frames(folder, rate, options):
    front_end = create(folder, **options)
    for samples in (noise(0), noise(0.006, rate), noise(0.03, rate), noise(0.5, rate), np.zeros(rate, "f")):
        features = front_end(samples, rate)
        assert features.shape == (grid.num_frames(len(samples), rate, front_end.snip_edges), WIDTH)
        assert features.dtype == np.float32 and np.isfinite(features).all()


@pytest.mark.parametrize("kind", ["wav2vec2-large", "whisper"])
def test_a_long_recording_keeps_its_times_across_the_pieces(kind, tmp_path):
    """Layer 0 sees only its neighbourhood. So it finds each burst, in every piece, where it was put."""
    save_encoder(tmp_path, kind)
    samples, bursts = np.tile(noise(0.02) / 100, 2500), [300, 1660, 1690, 3320, 4900]
    front_end = create(tmp_path, layer=0)
    before = front_end(samples, RATE)
    for frame in bursts:
        samples[160 * frame - 80 : 160 * frame + 240] += np.sin(np.arange(320)) / 200
    change = np.linalg.norm(front_end(samples, RATE) - before, axis=1)
    for frame in bursts:
        assert abs(change[frame - 12 : frame + 13].argmax() - 12) <= 2


def test_denoising_brings_the_features_nearer_to_those_of_clean_speech(outside_data):
    from linwave.io.audio.files import read_audio

    clean = read_audio(outside_data / "timit_sample/dr2-faem0/si762.wav").samples
    noisy = clean + noise(len(clean) / RATE + 1)[: len(clean)] * 10 * clean.std()
    target = linwave.features("pretrained", clean, rate=RATE)
    plain, denoised = (
        np.square(linwave.features("pretrained", noisy, rate=RATE, **options) - target).mean()
        for options in ({}, {"denoise": True, "attenuation": 20})
    )
    assert denoised < 0.85 * plain


def test_a_model_keeps_to_the_revision_that_it_was_trained_on(toy_corpus, here):
    save_encoder(here / "encoder")
    stream = 'frontend = "pretrained"\noptions = { model = "encoder", layer = 0 }\ncomponents = 1\n'
    (here / "mine.toml").write_text(f"[[streams]]\n{stream}iterations = 1\n")
    data, dev, lexicon = (toy_corpus / name for name in ("dev", "test", "lexicon.txt"))
    linwave.train(data, here / "model", lexicon=lexicon, dev=dev, system="mine.toml")
    first = load_system("mine.toml").members[0].config
    assert first.options["model"] == str(here.resolve() / "encoder")
    assert first.options["revision"] in (here / "model/model.json").read_text()
    assert len(list(linwave.transcribe(here / "model", noise(1, toy.RATE), rate=toy.RATE))) == 1

    save_encoder(here / "encoder", seed=1)
    assert repr(load_system("mine.toml").members[0].config.front_end()) != repr(first.front_end())
    with pytest.raises(InputError, match="encoder: is no longer the revision"):
        list(linwave.transcribe(here / "model", noise(1, toy.RATE), rate=toy.RATE))


def drop_a_weight(folder):
    weights = load_file(folder / "model.safetensors")
    save_file(
        {k: v for k, v in weights.items() if "layers.1.attention" not in k}, folder / "model.safetensors"
    )


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda f: (f / "model.safetensors").rename(f / "pytorch_model.bin"), "has no model.*safetensors"),
        (lambda f: (f / "preprocessor_config.json").unlink(), "has no preprocessor_config.json"),
        (lambda f: (f / "config.json").write_text("{"), "config.json: cannot be read"),
        (lambda f: (f / "config.json").write_text(json.dumps({"model_type": "bert"})), 'is a "bert" model'),
        (lambda f: os.truncate(f / "model.safetensors", 5000), "cannot be loaded"),
        (drop_a_weight, "lacks 8 of its weights"),
    ],
)
def test_a_bad_checkpoint_is_refused(folder, tmp_path, damage, cause):
    damage(copy := shutil.copytree(folder, tmp_path / "copy"))
    with pytest.raises(InputError, match=f"^{copy}.*{cause}"):
        create(copy)(noise(1), RATE)


def test_a_layer_that_the_encoder_lacks_is_refused(folder):
    with pytest.raises(InputError, match=r"has no layer 4: .* from 0 to 3"):
        create(folder, layer=4).pinned_options()


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setattr(checkpoints, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install '\.\[pretrained\]'"):
        load_system("wav2vec2")


def test_without_a_network_there_is_one_message(toy_corpus, here):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        hub = {"HF_ENDPOINT": f"http://127.0.0.1:{closed.getsockname()[1]}", "HF_HOME": str(here / "cache")}
        command = [sys.executable, "-m", "linwave", "train", toy_corpus / "dev", "model", "--system=wav2vec2"]
        done = subprocess.run(command, env=os.environ | hub, capture_output=True, text=True)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 1 and "wav2vec2-base-960h: is not a folder, and cannot be downloaded" in message


def test_other_systems_import_no_torch():
    code = "from linwave.systems.files import *; load_system('robust'); import sys; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "linwave.frontends.denoised" in modules and not {"torch", "huggingface_hub"} & {*modules}
