"""Take events and late echoes out of band energies, so that the separator finds only steady noise."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from linwave.noise.network import CONTEXT_FRAMES, InterferenceNetwork
from linwave.noise.separation import low_level

USUAL_EVENT = 0.3  # the share of an event's energy that counts towards its usual level
MIN_ODDS = 3.0  # that a source is near. Most of the training scenes have one, and most recordings do not


class Interference(NamedTuple):
    kept: np.ndarray  # (frames, bands): the share of the energy that is neither an event nor a late echo
    usual: np.ndarray  # (bands,): what the events add to the noise's geometric mean


def find_interference(
    network: InterferenceNetwork, energies: np.ndarray, passed: np.ndarray, hertz: np.ndarray
) -> Interference | None:
    """Hear the `passed` bands of (frames, bands). Return None for dry speech in steady noise.

    A source is taken out only where it is more likely to be near than not.
    """
    found = network(energies[:, passed], hertz[passed])
    likelihoods = np.exp(found.present.astype(float).clip(max=20))
    present = uniform_filter1d(likelihoods, CONTEXT_FRAMES, axis=0) > MIN_ODDS
    if not (present.any() and found.speech.max() > 0):
        return None
    shares = np.ones((2, *energies.shape), np.float32)
    shares[..., passed] = np.where(present[..., None], expit(found.kept), 1).swapaxes(0, 1)
    kept = shares.prod(axis=0)
    steady, events = low_level(kept * energies) + 1e-20, (1 - shares[0]) * energies
    usual = steady * np.expm1(np.log1p(USUAL_EVENT * events / steady).mean(axis=0))
    return Interference(kept, usual)
