"""Train the network of linwave/noise/network.py, on clean speech with synthetic events, noises and rooms.

Each SPEECH is a data directory or a folder of audio. No transcripts are needed. The energies are kept in
memory: about 100 MB for each hour of speech, and 800 MB for the events.
"""

import argparse
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from linwave.data.inputs import make_utterances
from linwave.io.documents import write_arrays
from linwave.noise.network import CONTEXT_FRAMES, DELAYS, PLANES, STRIDE, Outputs, forward
from linwave.training.tdnn.optimiser import Optimiser
from linwave.util.time_delay import initial_layers, layer_sizes, patches
from tools.interference.material import EVENT_CLIPS, Material
from tools.interference.scenes import HERTZ, Scene, draw_scene

UNITS = 256
BATCH_FRAMES = 8000
SCENE_FRAMES = CONTEXT_FRAMES, CONTEXT_FRAMES, 200, 100
WEIGHTS = 1.0, 1.0, 0.1, 0.3  # of the losses
ROUND_UPDATES = 250


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m tools.interference", description=__doc__)
    parser.add_argument("speech", nargs="+", metavar="SPEECH")
    parser.add_argument("network", type=Path, metavar="NETWORK.npz")
    parser.add_argument("--updates", type=int, default=8000)
    parser.add_argument("--event-clips", type=int, default=EVENT_CLIPS)
    parser.add_argument("--bfloat16", action="store_true", help="quicker, on a processor that has it")
    options, rng = parser.parse_args(arguments), np.random.default_rng(0)
    utterances = [utterance for speech in options.speech for utterance in make_utterances(speech, None)]
    material = Material.make(utterances, options.event_clips, rng)
    layers = initial_layers(
        layer_sizes(PLANES, len(HERTZ), UNITS, len(DELAYS), Outputs.count(len(HERTZ))), rng
    )
    optimiser, losses = Optimiser.start(layers, options.updates), []
    for number in range(1, options.updates + 1):
        frames = rng.choice(SCENE_FRAMES)
        scenes = [draw_scene(material, frames, rng) for _ in range(BATCH_FRAMES // frames)]
        parameters = {name: torch.from_numpy(array).requires_grad_() for name, array in layers.items()}
        found = measure_losses(parameters, Scene(*map(np.stack, zip(*scenes, strict=True))), options.bfloat16)
        (found @ torch.tensor(WEIGHTS)).backward()
        for name, parameter in parameters.items():
            optimiser.step(name, parameter.grad.numpy(), number)
        losses.append(found.detach().numpy())
        if number % ROUND_UPDATES == 0 or number == options.updates:
            report = "{}: events {:.4f}, echoes {:.4f}, presence {:.4f}, speech {:.4f}"
            print(report.format(number, *np.mean(losses[-ROUND_UPDATES:], axis=0)), flush=True)
            halves = {name: array.astype(np.float16) for name, array in layers.items()}
            write_arrays(options.network, {"hertz": HERTZ} | halves)


def measure_losses(parameters: Mapping[str, torch.Tensor], batch: Scene, bfloat16: bool) -> torch.Tensor:
    """Return the squared errors of the log energies without each source, and two cross-entropies."""
    with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
        logits = forward(torch, parameters, torch.from_numpy(patches(batch.planes, STRIDE)), torch.relu)
    kept, present, speech = (each.float() for each in logits)
    true = Scene(*(torch.from_numpy(each).float() for each in batch))
    errors = torch.log((torch.sigmoid(kept) * true.before + true.floor) / (true.after + true.floor))
    pooled = torch.logsumexp(present, 1) - np.log(present.shape[1])
    return torch.stack(
        [
            *(errors.square() * true.passed).mean((0, 1, 3)),
            binary_cross_entropy_with_logits(pooled, true.present),
            binary_cross_entropy_with_logits(speech, true.spoken),
        ]
    )


if __name__ == "__main__":
    main()
