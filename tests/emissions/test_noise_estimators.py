import numpy as np
import pytest

import linwave
from linwave.emissions.noise_estimators import BandNoise
from linwave.frontends.frames import analyse
from linwave.io.audio.files import Audio
from tests.toy import LEXICON, RATE, speak


def test_a_given_noise_is_measured_in_the_same_warped_bands_despite_digital_silence(toy_model):
    options = {"with_bands": True, "max_warp": 0.12}
    frontend = linwave.load_model(toy_model).acoustic.front_end("denoised", options)
    rng = np.random.default_rng(0)
    speech = speak(list(LEXICON), rng)[0]
    noise = Audio(rng.normal(0, speech.std() / 2, len(speech)).astype(np.float32), RATE)
    noisy = (speech + noise.samples)[: len(speech) // 80 * 80]

    def measure(samples):
        frames = analyse(frontend, samples, RATE)
        variances = BandNoise(frontend).measure(frames, Audio(samples, RATE), noise, 6).variances
        return variances / variances.mean()

    # Only the few frames at the edges of the sound differ.
    assert measure(np.pad(noisy, 3 * RATE)) == pytest.approx(measure(noisy), rel=0.03)
