import numpy as np
import pytest
from scipy.signal import ShortTimeFFT, windows

from linwave.noise.stft import Stft


@pytest.mark.parametrize(("length", "hop"), [(640, 160), (450, 110), (45, 11), (81, 20)])
@pytest.mark.parametrize("count", [640, 801, 1234])
def test_filtering_equals_scipys(length, hop, count):
    random = np.random.default_rng(0)
    samples = random.normal(size=count)
    ours, theirs = Stft(length, hop), ShortTimeFFT(windows.cosine(length), hop, 1, phase_shift=None)
    spectra = ours.analyse(samples)
    assert ours.first_centre == theirs.p_min * hop
    np.testing.assert_allclose(spectra, theirs.stft(samples).T, atol=1e-9)
    spectra *= random.random(spectra.shape)
    np.testing.assert_allclose(ours.synthesise(spectra, count), theirs.istft(spectra.T, k1=count), atol=1e-9)
