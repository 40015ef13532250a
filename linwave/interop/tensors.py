"""Speech as PyTorch's users hold it: in tensors, with time last, and in batches."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from linwave.data.inputs import MAX_CHANNELS, Speech


def map_recordings(compute: Callable[[Speech], np.ndarray], speech: Any) -> Any:
    """Run `compute` on each recording in `speech`, and return the results in the form that it has.

    A list gives a list, and a tensor gives a tensor on its device. An array of (..., samples) keeps its
    leading axes, as in torchaudio. Its rows may be channels or a batch, so they are never mixed.
    """
    if isinstance(speech, list | tuple):
        return [map_recordings(compute, item) for item in speech]
    torch = sys.modules.get("torch")  # whoever has a tensor has imported it
    if torch and isinstance(speech, torch.Tensor):
        return torch.from_numpy(map_recordings(compute, to_array(speech))).to(speech.device)
    if isinstance(speech, np.ndarray) and _has_rows(speech):
        return np.stack([map_recordings(compute, row) for row in speech])
    return compute(speech)


def to_array(tensor: Any) -> np.ndarray:
    """Return a tensor's values on the CPU. Floats become float32, since numpy lacks bfloat16."""
    return (tensor.float() if tensor.is_floating_point() else tensor).numpy(force=True)


def _has_rows(samples: np.ndarray) -> bool:
    """Tell several recordings from one, which is (samples,) or (samples, channels)."""
    if samples.ndim == 2:
        return 0 < len(samples) < samples.shape[1] and samples.shape[1] > MAX_CHANNELS
    return samples.ndim > 2 and samples.size > 0
