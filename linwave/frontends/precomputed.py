"""What stands in the place of a front end, in a stream whose features come with the data."""

from dataclasses import dataclass

import numpy as np

from linwave.frontends.base import FrontEnd
from linwave.util.errors import InputError

PRECOMPUTED = "precomputed"


@dataclass(frozen=True, kw_only=True)
class Precomputed(FrontEnd):
    """The features of a data directory's own feats.scp. It has no options, and computes nothing."""

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        raise InputError(f"{PRECOMPUTED} only reads a feats.scp, and this needs a front end that takes audio")
