"""Any front end as a PyTorch module, in the place of ESPnet's front end or SpeechBrain's compute_features."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from linwave.frontends import grid
from linwave.interop.array_features import ArrayExtractor
from linwave.interop.tensors import to_array
from linwave.util.errors import InputError

if TYPE_CHECKING:
    from linwave.model.model import Model


class FrontEnd(torch.nn.Module):
    """Maps padded waveforms at `rate` Hz to padded features. The arguments are those of `linwave.features`.

    Each utterance is analysed alone, on the CPU. The module has no parameters, and passes no gradient.
    """

    def __init__(
        self, name: str, rate: int, *, model: "Model | str | Path | None" = None, **options: object
    ) -> None:
        super().__init__()
        self.name, self.rate = name, rate
        self._extract = ArrayExtractor.create(name, options, model)
        self._dims = self._extract.count_dims(rate)

    def output_size(self) -> int:
        """Return the number of features in a frame."""
        return self._dims

    def extra_repr(self) -> str:
        return f"{self._extract.front_end}, rate={self.rate}"

    def forward(self, waveforms: torch.Tensor, lengths: Any = None) -> Any:
        """Return the features, padded with zeros, and each utterance's length in frames.

        `waveforms` is (batch, samples), and the features are (batch, frames, dims) float32, on its device.
        `lengths` is (batch,): integers count samples, as in ESPnet, and floats are shares of the padded
        length, as in SpeechBrain. The lengths that come back are of the same kind.

        With no `lengths`, the zeros at the end of a row are its padding, and only the features come back.
        """
        if waveforms.ndim != 2 or not waveforms.numel():
            shape = tuple(waveforms.shape)
            raise InputError(f"the waveforms have the shape {shape}: give (batch, samples), of one channel")
        rows, width = to_array(waveforms), waveforms.shape[1]
        if lengths is None:
            matrices = self._analyse([np.trim_zeros(row, "b") for row in rows])
            return _pad(matrices, self._count_frames(width)).to(waveforms.device)

        lengths = torch.as_tensor(lengths)
        ends = _count_samples(lengths, len(rows), width)
        matrices = self._analyse([row[:end] for row, end in zip(rows, ends, strict=True)])
        frames = torch.tensor([len(matrix) for matrix in matrices], device=lengths.device)
        if lengths.is_floating_point():
            features = _pad(matrices, self._count_frames(width))
            return features.to(waveforms.device), frames / max(features.shape[1], 1)
        return _pad(matrices).to(waveforms.device), frames

    def _analyse(self, rows: list[np.ndarray]) -> list[np.ndarray]:
        empty = np.zeros((0, self._dims), np.float32)
        return [self._extract(row, self.rate, str(n)) if len(row) else empty for n, row in enumerate(rows)]

    def _count_frames(self, samples: int) -> int:
        rate = self._extract.rate or self.rate
        return grid.num_frames(round(samples * rate / self.rate), rate, self._extract.front_end.snip_edges)


def _count_samples(lengths: torch.Tensor, batch: int, width: int) -> list[int]:
    """Return the samples in each row of a batch, from lengths of either kind."""
    if lengths.shape != (batch,):
        raise InputError(f"the lengths have the shape {tuple(lengths.shape)}: give {batch}, one for each row")
    full = 1 if lengths.is_floating_point() else width
    if wrong := [length for length in lengths.tolist() if not 0 <= length <= full]:
        raise InputError(f"a length is {wrong[0]}: give integers from 0 to {width}, or floats from 0 to 1")
    return [round(length * width / full) for length in lengths.tolist()]


def _pad(matrices: list[np.ndarray], min_frames: int = 0) -> torch.Tensor:
    """Join matrices of (frames, dims) into (batch, frames, dims), with zeros after each."""
    frames = max(min_frames, *map(len, matrices))
    return torch.from_numpy(np.stack([np.pad(each, ((0, frames - len(each)), (0, 0))) for each in matrices]))
