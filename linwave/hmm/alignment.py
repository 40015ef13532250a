"""Which phone lies where in an utterance: from timed labels, or from a model."""

from dataclasses import dataclass

import numpy as np

from linwave.hmm.topology import SECTOR_BOUNDARIES


@dataclass(frozen=True, eq=False)
class Alignment:
    """Timed phones: phone i covers the frames from starts[i] up to ends[i]. Labels may leave gaps."""

    phones: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    places: np.ndarray | None = None  # of each phone in its word, where the words are known

    def sectors(self, num_frames: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the labelled frames, the place of each one's phone, and its sector: 0 to 2 for B to D."""
        places, frames = expand_ranges(self.starts, self.ends)
        shares = (frames - self.starts[places] + 0.5) / (self.ends - self.starts)[places]
        sectors = np.searchsorted(SECTOR_BOUNDARIES, shares)
        inside = frames < num_frames
        return frames[inside], places[inside], sectors[inside]

    def spans(self, num_frames: int, slack: int) -> tuple[np.ndarray, np.ndarray]:
        """Return where each phone may lie, if it can fill the gaps beside it and move by `slack` frames."""
        first, last = np.append(0, self.ends[:-1]) - slack, np.append(self.starts[1:], num_frames) + slack
        return np.clip(first, 0, num_frames), np.clip(last, 0, num_frames)


def expand_ranges(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the numbers from each start up to its end. Return the range that each is in, and the numbers."""
    ranges = np.repeat(np.arange(len(starts)), ends - starts)
    return ranges, np.arange(len(ranges)) + (ends - np.cumsum(ends - starts))[ranges]
