"""Any front end as one of lhotse's feature extractors. It needs the `lhotse` extra.

Importing this module registers the extractor under the name "linwave", for lhotse's YAML files.
"""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lhotse.features.base import FeatureExtractor, register_extractor
from lhotse.utils import compute_num_frames_from_samples

from linwave.frontends import grid
from linwave.interop.array_features import ArrayExtractor
from linwave.interop.kaldi_settings import DEFAULT_RATE
from linwave.interop.tensors import to_array
from linwave.io.audio.files import take_channel
from linwave.util.errors import InputError


@dataclass
class LinwaveConfig:
    """A front end's name, options and `model`, as in `linwave.features`, and the audio's rate if known."""

    frontend: str = "dct"
    options: dict[str, Any] = field(default_factory=dict)
    model: str | Path | None = None
    sampling_rate: int | None = None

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
        self._extract = ArrayExtractor.create(self.config.frontend, self.config.options, self.config.model)
        self._rate = self.config.sampling_rate or DEFAULT_RATE  # then that of the latest audio
        if self._extract.front_end.snip_edges:
            raise InputError("lhotse counts frames as with snip_edges=False: remove that option")

    @property
    def frame_shift(self) -> float:
        """The seconds between frames. lhotse wants whole samples, which 10 ms at 22,050 Hz is not."""
        return round(grid.FRAME_SECONDS * self._rate) / self._rate

    def feature_dim(self, sampling_rate: int) -> int:
        return self._extract.count_dims(sampling_rate)

    def extract(self, samples: np.ndarray | torch.Tensor, sampling_rate: int) -> Any:
        """Map floats, (samples,) or (channels, samples), to (frames, dims): a tensor if they are one."""
        if isinstance(samples, torch.Tensor):
            return torch.from_numpy(self.extract(to_array(samples), sampling_rate))
        if self.config.sampling_rate not in (None, sampling_rate):
            cause = f"the audio is at {sampling_rate} Hz, and sampling_rate is {self.config.sampling_rate}"
            raise InputError(f"{cause}: resample the cuts")
        self._rate = sampling_rate
        mono = take_channel(np.atleast_2d(samples).T)
        frames = self._extract(mono, sampling_rate)
        count = compute_num_frames_from_samples(len(mono), self.frame_shift, sampling_rate)
        if not len(frames):
            return np.zeros((count, frames.shape[1]), np.float32)
        # At a model's rate, our shift may differ from lhotse's. Each of its frames takes the nearest of ours.
        rate = self._extract.rate or sampling_rate
        centres = (np.arange(count) + 0.5) * self.frame_shift
        return frames.take((centres * rate / grid.frame_shift(rate)).astype(int), 0, mode="clip")

    def extract_batch(self, samples: Any, sampling_rate: int, lengths: Any = None) -> Any:
        """Extract each row without its padding, which a front end would take into the level and noise."""
        if lengths is not None:
            samples = [row[..., : int(length)] for row, length in zip(samples, lengths, strict=True)]
        return super().extract_batch(samples, sampling_rate)
