"""Run a Hugging Face speech encoder up to one of its layers, on a GPU if there is one."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from threading import Lock
from typing import Any

import numpy as np

from linwave.frontends.pretrained.checkpoints import Checkpoint
from linwave.util.errors import InputError
from linwave.util.torch_threads import one_thread

_loading = Lock()


@dataclass(frozen=True, eq=False)
class Encoder:
    preprocessor: Any  # which scales the samples, or takes Whisper's filter banks
    network: Any
    dims: int
    shift: int  # samples from one of its frames to the next
    first_centre: int  # the sample in the middle of its first frame

    @property
    def rate(self) -> int:
        return self.preprocessor.sampling_rate

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """Map (samples,), of 30 s at most, to (the encoder's frames, dims)."""
        import torch

        padded = np.pad(samples, (0, max(2 * self.first_centre - len(samples), 0)))
        with one_thread(), torch.inference_mode():
            inputs = self.preprocessor(padded, sampling_rate=self.rate, return_tensors="pt")
            states = self.network(inputs[self.network.main_input_name].to(self.network.device))
        return states.last_hidden_state[0, : len(samples) // self.shift + 1].cpu().numpy()


def load_encoder(checkpoint: Checkpoint, layer: int) -> Encoder:
    """Return an encoder that ends at `layer`. Threads share it."""
    checkpoint.check_layer(layer)
    with _loading:
        return _load(checkpoint, layer)


@lru_cache(maxsize=2)
def _load(checkpoint: Checkpoint, layer: int) -> Encoder:
    import torch

    whisper = checkpoint.family == "whisper"
    preprocessor, model = _read(checkpoint, {"decoder_layers": 0} if whisper else {})
    config, stack = model.config, model.encoder
    stack.layers = stack.layers[:layer]
    if layer < checkpoint.layers and (whisper or config.do_stable_layer_norm):
        stack.layer_norm = torch.nn.Identity()  # it belongs after the last layer
    network = (stack if whisper else model).to("cuda" if torch.cuda.is_available() else "cpu")
    if whisper:
        return Encoder(preprocessor, network, config.d_model, 2 * preprocessor.hop_length, 0)
    model.adapter = None  # a few models end with one, which lowers the frame rate for a decoder of text
    strides = config.conv_stride
    field = 1 + sum((size - 1) * math.prod(strides[:n]) for n, size in enumerate(config.conv_kernel))
    return Encoder(preprocessor, network, config.hidden_size, math.prod(strides), -(-field // 2))


def _read(checkpoint: Checkpoint, settings: dict[str, Any]) -> tuple[Any, Any]:
    """Return the preprocessor and the model. No code of the checkpoint's runs, and no pickle is read."""
    from transformers import AutoFeatureExtractor, AutoModel

    folder, safe = checkpoint.folder, {"trust_remote_code": False, "local_files_only": True}
    try:
        with _quiet():
            preprocessor = AutoFeatureExtractor.from_pretrained(folder, **safe)
            model, found = AutoModel.from_pretrained(
                folder, use_safetensors=True, dtype="float32", output_loading_info=True, **safe, **settings
            )
    except Exception as error:  # a damaged file raises whatever its parser does
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"{checkpoint.name}: cannot be loaded: {cause}") from None
    # The library would make up what is missing. Only training uses the vector of a masked frame.
    if missing := sorted(set(found["missing_keys"]) - {"masked_spec_embed"}):
        raise InputError(f"{checkpoint.name}: lacks {len(missing)} of its weights, such as {missing[0]}")
    return preprocessor, model


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep the library from listing the weights that an encoder does not need."""
    from transformers.utils import logging

    level, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(level)
        if bars:
            logging.enable_progress_bar()
