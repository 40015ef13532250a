"""The tokens' frames on disk, from which a window is cut around any of a phone's five points."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linwave.data.utterance import Utterance
from linwave.feats.store import option_files
from linwave.frontends import grid
from linwave.frontends.base import FrontEnd
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.frontends.dsp.deltas import add_deltas
from linwave.frontends.dsp.level import unit_power
from linwave.io.ctm import Segment
from linwave.io.documents import read_arrays, write_arrays
from linwave.jobs.keys import file_identity, fingerprint
from linwave.jobs.tasks import Task
from linwave.jobs.threads import run_jobs
from linwave.studies.classification.config import MAX_FRAMES, SECTORS
from linwave.studies.classification.tokens import Tokens
from linwave.util.atomic import atomic_write

FRAMES = "frames.f32"
SHIFTS_MS = (-6.25, -4.6875, -3.125, -1.5625, 1.5625, 3.125, 4.6875, 6.25)  # 25 to 100 samples at 16 kHz
DELTAS = 2
LEVEL = 0.05  # every utterance is brought to this root mean square

Piece = tuple[np.ndarray, np.ndarray]  # some frames, and each token's start and length in them


@dataclass(frozen=True, eq=False)
class TokenFrames:
    """Pieces of speech, end to end in a file of float32. The arrays have a row for each token."""

    task: Task  # that wrote the file
    dims: int
    times: np.ndarray  # start and length, in rows of the file
    bounds: np.ndarray  # the first and last row of its piece
    labels: np.ndarray

    def windows(self, sector: str, frames: int, tokens: np.ndarray) -> np.ndarray:
        """Return (tokens, frames, dims): the frames nearest to the sector's point. A piece's ends repeat."""
        start, length = self.times[tokens].T
        first = np.floor(start + SECTORS[sector] * length - frames / 2 + 0.5 + 1e-6).astype(int)
        return self.rows()[np.clip(first[:, None] + np.arange(frames), *self.bounds[tokens].T[:, :, None])]

    def rows(self) -> np.ndarray:
        """Map the file anew each time, so that what was read of it does not stay in memory."""
        return np.asarray(np.memmap(self.task.output / FRAMES, "<f4", "r")).reshape(-1, self.dims)


@dataclass(frozen=True)
class TokenAnalysis:
    """A front end, with deltas unless it is linear. Systems that want fewer deltas leave out columns."""

    name: str
    frontend: FrontEnd
    sentence_cmvn: bool = False

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        # Half a frame more, so that even the shortest recording has one.
        samples = np.pad(samples, (0, max(0, grid.frame_shift(rate) - len(samples))))
        features = self.frontend(np.float32(LEVEL) * unit_power(samples), rate)
        if not self.frontend.linear:
            features = add_deltas(features, DELTAS)
        return CmvnStats.of(features).normalise(features) if self.sentence_cmvn else features


@dataclass(frozen=True)
class FrameStore:
    root: Path
    rate: int
    jobs: int
    forcible: bool = False  # --force applies to the features

    def frames(self, analysis: TokenAnalysis, tokens: Tokens, copies_of: Collection[str] = ()) -> TokenFrames:
        """Return the tokens' frames. With `copies_of`, return shifted copies of those classes instead."""
        name = tokens.speech.name + ("-shifted" if copies_of else "")
        chosen = {
            utterance.id: [p for p in tokens.phones[utterance.id] if not copies_of or p.label in copies_of]
            for utterance in tokens.speech.utterances
        }

        def pieces(utterance: Utterance) -> list[Piece]:
            samples = tokens.speech.load(utterance).resampled(self.rate).samples
            if copies_of:
                return list(self._copies(analysis, samples, chosen[utterance.id]))
            return [(analysis(samples, self.rate), self._times(chosen[utterance.id]))]

        def make(directory: Path) -> None:
            utterances = [utterance for utterance in tokens.speech.utterances if chosen[utterance.id]]
            times, bounds, labels, rows = [], [], [], 0
            computed = run_jobs(pieces, utterances, self.jobs, f"Computing {analysis.name} of {name}")
            with atomic_write(directory / FRAMES, "wb") as file:
                for utterance, found in zip(utterances, computed, strict=True):
                    for features, within in found:
                        file.write(features.astype("<f4").tobytes())
                        times.append(within + np.array([rows, 0]))
                        bounds += [(rows, rows + len(features) - 1)] * len(within)
                        rows += len(features)
                    labels += [p.label for p in chosen[utterance.id]] * (len(SHIFTS_MS) if copies_of else 1)
            index = {"dims": features.shape[1], "times": np.vstack(times), "bounds": bounds, "labels": labels}
            write_arrays(directory / "index.npz", {key: np.array(value) for key, value in index.items()})

        folder = f"{analysis.name}-{fingerprint(repr(analysis))[:6]}"
        files = list(map(file_identity, option_files(analysis.frontend)))
        settings = repr(analysis), files, self.rate, tokens.key, sorted(copies_of)
        directory = self.root / folder / name
        task = Task(directory, settings, make, code=[type(analysis.frontend)], forcible=self.forcible)
        index = read_arrays(task.run() / "index.npz")
        return TokenFrames(task, int(index.pop("dims")), **index)

    def _times(self, phones: list[Segment]) -> np.ndarray:
        return np.array([(p.start, p.duration) for p in phones]) * self.rate / grid.frame_shift(self.rate)

    def _copies(self, analysis: TokenAnalysis, samples: np.ndarray, phones: list[Segment]) -> Iterator[Piece]:
        """Move the audio under the labels by each shift, and yield the frames around each phone."""
        margin = MAX_FRAMES // 2 + 1
        for milliseconds in SHIFTS_MS:
            features = analysis(np.roll(samples, round(milliseconds * self.rate / 1000)), self.rate)
            for start, length in self._times(phones):
                first = min(max(0, int(start) - margin), len(features) - 1)
                yield features[first : int(start + length) + margin + 1], np.array([[start - first, length]])
