import numpy as np

from linwave.noise.declipping import declipped


def test_a_clipped_chord_is_restored():
    times = np.arange(8000) / 8000
    chord = np.sum(
        [np.sin(2 * np.pi * hertz * times) for hertz in (210, 470, 1130)], axis=0, dtype=np.float32
    )
    clipped = chord.clip(-1.5, 1.2)
    assert np.std(declipped(clipped, 8000) - chord) < 0.1 * np.std(clipped - chord)


def test_clipped_speech_comes_nearer_and_still_clips_the_same(sentences):
    for samples in sentences:
        limit = np.abs(samples).max() / 4
        clipped = samples.clip(-limit, limit)
        restored = declipped(clipped, 16000)
        assert np.allclose(restored.clip(-limit, limit), clipped, atol=1e-4 * limit)
        assert np.std(restored - samples) < 0.7 * np.std(clipped - samples)


def test_what_is_not_clipped_is_untouched(sentences):
    for samples in [*sentences, np.zeros(100, np.float32), np.zeros(0, np.float32)]:
        assert declipped(samples, 16000) is samples
