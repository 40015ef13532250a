"""A pause for the noise trackers to start on. This is our addition to the standard.

The standard takes an utterance's first frames for noise. In a tightly cut recording they are speech, which it
then filters out. So each tracker first runs over the utterance's quietest frames, wherever they lie.
"""

from dataclasses import dataclass

import numpy as np

from linwave.frontends.afe.analysis import windows

# In a very short utterance, more than this share of the frames would take in speech.
QUIET_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class LeadIn:
    """The frames that a tracker is given before the utterance."""

    frames: np.ndarray  # (count,) indices

    @classmethod
    def quietest(cls, signal: np.ndarray, num_frames: int, count: int) -> "LeadIn":
        """Choose `count` frames among the quietest tenth of the first `num_frames` of (samples,)."""
        # Differences, so that neither an offset nor rumble decides what is quiet.
        frames = windows(np.diff(signal), 0, num_frames)
        quiet = np.argsort(np.vecdot(frames, frames), kind="stable")[: 1 + int(QUIET_SHARE * num_frames)]
        # Loudest first: the trackers follow a fall more readily than a rise.
        return cls(np.resize(quiet[::-1], count))

    def prepend(self, rows: np.ndarray) -> np.ndarray:
        """Map (frames, ...) to (count + frames, ...)."""
        return np.concatenate([rows[self.frames], rows])

    def strip(self, rows: np.ndarray) -> np.ndarray:
        """Map (count + frames, ...) to (frames, ...)."""
        return rows[len(self.frames) :]
