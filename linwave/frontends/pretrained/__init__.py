"""A layer of a pretrained speech encoder, on our grid."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linwave.frontends import grid
from linwave.frontends.base import FrontEnd
from linwave.frontends.denoising import Denoising, FilterBank
from linwave.frontends.pretrained.checkpoints import find_checkpoint
from linwave.frontends.pretrained.encoder import Encoder, load_encoder
from linwave.io.audio.files import Audio
from linwave.noise.filtering import interpolate_frames
from linwave.noise.stft import Stft

# An encoder's cost grows with the square of its input, and it was trained on sentences.
PIECE_FRAMES, CONTEXT_FRAMES = 1600, 200
DENOISING_WINDOW_MS = 40


@dataclass(frozen=True, kw_only=True)
class Pretrained(FrontEnd, Denoising):
    """The output of one layer of wav2vec2, HuBERT, WavLM or Whisper's encoder."""

    model: str = "facebook/wav2vec2-base-960h"  # a name on Hugging Face, or a folder
    layer: int = 9  # 0 is the input of the first transformer layer
    revision: str = ""  # a name's commit, or a folder's digest. By default, whichever is at hand

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(bool(self.model), "model", "a name on Hugging Face, or a folder")
        self.require(self.layer >= 0, "layer", "at least 0")

    def pinned_options(self) -> dict[str, object]:
        model = str(Path(self.model).resolve()) if Path(self.model).is_dir() else self.model
        checkpoint = find_checkpoint(model, self.revision)
        checkpoint.check_layer(self.layer)
        return {"model": model, "revision": checkpoint.revision}

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) to (frames, dims). Long audio goes in pieces, each with its context."""
        encoder = load_encoder(find_checkpoint(self.model, self.revision), self.layer)
        count = grid.num_frames(len(samples), rate, self.snip_edges)
        shift, features = grid.frame_shift(rate), np.empty((count, encoder.dims), np.float32)
        pieces = max(-(-(count - 2 * CONTEXT_FRAMES) // PIECE_FRAMES), 1)
        for rows in np.array_split(np.arange(count), pieces) if count else ():
            first, last = max(rows[0] - CONTEXT_FRAMES, 0), rows[-1] + 1 + CONTEXT_FRAMES
            piece = grid.resample(samples[first * shift : last * shift], rate, encoder.rate, self.snip_edges)
            features[rows] = self._encode(encoder, piece, rows - first)
        return features

    def _encode(self, encoder: Encoder, samples: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """Return the features of some `frames` of our grid, which lie between the encoder's own."""
        rate = encoder.rate
        states = encoder(self._filter(Audio(samples, rate)) if self.denoise else samples)
        centres = grid.first_centre(rate, self.snip_edges) + frames * grid.frame_shift(rate)
        return interpolate_frames(states, (centres - encoder.first_centre) / encoder.shift)

    def _filter(self, audio: Audio) -> np.ndarray:
        """Return the samples without their noise. Each line of their spectrum is denoised as a band."""
        stft = Stft(grid.num_samples_in(DENOISING_WINDOW_MS, audio.rate), grid.frame_shift(audio.rate))
        spectra = stft.analyse(audio.samples)
        lines = FilterBank(np.eye(spectra.shape[1]), stft.first_centre, stft.hop)
        noisy = np.square(np.abs(spectra)) + np.finfo(np.float32).tiny
        gains = np.sqrt(self.remove_noise(noisy, lines, audio) / noisy)
        return stft.synthesise(gains * spectra, len(audio.samples)).astype(np.float32)
