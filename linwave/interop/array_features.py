"""A front end's frames for arrays, tensors and audio files, each on its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from linwave.data.inputs import Speech, make_utterance
from linwave.frontends import registry
from linwave.frontends.base import FrontEnd
from linwave.frontends.dsp.pieces import compute_in_pieces
from linwave.interop.extractors import with_model
from linwave.interop.kaldi_settings import refuse_kaldi_options
from linwave.interop.tensors import map_recordings
from linwave.util.errors import InputError

if TYPE_CHECKING:
    from linwave.model.model import Model


def front_ends() -> list[str]:
    """Return the names that `features` takes, those of other packages too."""
    return registry.names()


def features(
    frontend: str,
    speech: Any,
    *,
    rate: int | None = None,
    model: "Model | str | Path | None" = None,
    **options: object,
) -> Any:
    """Compute a frame every 10 ms, of an audio file, or of an array or a tensor at `rate` Hz.

    (samples,) and (samples, channels) give (frames, dims) float32, and (..., samples) gives
    (..., frames, dims). A list gives a list, and a tensor gives a tensor on its device.

    `model` is a file from `train_prior`, or a model that holds the front end. A model sets the rate.
    """
    extract = ArrayExtractor.create(frontend, options, model)
    return map_recordings(lambda recording: extract(recording, rate), speech)


@dataclass(frozen=True, eq=False)
class ArrayExtractor:
    """A front end for one recording at a time, and the rate that it needs, if any."""

    front_end: FrontEnd
    rate: int | None

    @classmethod
    def create(
        cls, name: str, options: Mapping[str, object], model: "Model | str | Path | None"
    ) -> "ArrayExtractor":
        refuse_kaldi_options(options, name, type(registry.create(name)))
        return cls(*with_model(registry.create(name, options), name, options, model))

    def __call__(self, speech: Speech, rate: int | None, name: str = "0") -> np.ndarray:
        """Return (frames, dims). `name` is for messages."""
        with make_utterance(speech, rate, name).open(self.rate) as audio:
            if rate and rate != audio.original_rate:
                cause = f"is at {audio.original_rate} Hz, and rate is {rate}"
                raise InputError(f"{speech}: {cause}: leave it out, or give resampled samples")
            return compute_in_pieces(self.front_end, audio.samples, audio.rate)[:]

    def count_dims(self, rate: int) -> int:
        """Return the number of columns for audio at `rate` Hz, or refuse options that do not suit it."""
        return self(np.random.default_rng(0).uniform(-0.1, 0.1, 4000), rate).shape[1]
