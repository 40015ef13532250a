from dataclasses import replace

import numpy as np
import pytest

from linwave.frontends.base import Prior
from linwave.frontends.denoised import Denoised
from linwave.io.audio.files import read_audio


@pytest.fixture(scope="session")
def timit_sample(outside_data):
    return [read_audio(path).samples for path in sorted(outside_data.glob("timit_sample/*/*.wav"))]


@pytest.fixture(scope="session")
def sentences(timit_sample):
    """One from each of the last eight speakers."""
    return timit_sample[85::10]


@pytest.fixture(scope="session")
def denoiser(timit_sample):
    """The front end, with a prior from the first eight speakers: a few rounds of hard EM."""
    frontend = Denoised(with_bands=True)
    stacks = np.vstack([frontend.prior_features(samples, 16000) ** 2 for samples in timit_sample[:80]])
    variances = stacks[:: len(stacks) // 400] + 1e-4
    for _ in range(4):
        owners = np.argmin(stacks @ (1 / variances).T + np.log(variances).sum(axis=1), axis=1)
        used, counts = np.unique(owners, return_counts=True)
        variances = np.array([stacks[owners == k].mean(axis=0) for k in used]) + 1e-6
    return replace(frontend, prior=Prior(counts / counts.sum(), 0 * variances, variances))
