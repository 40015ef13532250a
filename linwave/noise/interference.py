"""Take events and late echoes out of band energies, so that the separator finds only steady noise."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from linwave.noise.network import Outputs
from linwave.noise.separation import low_level

CLEAR_SPEECH = 5.0  # log-odds, which few noises reach, and nearly all speech does
MIN_ODDS = 3.0  # that a source is there. Most of the training scenes have one, and most recordings do not
USUAL_EVENT = 0.3  # the share of an event's energy that counts towards its usual level
SPARSE_SHARE = 0.1  # of the frames


class Interference(NamedTuple):
    kept: np.ndarray  # (frames, bands): the share of the energy that is neither an event nor a late echo
    usual: np.ndarray  # (bands,): what the events add to the noise's geometric mean
    spoken: np.ndarray  # (frames,): whether someone speaks


def find_interference(
    found: Outputs[np.ndarray], energies: np.ndarray, passed: np.ndarray
) -> Interference | None:
    """Take what was `found` in the `passed` bands. Return None for enough dry speech in steady noise.

    So it does where the network hears no speech. A model may know speech that the network takes for events.
    """
    present, spoken = found.present.max(axis=0) > np.log(MIN_ODDS), found.speech > CLEAR_SPEECH / 2
    if found.speech.max() < CLEAR_SPEECH or not (present.any() or spoken.mean() < SPARSE_SHARE):
        return None
    shares = np.ones((2, *energies.shape), np.float32)
    shares[..., passed] = np.where(present[:, None], expit(found.kept), 1).swapaxes(0, 1)
    kept = shares.prod(axis=0)
    steady, events = low_level(kept * energies) + 1e-20, (1 - shares[0]) * energies
    usual = steady * np.expm1(np.log1p(USUAL_EVENT * events / steady).mean(axis=0))
    return Interference(kept, usual, spoken)
