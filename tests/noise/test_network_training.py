import re

import numpy as np

from linwave.frontends.denoised import NETWORK
from linwave.noise.network import InterferenceNetwork
from tools.interference import __main__ as trainer


def test_the_script_learns_a_network_of_the_shipped_shape(toy_corpus, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(trainer, "BATCH_FRAMES", 1600)
    monkeypatch.setattr(trainer, "ROUND_UPDATES", 10)
    trainer.main([str(toy_corpus / "dev"), str(tmp_path / "net.npz"), "--updates=30", "--event-clips=8"])
    first, _, last = map(float, re.findall(r"speech ([\d.]+)", capsys.readouterr().out))
    assert last < first
    ours, shipped = map(InterferenceNetwork.read, (tmp_path / "net.npz", NETWORK))
    assert np.allclose(ours.hertz, shipped.hertz)
    assert {k: v.shape for k, v in ours.layers.items()} == {k: v.shape for k, v in shipped.layers.items()}
