"""Any front end as one of lhotse's feature extractors. It needs the `lhotse` extra.

Importing this module registers the extractor under the name "linwave", for lhotse's YAML files.
"""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lhotse.features.base import FeatureExtractor, register_extractor
from lhotse.utils import compute_num_frames_from_samples

from linwave.frontends import grid, registry
from linwave.frontends.base import FrontEnd, FrontEndWithPrior
from linwave.interop.extractors import trained_front_end
from linwave.io.audio.files import LongAudio, one_channel
from linwave.util.errors import InputError


@dataclass
class LinwaveConfig:
    """A front end's name and options, and a `model`, such as "english", if it is one that needs training."""

    frontend: str = "dct"
    options: dict[str, Any] = field(default_factory=dict)
    model: str | Path | None = None

    def __post_init__(self) -> None:
        self.model = str(self.model) if self.model else None  # for YAML

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def from_dict(data: dict[str, Any]) -> "LinwaveConfig":
        return LinwaveConfig(**data)


@register_extractor
class LinwaveExtractor(FeatureExtractor):
    """Gives the frames of `linwave.features`, as many as lhotse expects. Channels are averaged."""

    name = "linwave"
    config_type = LinwaveConfig

    def __init__(self, config: LinwaveConfig | None = None) -> None:
        super().__init__(config)
        front_end, _ = self._front_end
        if front_end.snip_edges:
            raise InputError("lhotse counts frames as with snip_edges=False: remove that option")
        if isinstance(front_end, FrontEndWithPrior):
            front_end.trained_prior()

    @property
    def frame_shift(self) -> float:
        return grid.FRAME_SECONDS

    def feature_dim(self, sampling_rate: int) -> int:
        noise = np.random.default_rng(0).uniform(-0.1, 0.1, sampling_rate // 4)
        return self.extract(noise, sampling_rate).shape[1]

    def extract(self, samples: np.ndarray | torch.Tensor, sampling_rate: int) -> Any:
        """Map floats, (samples,) or (channels, samples), to (frames, dims): a tensor if they are one."""
        if isinstance(samples, torch.Tensor):
            return torch.from_numpy(self.extract(samples.detach().cpu().numpy(), sampling_rate))
        front_end, rate = self._front_end
        mono = one_channel(np.atleast_2d(samples).T)
        with LongAudio([mono], sampling_rate, rate) as audio:
            frames = front_end(audio.read(), audio.rate)
        # lhotse rounds the shift to whole samples of the input, as 220 at 22.05 kHz. Where ours then
        # differs, each of its frames takes the nearest of ours.
        count = compute_num_frames_from_samples(len(mono), self.frame_shift, sampling_rate)
        if not len(frames):
            return np.zeros((count, frames.shape[1]), np.float32)
        centres = (np.arange(count) + 0.5) * round(self.frame_shift * sampling_rate) / sampling_rate
        return frames.take((centres * audio.rate / grid.frame_shift(audio.rate)).astype(int), 0, mode="clip")

    def extract_batch(self, samples: Any, sampling_rate: int, lengths: Any = None) -> Any:
        """Padding is cut off first: a front end would take it into the utterance's level and noise."""
        if lengths is not None:
            samples = [row[..., : int(length)] for row, length in zip(samples, lengths, strict=True)]
        return super().extract_batch(samples, sampling_rate)

    @cached_property
    def _front_end(self) -> tuple[FrontEnd, int | None]:
        """The front end, and the rate that it needs."""
        config = self.config
        if config.model:
            return trained_front_end(Path(config.model), config.frontend, config.options)
        return registry.create(config.frontend, config.options), None

    def __reduce__(self) -> tuple[type, tuple[LinwaveConfig]]:
        """lhotse sends its extractor to other processes. Each builds its own from the configuration."""
        return type(self), (self.config,)
