"""A front end's frames for one array or audio file."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from linwave.data.inputs import Speech, utterance_of
from linwave.frontends import registry
from linwave.interop.extractors import trained_front_end

if TYPE_CHECKING:
    from linwave.model.model import Model


def front_ends() -> list[str]:
    """Return the names that `features` takes, those of other packages too."""
    return registry.names()


def features(
    frontend: str,
    speech: Speech,
    *,
    rate: int | None = None,
    model: "Model | str | Path | None" = None,
    **options: object,
) -> np.ndarray:
    """Return (frames, dims) float32, a frame every 10 ms, of an audio file or of an array at `rate` Hz.

    A front end that needs training is taken from `model`, and the audio is brought to the model's rate.
    """
    compute, wanted_rate = registry.create(frontend, options), None
    if model:
        compute, wanted_rate = trained_front_end(model, frontend, options)
    with utterance_of(speech, rate, "0").open(wanted_rate) as audio:
        return compute(audio.read(), audio.rate)
