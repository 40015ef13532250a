import numpy as np
import pytest

from linwave.data.speech import SpeechSet
from linwave.feats.store import FeatureStore
from linwave.systems.config import StreamConfig
from tests import toy


@pytest.mark.parametrize("name", ["mfcc", "dct"])
def test_the_store_gives_the_front_ends_own_frames_and_writes_them_once(toy_corpus, tmp_path, name):
    speech, config = SpeechSet.read(toy_corpus / "test"), StreamConfig(name)
    frontend, times = config.front_end(), []
    for _ in range(2):
        read = FeatureStore(tmp_path, 1).features(config, frontend, toy.RATE, speech)
        for utterance in speech.utterances:
            expected = frontend(utterance.load().samples, toy.RATE)
            np.testing.assert_array_equal(read(utterance).features, expected)
        times.append({path: path.stat().st_mtime_ns for path in tmp_path.glob(f"{name}/test/*")})
    assert times[0] and times[0] == times[1]
