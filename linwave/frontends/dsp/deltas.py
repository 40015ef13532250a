"""Time derivatives of features, as Kaldi's add-deltas computes them."""

import kaldi_native_fbank as knf
import numpy as np

from linwave.util.errors import InputError

REACH = 2  # frames to each side, for each order


def add_deltas(features: np.ndarray, order: int = 2) -> np.ndarray:
    """Map (frames, dims) to (frames, dims x (order + 1)) float32: the features, then each derivative.

    A derivative is the least-squares slope over five frames. The first and last frames repeat at the ends.
    """
    if not 0 <= order <= 9:
        raise InputError(f"the order of deltas is {order}: it must be from 0 to 9")
    if features.size == 0:
        return np.zeros((len(features), features.shape[1] * (order + 1)), np.float32)
    return knf.compute_deltas(
        knf.DeltaOptions(order=order, window=REACH), np.ascontiguousarray(features, np.float32)
    )
